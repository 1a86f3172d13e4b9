"""A feasible dispatch of a case, and a proof of how far from optimal it can be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.power.bounds.blocks import Bags
from pyomo_polycuts.power.bounds.conic_bounds import (
    lifted_bound,
    second_order_bound,
    semidefinite_bound,
    semidefinite_seconds,
)
from pyomo_polycuts.power.bounds.cutting_planes import cutting_plane_bounds
from pyomo_polycuts.power.bounds.line_inequalities import FAMILIES
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts
from pyomo_polycuts.power.data.model_data import grid_of
from pyomo_polycuts.power.dispatch import Dispatch, dispatch_from_relaxation, local_dispatch
from pyomo_polycuts.power.grid import Grid
from pyomo_polycuts.power.solution import solution_of
from pyomo_polycuts.relaxation.safe_bounds import Bound, safe_bound

METHODS = ("auto", "lp", "soc", "sdp")
#: For each semidefinite solve of a method in turn, the most buses in a block.
_BLOCK_LIMITS = {"auto": (5, 8, 16), "sdp": (16,)}
#: Blocks are chosen to take at most this share of the time left, and at most this many seconds.
_TIME_SHARE, _LONGEST_SOLVE = 0.55, 600.0
#: A gap above this at the end of a run may be the fault of the local minimum.
_WIDE_GAP = 0.05


@dataclass(frozen=True)
class Certificate:
    """What is known about the least cost of a case, in its money per hour."""

    #: No feasible dispatch costs less. Infinite if there is proven to be none.
    lower_bound: float
    #: The cost of the dispatch found, and infinite without one.
    upper_bound: float
    #: "optimal" (the gap is closed), "feasible", "infeasible" (proven) or "unknown".
    status: str
    #: The step that ended last, such as "soc", "dispatch" or "sdp(8)" for blocks of 8 buses.
    stage: str
    seconds: float
    #: False if the bound rests on a tolerance, which only infinite limits can cause.
    rigorous: bool
    interrupted: bool
    #: The dispatch as ModelData. None without one, and in progress reports.
    solution: Any = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """(upper - lower) / |upper|, and infinite unless both bounds are finite."""
        difference = self.upper_bound - self.lower_bound
        if not math.isfinite(difference):
            return math.inf
        return difference / max(abs(self.upper_bound), 1e-10)


def certify_acopf(
    md: Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    rel_gap: float = 1e-4,
    inequalities: Sequence[str] | None = None,
    progress: Callable[[Certificate], object] | None = None,
) -> Certificate:
    """Find an AC dispatch for an EGRET ModelData, and a lower bound on the cost of any.

    ``method`` is "lp", "soc", "sdp" or "auto", and ``inequalities`` selects the families of "lp".
    The run ends early once the gap is within ``rel_gap``. ``progress`` is called after each step.
    At the time limit, or on Ctrl-C, the result has the best bounds so far.
    """
    check_options(method, time_limit, rel_gap, progress)
    families = _families(method, inequalities)
    budget = Budget(time_limit)
    run = _Run(grid_of(md), budget, rel_gap, progress)
    run.complete(method, families)
    return run.result(md)


def reusable_cuts(grid: Grid, time_limit: float | None) -> VoltageCuts | None:
    """The cuts of one semidefinite solve, if the grid has a cycle and there is time for it."""
    budget = Budget(time_limit)
    run = _Run(grid, budget, 0.0, None)
    with budget.catching_interrupts():
        run.semidefinite(_BLOCK_LIMITS["sdp"])
    if budget.interrupted:
        raise KeyboardInterrupt
    return run.block_cuts


def certify_variant(
    md: Any,
    cuts: VoltageCuts | None,
    method: str,
    time_limit: float | None,
    rel_gap: float,
    with_solution: bool,
) -> Certificate:
    """As ``certify_acopf``, helped by the cuts of a case with the same buses."""
    budget = Budget(time_limit)
    run = _Run(grid_of(md), budget, rel_gap, None)
    run.complete(method, _families(method, None), cuts)
    return run.result(md) if with_solution else run.certificate()


class _Run:
    """The steps of a run, and its best bounds. A step does nothing once the run is finished."""

    def __init__(
        self,
        grid: Grid,
        budget: Budget,
        rel_gap: float,
        progress: Callable[[Certificate], object] | None,
    ) -> None:
        self.grid, self._budget, self._rel_gap, self._progress = grid, budget, rel_gap, progress
        self.dispatch: Dispatch | None = None
        self.block_cuts: VoltageCuts | None = None
        self._relaxed_point: Floats | None = None
        self._stage = "start"
        base = self._relaxation = relax(grid)
        balance = base.parts["balance"]
        cheapest = safe_bound(base.cost, balance, base.box, np.zeros(len(balance)))
        self._bound = replace(cheapest, value=cheapest.value + base.constant)

    def complete(
        self, method: str, families: Sequence[str], reused: VoltageCuts | None = None
    ) -> None:
        with self._budget.catching_interrupts():
            if method == "lp":
                self.find_dispatch()
                self.cutting_planes(families)
            else:
                self.second_order()
                self.find_dispatch()
            if reused is not None:
                self.lift(reused)
            if method in _BLOCK_LIMITS:
                self.semidefinite(_BLOCK_LIMITS[method])
            self.improve_dispatch()

    def result(self, md: Any) -> Certificate:
        solution = None if self.dispatch is None else solution_of(md, self.grid, self.dispatch)
        return replace(self.certificate(), solution=solution)

    def certificate(self) -> Certificate:
        upper = math.inf if self.dispatch is None else self.dispatch.cost
        lower = min(self._bound.value, upper)
        if self.dispatch is None:
            status = "infeasible" if lower == math.inf else "unknown"
        else:
            closed = upper - lower <= max(self._rel_gap * abs(upper), 1e-6)
            status = "optimal" if closed else "feasible"
        return Certificate(
            lower,
            upper,
            status,
            self._stage,
            self._budget.elapsed,
            self._bound.rigorous,
            self._budget.interrupted,
        )

    @property
    def _finished(self) -> bool:
        return self._budget.expired or self.certificate().status in ("optimal", "infeasible")

    def find_dispatch(self) -> None:
        if not self._finished:
            self.dispatch = local_dispatch(self.grid, self._budget)
            self._record("dispatch", self._bound)

    def improve_dispatch(self) -> None:
        """If the gap is wide, look for another local minimum near the cone solution."""
        so_far = self.certificate()
        if self._finished or self._relaxed_point is None or so_far.gap <= _WIDE_GAP:
            return
        columns = self._relaxation.columns
        found = dispatch_from_relaxation(columns, self._relaxed_point, self._budget)
        # The margin keeps a minimum with prices from losing to the same one without them.
        if found is not None and found.cost + 1e-6 * abs(found.cost) < so_far.upper_bound:
            self.dispatch = found
            self._record("dispatch", self._bound)

    def cutting_planes(self, families: Sequence[str]) -> None:
        for bound in cutting_plane_bounds(self._relaxation, families, self.dispatch, self._budget):
            self._record("lp", bound)
            if self._finished:
                break

    def second_order(self) -> None:
        if not self._finished:
            found = second_order_bound(self._relaxation, self._budget)
            if found.solution is not None:
                self._relaxed_point = found.solution.point
            self._record("soc", found.bound)

    def lift(self, cuts: VoltageCuts) -> None:
        if not self._finished:
            found = lifted_bound(self.grid, cuts, self._budget)
            self._record("soc+cuts", found.bound)

    def semidefinite(self, limits: Sequence[int]) -> None:
        """For each limit in turn, solve with the largest blocks up to it that there is time for.

        The time that one solve took corrects the forecast for the next.
        """
        if self._finished:
            return
        bags, done, pace = Bags(self.grid), 2, 1.0
        for limit in limits:
            sizes = range(done + 1, min(limit, bags.largest) + 1)
            stacks = self._affordable(bags, sizes, pace)
            if not stacks or stacks[-1].shape[1] <= done:
                return
            done, start = stacks[-1].shape[1], self._budget.elapsed
            found = semidefinite_bound(self.grid, stacks, self._budget)
            expected = semidefinite_seconds(self._relaxation.columns, stacks)
            pace = max(1.0, (self._budget.elapsed - start) / max(expected, 1.0))
            self.block_cuts = found.block_cuts
            self._record(f"sdp({done})", found.bound)

    def _affordable(self, bags: Bags, sizes: range, pace: float) -> list[Ints]:
        """The blocks of the largest size whose solve should fit the time left, if any."""
        chosen: list[Ints] = []
        for size in sizes:
            if self._finished:
                return []
            stacks = bags.capped(size)
            seconds = pace * semidefinite_seconds(self._relaxation.columns, stacks)
            if seconds > min(_TIME_SHARE * self._budget.remaining, _LONGEST_SOLVE):
                break
            chosen = stacks
        return chosen

    def _record(self, stage: str, bound: Bound) -> None:
        self._stage = stage
        if bound > self._bound:
            self._bound = bound
        if self._progress is not None:
            self._progress(self.certificate())


def check_options(
    method: object, time_limit: object, rel_gap: object, progress: object = None
) -> None:
    if method not in METHODS:
        raise PolycutsError(f"There is no method {method!r}. Use: {', '.join(METHODS)}.")
    numbers = {"time_limit": math.inf if time_limit is None else time_limit, "rel_gap": rel_gap}
    for name, value in numbers.items():
        if not (isinstance(value, Real) and float(value) >= 0):
            raise PolycutsError(f"Option '{name}' cannot be {value!r}. Give a number, at least 0.")
    if progress is not None and not callable(progress):
        raise PolycutsError(f"Option 'progress' cannot be {progress!r}. Give a function.")


def _families(method: str, inequalities: Sequence[str] | None) -> list[str]:
    if inequalities is None:
        return ["circle"]
    if method != "lp":
        raise PolycutsError("Option 'inequalities' belongs to method='lp'. Leave it out.")
    names = [inequalities] if isinstance(inequalities, str) else list(inequalities)
    for name in names:
        if name not in FAMILIES:
            raise PolycutsError(f"There is no inequality {name!r}. Use: {', '.join(FAMILIES)}.")
    return names
