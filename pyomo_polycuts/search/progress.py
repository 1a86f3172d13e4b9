"""What a run has established so far. It is valid at every moment, so a run can stop at any."""

import math
import operator
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.problem import STRICT_TOLERANCE, Problem
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.schedule import FamilyStatistics
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.heuristics.portfolio import HeuristicStatistics
from pyomo_polycuts.presolve.reductions import ReductionStatistics
from pyomo_polycuts.relaxation.safe_bounds import Bound

#: The method of a run that has ended before any engine was chosen.
PROPAGATION = "bound propagation"
#: A longer history is thinned out.
_MAX_HISTORY = 10_000
#: The cutoff is this share of the tolerance below the incumbent's value, so that rounding cannot
#: leave the gap open once a bound has reached it.
_CUTOFF_SHARE = 0.9
#: Only the strict tolerance applies where a denominator is below this, since it magnifies a miss.
_NEAR_POLE = 1e-7


@dataclass
class Progress:
    """The incumbent (``point``) and bound of ``problem``, the user's problem as a minimisation.

    ``history`` has (seconds, bound, incumbent's value) for every change of either.
    """

    problem: Problem
    budget: Budget
    rel_gap: float
    abs_gap: float
    node_limit: float = math.inf
    #: Checks feasibility and evaluates the objective, if the problem itself does not.
    judge: Judge | None = None
    point: Floats | None = None
    value: float = math.inf
    rigorous: bool = True
    unbounded: bool = False
    rounds: int = 0
    nodes: int = 0
    #: The work spent on bounds, in units of one small LP solve. It is estimated without a clock.
    work: float = 0.0
    method: str = PROPAGATION
    history: list[tuple[float, float, float]] = field(default_factory=list)
    families: dict[str, FamilyStatistics] = field(default_factory=dict)
    heuristics: dict[str, HeuristicStatistics] = field(default_factory=dict)
    reductions: dict[str, ReductionStatistics] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _bound: float = -math.inf

    @property
    def bound(self) -> float:
        return min(self._bound, self.value)

    @property
    def tolerance(self) -> float:
        return max(self.abs_gap, self.rel_gap * abs(self.value))

    @property
    def cutoff(self) -> float:
        """Points above this value are not worth finding: a bound this high closes the gap."""
        return math.inf if self.point is None else self.value - _CUTOFF_SHARE * self.tolerance

    @property
    def optimal(self) -> bool:
        return self.point is not None and self.value - self.bound <= self.tolerance

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def finished(self) -> bool:
        settled = self.optimal or self.infeasible or self.unbounded
        return settled or self.nodes >= self.node_limit or self.budget.expired

    def completed(self, point: Floats) -> Floats:
        """The point with the variables that others define made exact, as far as the judge can."""
        return point if self.judge is None else self.judge.completed(point)

    def offer(self, point: Floats, tolerance: float) -> bool:
        """Update the incumbent if the point improves on it. Returns whether it is feasible."""
        if (np.abs(point[self.problem.links.denominators]) < _NEAR_POLE).any():
            tolerance = min(tolerance, STRICT_TOLERANCE)
        if self.judge is not None:
            value = self.judge.feasible_value(point, tolerance)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                value = (
                    self.problem.value(point)
                    if self.problem.is_feasible(point, tolerance)
                    else None
                )
        if value is None:
            return False
        if math.isfinite(value) and value < self.value:
            self.point, self.value = point, value
            self._record()
        return True

    def prove(self, bound: Bound) -> None:
        if bound.value > self._bound:
            self._bound, self.rigorous = bound.value, bound.rigorous
            self._record()

    def reopen(self, problem: Problem) -> None:
        """Forget the bounds, for a problem with more slack. No point may have been found."""
        self.problem, self._bound, self.rigorous = problem, -math.inf, True
        self.history.clear()

    def count(self, other: "Progress") -> None:
        """Add the statistics and notes of a run on a part of the problem."""
        self.nodes += other.nodes
        for text in other.notes:
            self.note(text)
        add_counts(self.families, other.families)
        add_counts(self.heuristics, other.heuristics)
        add_counts(self.reductions, other.reductions)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _record(self) -> None:
        if len(self.history) >= _MAX_HISTORY:
            del self.history[1::2]
        self.history.append((self.budget.elapsed, self.bound, self.value))


def add_counts(totals: dict[str, Any], counts: dict[str, Any]) -> None:
    """Add rows of statistics to the rows of the same names."""
    for name, row in counts.items():
        kind = type(row)
        totals[name] = kind(*map(operator.add, astuple(totals.get(name, kind())), astuple(row)))
