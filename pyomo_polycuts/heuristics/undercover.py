"""Undercover: fix a cover of the products, solve the MILP that is left, then switch covers."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: Rounds go on while they reduce the violation by the first share, or the objective by the second
#: once the violation is below the third number.
_VIOLATION_GAIN, _VALUE_GAIN, _FEASIBLE = 0.1, 1e-3, 1e-6
#: All rounds together may take as much work as this many MILPs.
_MILPS_PER_TURN = 4
#: The work allowed for each MILP at first. It grows by the second factor with each turn.
_WORK, _GROWTH = 150, 1.25


class Undercover:
    """Nonlinear rows may be violated at a penalty, so each round comes closer to feasibility."""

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
        start, cover, violation, value = point, covers.draw(context.random), np.inf, np.inf
        last_work = context.work + _MILPS_PER_TURN * self._work
        while context.work < last_work and not context.incumbent.finished:
            centre = np.where(context.problem.integer, np.round(point), point)
            request = Request(box.fixing(cover, centre), point, self._work, elastic=True)
            if not (points := context.solve_milp(request).points):
                break
            point, cover = points[-1], covers.opposite(cover, context.random)
            old_violation, old_value = violation, value
            violation, value = context.violation(point), context.problem.value(point)
            if violation > _FEASIBLE and violation > (1 - _VIOLATION_GAIN) * old_violation:
                break
            if max(violation, old_violation) <= _FEASIBLE and value > old_value - _VALUE_GAIN * abs(
                value
            ):
                break
        self._work *= _GROWTH
        if point is not start:
            context.complete(point)
