"""The points that cost nothing to try."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: Rounding has left a range open that is narrower than this, and its middle is the value.
_NARROW = 1e-6


class Trivial:
    """Zero and the two far corners of the box, and then zero as far as the rows allow it."""

    name = "trivial"
    weight = 50.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._is_done = context, False

    def suits(self, reference: ReferencePoint) -> bool:
        return not self._is_done and self._context.best is None

    def search(self, reference: ReferencePoint) -> None:
        context, box, self._is_done = self._context, self._context.problem.box, True
        zero = box.clip(np.zeros(len(box)))
        for corner in (zero, box.lower, box.upper):
            context.offer(np.where(np.isfinite(corner), corner, zero))
        # Standing still: what may be zero is set to it at once, and the rest follows.
        idle = (zero == 0) & ~context.problem.added
        for chosen in (
            idle,
            idle & context.problem.nonlinear,
            idle & (context.problem.linear_cost != 0),
        ):
            if (still := context.tightened(box.fixing(chosen, zero))) is not None:
                still = still.fixing(~(still.width < _NARROW), zero)
                context.offer((still.lower + still.upper) / 2)
