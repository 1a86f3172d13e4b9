"""A limit on the work of closing a gap that does not depend on the machine or its load."""

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.conic.program import ConicProgram

#: The effort limit of a run without a time limit. It closes most grids of a few buses. Solve times
#: are overestimated, so it takes about a second.
BOUNDED = 3.0
#: Setting up a solve and proving its bound take about this long, however small it is.
_OVERHEAD_SECONDS = 0.005


class Effort:
    """Counts the expected seconds of solves. It is also over once the time is up."""

    def __init__(self, limit: float, budget: Budget) -> None:
        self._limit, self._budget, self.spent = limit, budget, 0.0

    @property
    def left(self) -> float:
        return min(self._limit - self.spent, self._budget.remaining)

    @property
    def is_over(self) -> bool:
        return self.left <= 0

    def spend(self, program: ConicProgram, solves: int = 1) -> None:
        self.spent += solves * (_OVERHEAD_SECONDS + program.seconds)
