"""Several ways of bounding one problem side by side, with most work for the one that leads."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyomo_polycuts.search.progress import Progress

#: A racer that trails gets this share of the leader's work.
_TRAILING_SHARE = 0.12
#: It gets this share if it trails by less than ``_CLOSE`` of the leader's gap.
_CLOSE_SHARE, _CLOSE = 0.4, 0.05
#: The shares of the others grow while the leader fails to close this share of its gap. The first
#: so much of its work does not count against it.
_FAIR, _FRESH_WORK = 0.15, 300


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
    """A racer that joins after this much work in the race, and runs for ``trial`` work at first.

    It leads only if its gap is smaller by the share ``gap_penalty`` than the others'.
    """

    build: Callable[[], BoundingStrategy | None]
    joins_after: float = 0.0
    trial: float = 0.0
    gap_penalty: float = 0.0
    #: While it leads, each of the others gets at least this share of its work.
    leaves: float = _TRAILING_SHARE


@dataclass
class _Lane:
    strategy: BoundingStrategy
    plan: StrategyPlan
    #: Its work so far, each part divided by the share that it had at the time.
    weighted_work: float
    #: Its bound and work when it last closed a fair share of its gap.
    mark: tuple[float, float] = (-np.inf, 0.0)

    def step(self, share: float, target: float) -> None:
        strategy, before = self.strategy, self.strategy.work
        strategy.step()
        self.weighted_work += (strategy.work - before) / share
        if strategy.bound > self.mark[0] and not target - strategy.bound > (1 - _FAIR) * (
            target - self.mark[0]
        ):
            self.mark = strategy.bound, strategy.work

    @property
    def staleness(self) -> float:
        """Its work since the mark, as a multiple of that before."""
        return (self.strategy.work - self.mark[1]) / (_FRESH_WORK + self.mark[1])


def race(progress: Progress, plans: Sequence[StrategyPlan]) -> None:
    """Run until the gap closes, a limit is reached or no racer can go on."""
    waiting, lanes = sorted(plans, key=lambda plan: plan.joins_after), list[_Lane]()
    with ExitStack() as stack:
        while not progress.finished:
            running = [lane for lane in lanes if lane.strategy.is_open]
            work = sum(lane.strategy.work for lane in lanes)
            on_trial = [lane for lane in running if lane.strategy.work < lane.plan.trial]
            if waiting and not on_trial and (not running or work >= waiting[0].joins_after):
                plan = waiting.pop(0)
                if (strategy := plan.build()) is not None:
                    stack.callback(strategy.close)
                    lanes.append(
                        _Lane(strategy, plan, min((r.weighted_work for r in running), default=0.0))
                    )
                continue
            if not running:
                break
            lane = min(on_trial or running, key=lambda lane: lane.weighted_work)
            target = _target(running, progress)
            lane.step(np.inf if on_trial else _share(lane, running, target), target)
    if lanes:
        progress.method = max(lanes, key=lambda lane: lane.strategy.bound).strategy.method


def _target(running: list[_Lane], progress: Progress) -> float:
    """What gaps are measured to: the best value, or without one a little past the best bound."""
    best = max(lane.strategy.bound for lane in running)
    guess = best + 0.1 * abs(best) + 1e-6 if np.isfinite(best) else 0.0
    return guess if progress.point is None else progress.value


def _share(lane: _Lane, running: list[_Lane], target: float) -> float:
    def gap(own: _Lane) -> float:
        return max(target - own.strategy.bound, 0.0) * (1 + own.plan.gap_penalty)

    leader = min(running, key=gap)
    if gap(lane) <= gap(leader):
        return 1.0
    share = _CLOSE_SHARE if gap(lane) <= (1 + _CLOSE) * gap(leader) else _TRAILING_SHARE
    return min(1.0, max(share, leader.plan.leaves) * (1 + leader.staleness))
