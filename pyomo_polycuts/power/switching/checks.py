"""The AC check of one topology, and of a batch of them on an executor."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.blocks import Bags
from pyomo_polycuts.power.bounds.conic_bounds import (
    second_order_bound,
    semidefinite_bound,
    semidefinite_seconds,
)
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.certificate import Goal
from pyomo_polycuts.power.closing.search import close_gap
from pyomo_polycuts.power.data.grid import Grid
from pyomo_polycuts.power.dispatch.local_solve import (
    Dispatch,
    dispatch_from_relaxation,
    local_dispatch,
)
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.remote_calls import gathered

#: The most buses in a semidefinite block, and the share of the time left that a solve may take.
_BLOCK_SIZE, _TIME_SHARE = 8, 0.3


@dataclass(frozen=True)
class Check:
    """With a goal, the topology gets a bound. Without, it gets one local solve from ``start``.

    With an ``effort`` too, the bound comes from tightening and branching, up to that limit.
    """

    grid: Grid
    start: Dispatch | None
    goal: Goal | None
    effort: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """A missing dispatch proves nothing. Only the bound can rule a topology out."""

    dispatch: Dispatch | None = None
    bound: Bound = NO_BOUND


def run_checks(checks: Sequence[Check], executor: Executor | None, budget: Budget) -> list[Outcome]:
    """The outcomes in the order of the checks. One that was not reached in time is empty."""
    return gathered(_outcome, checks, executor, budget)


def _outcome(check: Check, budget: Budget) -> Outcome:
    if budget.expired:
        return Outcome()
    if check.goal is not None and check.effort:
        return _closed(check.grid, check.goal, check.effort, budget)
    if check.goal is not None:
        return _certified(check.grid, check.start, check.goal, budget)
    return Outcome(local_dispatch(check.grid, budget, check.start, 1 if check.start else None))


def _certified(grid: Grid, start: Dispatch | None, goal: Goal, budget: Budget) -> Outcome:
    """The cone bound, a dispatch, the semidefinite bound and a second start, while each matters."""
    relaxation = relax(grid)
    cone = second_order_bound(relaxation, budget)
    if cone.bound.value >= goal.cutoff:
        return Outcome(None, cone.bound)
    dispatch, bound = local_dispatch(grid, budget, start), cone.bound
    if dispatch is not None:
        goal = Goal(min(goal.cost, dispatch.cost), goal.rel_gap)
    if bound.value < goal.cutoff and not budget.expired:
        stacks = Bags(grid).capped(_BLOCK_SIZE)
        seconds = semidefinite_seconds(relaxation.columns, stacks)
        if stacks and seconds <= _TIME_SHARE * budget.remaining:
            bound = max(bound, semidefinite_bound(grid, stacks, budget).bound)
    if bound.value < goal.cutoff and cone.solution is not None and not budget.expired:
        other = dispatch_from_relaxation(relaxation.columns, cone.solution.point, budget)
        if other is not None and other.cost < goal.cutoff:
            dispatch = other
    return Outcome(dispatch, bound)


def _closed(grid: Grid, goal: Goal, effort: float, budget: Budget) -> Outcome:
    outcome = Outcome()

    def record(_: str, bound: Bound, dispatch: Dispatch | None) -> None:
        nonlocal outcome
        outcome = Outcome(dispatch or outcome.dispatch, bound)

    close_gap(grid, goal, budget, effort, record)
    return outcome
