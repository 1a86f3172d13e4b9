"""Local solves that keep a small distance from the poles at which the relaxation's point lies."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: An argument below this size is at its pole.
_AT_POLE = 1e-6
#: The distances that are tried in turn. The last loses less than the default absolute gap.
_DISTANCES = (1e-3, 1e-5, 1e-7)


class OffPole:
    """Minimising x with log x <= 0 has no optimum, and solvers end at x = 0, which has no value."""

    name = "off pole"
    weight = 5.0

    def __init__(self, context: HeuristicContext) -> None:
        links = context.problem.links
        self._context, self._arguments = context, links.arguments[links.undefined_at_zero]

    def suits(self, reference: ReferencePoint) -> bool:
        return bool(len(self._at_poles(reference.point)))

    def search(self, reference: ReferencePoint) -> None:
        context, point = self._context, reference.point
        box, arguments = context.with_integers_of(point), self._at_poles(point)
        if box is None:
            return
        # The side with more room is taken, in the node if it has any.
        room = reference.box.where(reference.box.magnitude > _AT_POLE, box)[arguments]
        rises = room.upper >= -room.lower
        for distance in _DISTANCES:
            away = Box.full(len(box))
            away.lower[arguments[rises]], away.upper[arguments[~rises]] = distance, -distance
            away &= box
            if (away.width >= 0).all() and (narrowed := context.propagated(away)) is not None:
                point = context.descend_unfolded(narrowed.clip(point), narrowed)
                if not context.offer(point) or context.incumbent.finished:
                    return

    def _at_poles(self, point: Floats) -> Ints:
        return self._arguments[np.abs(point[self._arguments]) < _AT_POLE]
