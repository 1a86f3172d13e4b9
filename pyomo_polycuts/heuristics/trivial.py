"""The points that cost nothing to try."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: A range narrower than this is one value widened by outward rounding, so its middle is taken.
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
        # Fix variables at zero where their bounds allow it, and let FBBT determine the rest.
        may_be_zero = (zero == 0) & ~context.problem.added
        for chosen in (
            may_be_zero,
            may_be_zero & context.problem.nonlinear,
            may_be_zero & (context.problem.linear_cost != 0),
        ):
            if (fixed := context.propagated(box.fixing(chosen, zero))) is not None:
                fixed = fixed.fixing(~(fixed.width < _NARROW), zero)
                context.offer((fixed.lower + fixed.upper) / 2)
