"""Fixing a cover of the products, solving the MILP that is left, and then the other way round."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: Rounds go on while they take the first share off the miss, or the second off the value once the
#: miss is below the third number.
_NEARER, _BETTER, _HOLDS = 0.1, 1e-3, 1e-6
#: All rounds together may take as much work as this many MILPs.
_ROUNDS_WORTH = 4
#: The work allowed for each MILP at first. It grows by the second factor with each turn.
_WORK, _GROWTH = 150, 1.25


class Undercover:
    """Nonlinear rows may be missed at a price, so each round comes closer to a feasible point."""

    name = "alternation"
    weight = 2.5

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._work = context, float(_WORK)

    def suits(self, reference: ReferencePoint) -> bool:
        context = self._context
        return (
            bool(context.problem.nonlinear.any())
            and not context.is_dense
            and context.milp.covers.are_needed
        )

    def search(self, reference: ReferencePoint) -> None:
        context, covers, box = self._context, self._context.milp.covers, self._context.problem.box
        point = (
            reference.point
            if context.best is None or context.random.random() < 0.5
            else context.best
        )
        start, cover, miss, value = point, covers.draw(context.random), np.inf, np.inf
        last_work = context.work + _ROUNDS_WORTH * self._work
        while context.work < last_work and not context.incumbent.finished:
            centre = np.where(context.problem.integer, np.round(point), point)
            request = Request(box.fixing(cover, centre), point, self._work, elastic=True)
            if not (points := context.solve_milp(request).points):
                break
            point, cover = points[-1], covers.opposite(cover, context.random)
            (miss, old_miss), (value, old_value) = (
                (context.miss(point), miss),
                (context.problem.value(point), value),
            )
            if miss > _HOLDS and miss > (1 - _NEARER) * old_miss:
                break
            if max(miss, old_miss) <= _HOLDS and value > old_value - _BETTER * abs(value):
                break
        self._work *= _GROWTH
        if point is not start:
            context.complete(point)
