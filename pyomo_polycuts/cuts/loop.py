"""The cutting loop."""

import time
from collections.abc import Iterator, Sequence
from typing import Generic

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LpSolution, LpStatus
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.pool import CutPool
from pyomo_polycuts.cuts.protocol import Certificate, Relaxed, RelaxedPoint, Separator, checked
from pyomo_polycuts.cuts.schedule import FamilyStatistics, Schedule
from pyomo_polycuts.cuts.stall import Stall
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import (
    NO_BOUND,
    Bound,
    infeasibility_bound,
    safe_bound,
)

_STALL_ROUNDS = 8


class CuttingLoop(Generic[Relaxed]):
    """Solves the LP of any relaxation and adds cuts until the bound stalls.

    ``bound`` is the best proven so far. The caller may lower ``cutoff`` between rounds.
    ``failed`` tells that the loop ended because the LP solver could not go on. ``rigorous``
    starts as the relaxation's, if it says, and turns false for good once the LP has held a cut
    that rests on a solver's tolerances.
    """

    def __init__(
        self,
        relaxation: Relaxed,
        separators: Sequence[Separator[Relaxed]],
        budget: Budget,
        statistics: dict[str, FamilyStatistics],
        stall_rounds: int = _STALL_ROUNDS,
    ) -> None:
        self._relaxation, self._lp, self._budget = relaxation, relaxation.lp, budget
        self._separators, self._stall_rounds = separators, stall_rounds
        self._statistics = [statistics.setdefault(s.name, FamilyStatistics()) for s in separators]
        self._pool = CutPool(self._lp)
        self._schedule = Schedule(len(separators))
        self._called: list[int] = []
        self._vertex = self._lp.box.clip(np.zeros(len(self._lp.box)))
        self._outdated = True
        self.bound = NO_BOUND
        self.cutoff = np.inf
        self.failed = False
        self.rigorous: bool = getattr(relaxation, "rigorous", True)

    def rounds(self) -> Iterator[Floats]:
        """Run, and yield the relaxation's point after each round."""
        stall = Stall(self._stall_rounds)
        while True:
            usable = self._solve()
            yield self._vertex
            if not usable or stall.after(self.bound.value, self.cutoff):
                return
            for families in self._schedule.next_round():
                yield from self._separate(families)
                if self._outdated:
                    break
            if not self._outdated or self._finished:
                return

    def require(self, rows: Rows) -> None:
        """Add rows that stay for good."""
        self._pool.add(rows.cleaned(self._lp.box))
        self._outdated = True

    @property
    def _finished(self) -> bool:
        return self._budget.expired or self.bound.value >= self.cutoff

    def _solve(self) -> bool:
        """Solve the LP and raise the bound. False if there is no vertex to go on from."""
        lp, solution = self._lp, self._lp.solve(self._budget)
        self._outdated = False
        if solution.status is LpStatus.INFEASIBLE:
            self._keep(infeasibility_bound(lp.rows, lp.box, solution.multipliers, lp.linear))
            if self.bound.value < np.inf and lp.open_sides():
                return self._solve()
            self.failed = self.bound.value < np.inf
            return False
        self._review(
            solution, safe_bound(lp.cost, lp.rows, lp.box, solution.multipliers, lp.linear)
        )
        if solution.status is LpStatus.UNBOUNDED:
            solution = lp.solve_in_trial_box(self._budget)
        self.failed = solution.status is LpStatus.FAILED
        if solution.status is not LpStatus.OPTIMAL:
            return False
        self._vertex = solution.point
        self._pool.age(self._vertex)
        return True

    def _review(self, solution: LpSolution, bound: Bound) -> None:
        """Share the gain among the families, by their cuts' multipliers times their violations."""
        violation = np.maximum(self._lp.rows.violation(self._vertex), 0.0)
        merit = np.abs(solution.multipliers) * violation
        shares = sums(self._pool.families + 1, merit, len(self._separators) + 1)[1:]
        shares = shares / (shares.sum() or 1.0)
        self._schedule.review(self._called, shares)
        self._called = []
        self._raise_bound(bound, shares)

    def _raise_bound(self, bound: Bound, shares: Floats) -> None:
        gain = bound.value - self.bound.value
        if 0 < gain < np.inf:
            for statistics, share in zip(self._statistics, shares, strict=True):
                statistics.gain += float(gain * share)
        self._keep(bound)

    def _keep(self, bound: Bound) -> None:
        self.bound = max(self.bound, Bound(bound.value, bound.rigorous and self.rigorous))

    def _separate(self, families: list[int]) -> Iterator[Floats]:
        """Ask the families for cuts; the LP changes only after the last has seen its basis."""
        point = RelaxedPoint(self._relaxation, self._vertex, self._budget, self.cutoff)
        found: list[tuple[int, Rows]] = []
        for family in families:
            if self._finished:
                break
            self._called.append(family)
            result = self._call(family, point)
            if isinstance(result, Certificate):
                yield from self._follow(family, result)
                return
            if result is not None:
                cuts = checked(result, self._separators[family].name, len(self._vertex))
                found.append((family, self._pool.select(cuts, self._vertex)))
        for family, cuts in found:
            self._add(family, cuts)

    def _follow(self, family: int, certificate: Certificate) -> Iterator[Floats]:
        """Give rounds to a family that proves its own bound, until it hands over its rows."""
        while True:
            self._raise_bound(certificate.bound, np.eye(len(self._separators))[family])
            if certificate.rows is not None:
                self._add(family, certificate.rows.cleaned(self._lp.box))
                self._outdated = True
            yield certificate.point
            if certificate.rows is not None:
                return
            point = RelaxedPoint(self._relaxation, self._vertex, self._budget, self.cutoff)
            result = self._call(family, point)
            assert isinstance(result, Certificate)
            certificate = result

    def _call(self, family: int, point: RelaxedPoint[Relaxed]) -> Rows | Certificate | None:
        start = time.perf_counter()
        result = self._separators[family].separate(point)
        self._statistics[family].calls += 1
        self._statistics[family].seconds += time.perf_counter() - start
        return result

    def _add(self, family: int, cuts: Rows) -> None:
        if len(cuts):
            if isinstance(self._relaxation, Relaxation):
                self._relaxation.check_rows(f"Cut family '{self._separators[family].name}'", cuts)
            self._pool.add(cuts, family)
            self.rigorous &= getattr(self._separators[family], "rigorous", True)
            self._statistics[family].cuts += len(cuts)
            self._outdated = True
