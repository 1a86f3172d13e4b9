"""RENS: taking the integers from a MILP relaxation that is restricted to a point's roundings."""

import numpy as np

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: The work allowed at first. It grows by the second factor whenever the MILP gives nothing.
_WORK, _GROWTH = 200, 1.5
#: The last solutions of each MILP that are completed.
_COMPLETED = 2


class RelaxedMilp:
    """Each integer keeps to the reference value's floor and ceiling, but for a random share.

    That share grows whenever such a MILP is solved to the end or proven infeasible.
    """

    name = "relaxed MILP"
    weight = 2.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._work, self._released = context, float(_WORK), 0.3

    def suits(self, reference: ReferencePoint) -> bool:
        return bool(self._context.problem.integer.any()) and not self._context.is_dense

    def search(self, reference: ReferencePoint) -> None:
        context, region = self._context, self._context.region
        held = context.problem.integer & (context.random.random(len(region)) > self._released)
        point = region.clip(reference.point)
        near = Box(np.floor(point + 1e-6), np.ceil(point - 1e-6)).where(held, region)
        box = context.propagated(near) or context.propagated(region)
        if box is None:
            return
        solution = context.solve_milp(Request(box, point, self._work))
        if solution.complete:
            self._released = min(1.0, 1.5 * self._released)
        elif not solution.points:
            self._work *= _GROWTH
        for found in solution.points[::-1][:_COMPLETED]:
            context.milp.add_tangents_at(context.complete(found))
