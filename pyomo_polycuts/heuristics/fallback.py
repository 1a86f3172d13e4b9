"""Choosing between the compiled local solver and Ipopt, which is slower and fails less often."""

from collections.abc import Callable
from typing import NamedTuple

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.backends.small_nlp import SmallSolver

_ITERATIONS = 150
#: A failure of the compiled solver earns Ipopt this much work, and this multiple of its own.
_WORK_PER_FAILURE, _WORK_MULTIPLE = 1.0, 3.0
#: Ipopt must have earned this much before it first runs, so that an easy solve never loads it.
_FIRST_DEBIT = 8.0


class Outcome(NamedTuple):
    point: Floats
    work: float
    has_converged: bool


class Fallback:
    """Ipopt repeats a failed solve while it has work to its credit. Its successes cost none."""

    def __init__(self) -> None:
        self._credit = -_FIRST_DEBIT

    def solve(
        self,
        small: SmallSolver | None,
        start: Floats,
        box: Box,
        ipopt: Callable[[Floats, Box], Outcome],
    ) -> Outcome:
        """``small`` is None where only Ipopt suits the problem."""
        if small is None:
            return ipopt(start, box)
        before, point = small.work, small.solve(start, box, _ITERATIONS)
        work = small.work - before
        if not small.has_converged:
            self._credit += _WORK_PER_FAILURE + _WORK_MULTIPLE * work
            if self._credit > 0:
                outcome = ipopt(start, box)
                self._credit -= 0.0 if outcome.has_converged else outcome.work
                return outcome._replace(work=work + outcome.work)
        return Outcome(point, work, small.has_converged)
