"""Runs bounding strategies side by side, with most work for the one with the smallest gap."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyomo_polycuts.search.progress import Progress

#: A strategy that trails gets this share of the leader's work.
_TRAILING_SHARE = 0.12
#: It gets this share if it trails by less than ``_CLOSE_GAP`` of the leader's gap.
_CLOSE_SHARE, _CLOSE_GAP = 0.4, 0.05
#: The shares of the others grow while the leader fails to close this share of its gap. The second
#: number is added to the leader's earlier work, so that a short stall at the start counts little.
_PROGRESS_SHARE, _STALL_OFFSET = 0.15, 300


class BoundingStrategy(Protocol):
    """Proves bounds on the whole problem, a step at a time."""

    #: Its name in the results, if it ends in the lead.
    method: str
    work: float

    @property
    def bound(self) -> float: ...

    @property
    def is_open(self) -> bool: ...

    def step(self) -> None: ...

    def close(self) -> None:
        """Release what it holds. It takes no more steps."""


@dataclass(frozen=True)
class StrategyPlan:
    """A strategy that starts after ``joins_after`` work, and runs alone for ``initial_work``.

    It leads only if its gap is smaller by the share ``gap_penalty`` than the others'.
    """

    build: Callable[[], BoundingStrategy | None]
    joins_after: float = 0.0
    initial_work: float = 0.0
    gap_penalty: float = 0.0
    #: While it leads, each of the others gets at least this share of its work.
    others_share: float = _TRAILING_SHARE


@dataclass
class _StrategyState:
    strategy: BoundingStrategy
    plan: StrategyPlan
    #: Its work so far, each part divided by the share that it had at the time.
    weighted_work: float
    #: Its bound and work when it last closed ``_PROGRESS_SHARE`` of its gap.
    last_progress: tuple[float, float] = (-np.inf, 0.0)

    def step(self, share: float, target: float) -> None:
        strategy, before = self.strategy, self.strategy.work
        strategy.step()
        self.weighted_work += (strategy.work - before) / share
        bound, last = strategy.bound, self.last_progress[0]
        if bound > last and not target - bound > (1 - _PROGRESS_SHARE) * (target - last):
            self.last_progress = strategy.bound, strategy.work

    @property
    def stall_ratio(self) -> float:
        """Its work since ``last_progress``, as a multiple of its work before."""
        earlier = self.last_progress[1]
        return (self.strategy.work - earlier) / (_STALL_OFFSET + earlier)


def race(progress: Progress, plans: Sequence[StrategyPlan]) -> None:
    """Run until the gap closes, a limit is reached or no strategy can go on."""
    waiting, states = sorted(plans, key=lambda plan: plan.joins_after), list[_StrategyState]()
    with ExitStack() as stack:
        while not progress.finished:
            running = [state for state in states if state.strategy.is_open]
            work = sum(state.strategy.work for state in states)
            starting = [state for state in running if state.strategy.work < state.plan.initial_work]
            if waiting and not starting and (not running or work >= waiting[0].joins_after):
                plan = waiting.pop(0)
                if (strategy := plan.build()) is not None:
                    stack.callback(strategy.close)
                    least = min((state.weighted_work for state in running), default=0.0)
                    states.append(_StrategyState(strategy, plan, least))
                continue
            if not running:
                break
            state = min(starting or running, key=lambda state: state.weighted_work)
            target = _target(running, progress)
            state.step(np.inf if starting else _share(state, running, target), target)
    if states:
        progress.method = max(states, key=lambda state: state.strategy.bound).strategy.method


def _target(running: list[_StrategyState], progress: Progress) -> float:
    """The value that gaps are measured to: the incumbent's, else a little past the best bound."""
    best = max(state.strategy.bound for state in running)
    guess = best + 0.1 * abs(best) + 1e-6 if np.isfinite(best) else 0.0
    return guess if progress.point is None else progress.value


def _share(state: _StrategyState, running: list[_StrategyState], target: float) -> float:
    def gap(other: _StrategyState) -> float:
        return max(target - other.strategy.bound, 0.0) * (1 + other.plan.gap_penalty)

    leader = min(running, key=gap)
    if gap(state) <= gap(leader):
        return 1.0
    share = _CLOSE_SHARE if gap(state) <= (1 + _CLOSE_GAP) * gap(leader) else _TRAILING_SHARE
    return min(1.0, max(share, leader.plan.others_share) * (1 + leader.stall_ratio))
