"""Parallel heuristics: with a worker pool, they run while the caller works on bounds."""

import itertools
import math
from functools import cached_property, partial

from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.portfolio import Portfolio
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.search.parallel.protocol import TaskChannel, WorkerPool
from pyomo_polycuts.search.parallel.worker_state import (
    HeuristicResult,
    Snapshot,
    SolveSetup,
    WorkerHeuristics,
    WorkerStates,
)
from pyomo_polycuts.search.progress import Progress, add_counts

#: A solve that ends within this much work never uses its workers, which would only slow it down.
_EASY_WORK = 300
#: The multiples of the heuristics' usual share of work that a tree allows: more for a better start.
_URGENCIES = (1, 2, 3)


class ParallelHeuristics(Portfolio):
    """Counts the heuristics' work, in the calling process and in all workers.

    Heuristic calls that are due go to one worker at a time, while the caller works on bounds.
    """

    def __init__(self, presolved: Presolved, progress: Progress, workers: WorkerPool) -> None:
        super().__init__(HeuristicContext(presolved, progress), progress.heuristics)
        self.workers, self._progress = workers, progress
        gaps, limit = (progress.rel_gap, progress.abs_gap), progress.budget.limit
        self.setup = SolveSetup(presolved, progress.problem, progress.judge, *gaps, limit)
        self._numbers, self._is_task_pending = itertools.count(1), False

    def can_use_workers(self) -> bool:
        """Whether the solve has taken enough work to use the workers, and they are ready."""
        return self._progress.work + self.context.work >= _EASY_WORK and self.workers.is_ready()

    def is_due(self, urgency: float = 1) -> bool:
        """It first merges the result of the pending heuristic task, if that has finished."""
        if self._is_task_pending and (returned := self._channel.receive(0.0)) is not None:
            self._is_task_pending = False
            if returned[1] is not None:
                self.merge(returned[1])
        return super().is_due(urgency)

    def run_due(self, reference: ReferencePoint) -> None:
        while self.is_due() and not self._is_task_pending:
            if self.can_use_workers():
                self._channel.send((self.snapshot(), reference))
                self._is_task_pending = True
                return
            self.search(reference)

    def snapshot(self) -> Snapshot:
        """The state of the solve, for a task that is about to be sent."""
        urgency = next(filter(self.is_due, _URGENCIES), math.inf)
        progress, context = self._progress, self.context
        return Snapshot(
            next(self._numbers),
            progress.budget.remaining,
            progress.point,
            progress.value,
            context.best,
            context.region,
            dict(self._weighted_work),
            urgency,
        )

    def merge(self, heuristic_result: HeuristicResult) -> None:
        """Add a worker's statistics and its point, which is checked for feasibility again."""
        progress = self._progress
        if heuristic_result.best is not None:
            self.context.offer(heuristic_result.best, FEASIBILITY_TOLERANCE)
        self.context.work += heuristic_result.work
        for name, weighted_work in heuristic_result.weighted_work.items():
            self._weighted_work[name] += weighted_work
        add_counts(progress.heuristics, heuristic_result.statistics)

    @cached_property
    def _channel(self) -> TaskChannel:
        return self.workers.channel(WorkerStates(partial(WorkerHeuristics, self.setup)))
