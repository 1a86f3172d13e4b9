"""The heuristics of a solve that has a crew: they run beside the work on bounds."""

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

#: A solve that ends within this much work never uses its crew, which would only slow it down.
_EASY_WORK = 300
#: The multiples of their usual share for which a tree asks, by how good a start it has.
_URGENCIES = (1, 2, 3)


class ParallelHeuristics(Portfolio):
    """Keeps the one account of the heuristics' work, wherever they run.

    Turns that are due go to one worker, the scout, so that the caller can get on with its bounds.
    """

    def __init__(self, presolved: Presolved, progress: Progress, workers: WorkerPool) -> None:
        super().__init__(HeuristicContext(presolved, progress), progress.heuristics)
        self.workers, self._progress = workers, progress
        gaps, limit = (progress.rel_gap, progress.abs_gap), progress.budget.limit
        self.setting = SolveSetup(presolved, progress.problem, progress.judge, *gaps, limit)
        self._numbers, self._is_scout_out = itertools.count(1), False

    def has_help(self) -> bool:
        """Whether the solve has proved hard enough for the crew, and the crew is ready."""
        return self._progress.work + self.context.work >= _EASY_WORK and self.workers.is_ready()

    def is_due(self, urgency: float = 1) -> bool:
        """It first takes in the findings of a scout that has come back."""
        if self._is_scout_out and (returned := self._line.receive(0.0)) is not None:
            self._is_scout_out = False
            if returned[1] is not None:
                self.take_in(returned[1])
        return super().is_due(urgency)

    def catch_up(self, reference: ReferencePoint) -> None:
        while self.is_due() and not self._is_scout_out:
            if self.has_help():
                self._line.send((self.snapshot(), reference))
                self._is_scout_out = True
                return
            self.search(reference)

    def snapshot(self) -> Snapshot:
        """For a task that is about to be sent."""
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

    def take_in(self, findings: HeuristicResult) -> None:
        """A worker's point is judged here again, like any other."""
        progress = self._progress
        if findings.best is not None:
            self.context.offer(findings.best, FEASIBILITY_TOLERANCE)
        self.context.work += findings.work
        for name, weighted_work in findings.weighted_work.items():
            self._weighted_work[name] += weighted_work
        add_counts(progress.heuristics, findings.statistics)

    @cached_property
    def _line(self) -> TaskChannel:
        return self.workers.line(WorkerStates(partial(WorkerHeuristics, self.setting)))
