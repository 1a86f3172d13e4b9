"""A worker's own copy of a solve, and the data that each task exchanges with the caller."""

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
from pyomo_polycuts.budget import IS_WORKER, Budget
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.portfolio import HeuristicStatistics, Portfolio
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.search.progress import Progress

#: The work that the heuristics may start in one task. Their points come back only at its end.
_WORK_PER_TASK = 100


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
    #: The incumbent in the presolved variables, and the part of their box that is left.
    best: Floats | None
    region: Box
    weighted_work: dict[str, float]
    #: The least ``urgency`` (a multiple of the usual share of work) at which heuristics may run.
    urgency: float


@dataclass(frozen=True)
class HeuristicResult:
    """A better point in the presolved variables, if any, and what the heuristics have spent."""

    best: Floats | None
    work: float
    weighted_work: dict[str, float]
    statistics: dict[str, HeuristicStatistics]


class WorkerStates:
    """A ``Job`` that reuses the state that ``build`` makes: one state for each running thread.

    The states share nothing. Postsolve steps are closures, which need cloudpickle.
    """

    def __init__(self, build: Callable[[], Callable[[Any, Event], Any]]) -> None:
        import cloudpickle

        self._build = cloudpickle.dumps(build)
        self._idle: list[Callable[[Any, Event], Any]] = []

    def __call__(self, task: Any, stop: Event) -> Any:
        return copy_context().run(self._run_task, task, stop)

    def _run_task(self, task: Any, stop: Event) -> Any:
        IS_WORKER.set(True)
        try:
            state = self._idle.pop()
        except IndexError:
            state = pickle.loads(self._build)()
        result = state(task, stop)
        self._idle.append(state)
        return result


class WorkerHeuristics(Portfolio):
    """The heuristics in a worker. The calling process decides their share of the work."""

    def __init__(self, setup: SolveSetup) -> None:
        self._budget = _TaskBudget(setup.time_limit)
        self.progress = Progress(
            setup.problem, self._budget, setup.rel_gap, setup.abs_gap, judge=setup.judge
        )
        super().__init__(HeuristicContext(setup.presolved, self.progress), {})

    def __call__(self, task: tuple[Snapshot, ReferencePoint], stop: Event) -> HeuristicResult:
        """Run a heuristic task: search from a reference point."""
        snapshot, reference = task
        self.begin(snapshot, stop)
        self.run_due(reference)
        return self.result()

    def is_due(self, urgency: float = 1) -> bool:
        has_work = self.context.work < self._work_before + _WORK_PER_TASK
        return has_work and urgency >= self._snapshot.urgency and not self.progress.finished

    def begin(self, snapshot: Snapshot, stop: Event) -> None:
        """Reset to the task's snapshot, incumbent included: an earlier result may be lost."""
        progress, context = self.progress, self.context
        self._snapshot, self._work_before = snapshot, context.work
        self._budget.renew(snapshot.seconds, stop)
        progress.point, progress.value = snapshot.point, snapshot.value
        context.best, context.region = snapshot.best, snapshot.region
        context.random = np.random.default_rng(snapshot.number)
        self._weighted_work, self._statistics = dict(snapshot.weighted_work), {}

    def result(self) -> HeuristicResult:
        context, snapshot = self.context, self._snapshot
        weighted_work = {
            name: total - snapshot.weighted_work[name]
            for name, total in self._weighted_work.items()
        }
        best = context.best if self.progress.value < snapshot.value else None
        return HeuristicResult(
            best, context.work - self._work_before, weighted_work, self._statistics
        )


class _TaskBudget(Budget):
    """A budget that restarts with every task, since a worker's solvers keep a reference to it."""

    def __init__(self, limit: float) -> None:
        super().__init__(limit)
        self._limit = limit

    @property
    def limit(self) -> float:
        return self._limit

    def renew(self, seconds: float, stop: Event) -> None:
        self._seconds, self._interruption = self.elapsed + seconds, stop
