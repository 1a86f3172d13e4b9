"""A worker's own copy of a solve, and what passes between it and the real one in every task."""

import pickle
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.budget import IS_HELPING, Budget
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.portfolio import HeuristicStatistics, Portfolio
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.search.progress import Judge, Progress

#: The work that the heuristics may start in one task. Their points come back only at its end.
_ALLOWANCE = 100


@dataclass(frozen=True)
class SolveSetup:
    """What stays the same throughout a solve. With the judge, workers accept the same points."""

    presolved: Presolved
    problem: Problem
    judge: Judge | None
    rel_gap: float
    abs_gap: float
    time_limit: float


@dataclass(frozen=True)
class Snapshot:
    """The state of the solve when a task is sent."""

    number: int
    seconds: float
    point: Floats | None
    value: float
    #: The best point in the presolved variables, and the part of their box that is left.
    best: Floats | None
    region: Box
    weighted_work: dict[str, float]
    #: The least urgency at which the heuristics are due a turn.
    urgency: float


@dataclass(frozen=True)
class HeuristicResult:
    """A better point in the presolved variables, if any, and what the heuristics have spent."""

    best: Floats | None
    work: float
    weighted_work: dict[str, float]
    statistics: dict[str, HeuristicStatistics]


class WorkerStates:
    """A ``Job`` that keeps what ``build`` makes from task to task: one for each thread at work.

    They share nothing. The ways back from presolve are closures, which need cloudpickle.
    """

    def __init__(self, build: Callable[[], Callable[[Any, Event], Any]]) -> None:
        import cloudpickle

        self._build = cloudpickle.dumps(build)
        self._idle: list[Callable[[Any, Event], Any]] = []

    def __call__(self, task: Any, stop: Event) -> Any:
        return copy_context().run(self._do, task, stop)

    def _do(self, task: Any, stop: Event) -> Any:
        IS_HELPING.set(True)
        try:
            bench = self._idle.pop()
        except IndexError:
            bench = pickle.loads(self._build)()
        result = bench(task, stop)
        self._idle.append(bench)
        return result


class WorkerHeuristics(Portfolio):
    """The heuristics in a worker. Their share of the work is decided where the tasks come from."""

    def __init__(self, setting: SolveSetup) -> None:
        self._budget = _TaskBudget(setting.time_limit)
        self.progress = Progress(
            setting.problem, self._budget, setting.rel_gap, setting.abs_gap, judge=setting.judge
        )
        super().__init__(HeuristicContext(setting.presolved, self.progress), {})

    def __call__(self, task: tuple[Snapshot, ReferencePoint], stop: Event) -> HeuristicResult:
        """The task of a scout: search from a hint."""
        snapshot, reference = task
        self.begin(snapshot, stop)
        self.catch_up(reference)
        return self.findings()

    def is_due(self, urgency: float = 1) -> bool:
        has_work = self.context.work < self._work_before + _ALLOWANCE
        return has_work and urgency >= self._snapshot.urgency and not self.progress.finished

    def begin(self, snapshot: Snapshot, stop: Event) -> None:
        """Only the point that came with the task counts: an earlier result may have been lost."""
        progress, context = self.progress, self.context
        self._snapshot, self._work_before = snapshot, context.work
        self._budget.renew(snapshot.seconds, stop)
        progress.point, progress.value = snapshot.point, snapshot.value
        context.best, context.region = snapshot.best, snapshot.region
        context.random = np.random.default_rng(snapshot.number)
        self._weighted_work, self._statistics = dict(snapshot.weighted_work), {}

    def findings(self) -> HeuristicResult:
        context, snapshot = self.context, self._snapshot
        weighted_work = {
            name: weighted_work - snapshot.weighted_work[name]
            for name, weighted_work in self._weighted_work.items()
        }
        best = context.best if self.progress.value < snapshot.value else None
        return HeuristicResult(
            best, context.work - self._work_before, weighted_work, self._statistics
        )


class _TaskBudget(Budget):
    """Solvers hold on to their budget, so a bench has one that starts again with every task."""

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self._limit = limit

    @property
    def limit(self) -> float:
        return self._limit

    def renew(self, seconds: float, stop: Event) -> None:
        self._seconds, self._interruption = self.elapsed + seconds, stop
