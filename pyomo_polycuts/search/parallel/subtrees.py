"""In a worker: growing a few nodes of the tree for a bounded amount of work."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.cuts.schedule import FamilyStatistics
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Cuts, Options, Search
from pyomo_polycuts.search.parallel.worker_state import (
    HeuristicResult,
    Snapshot,
    SolveSetup,
    WorkerHeuristics,
)
from pyomo_polycuts.search.tree.branch_and_bound import Node, Tree
from pyomo_polycuts.search.tree.node_solver import NodeSolver

#: Builds a worker's node solver, from its search and a function that gives the backlog.
#: Unlike the solver, it can be pickled.
NodeSolverFactory = Callable[[Search, Callable[[], float]], NodeSolver]


@dataclass(frozen=True, eq=False)
class SubtreeTask:
    """A task. It starts with the first node, and ends with the node that uses up a limit."""

    snapshot: Snapshot
    nodes: list[Node]
    work_limit: float
    #: The open nodes of the whole tree for each worker. Below 1, some workers are waiting.
    backlog: float
    node_limit: float
    pseudocosts: Floats
    #: All that the callback has added since the workers' problem was fixed.
    cuts: tuple[Cuts, ...]
    #: Whether the tree's share of work for trial branchings has any left.
    may_try: bool
    #: Whether the open nodes fill their memory, so that the search must go depth first.
    is_full: bool


@dataclass(frozen=True)
class SubtreeResult:
    """Each point of a task's nodes is in an open node, or costs at least ``closed`` or ``stuck``.

    A plunge that was cut short goes on with the first of the open nodes.
    """

    findings: HeuristicResult
    open_nodes: list[Node]
    closed: Bound
    stuck: float
    node_count: int
    work: float
    trial_work: float
    pseudocosts: Floats
    families: dict[str, FamilyStatistics]
    #: The relaxation's point and row count: of each node if a callback wants them, else the last.
    rounds: list[tuple[Floats, int]]


class WorkerTree(Tree):
    """A worker's tree, which is emptied after every task. Its node solver stays warm."""

    def __init__(
        self, setting: SolveSetup, problem: Problem, options: Options, recipe: NodeSolverFactory
    ) -> None:
        self._heuristics = WorkerHeuristics(setting)
        presolved = replace(setting.presolved, problem=problem)
        self._part = _PartSearch(
            presolved,
            options,
            self._heuristics.progress,
            lambda *_: None,
            heuristics=self._heuristics,
        )
        super().__init__(self._part, recipe(self._part, lambda: self._task.backlog))
        self._cut_count = 0
        self._task: SubtreeTask

    def __call__(self, task: SubtreeTask, stop: Event) -> SubtreeResult:
        self._begin(task, stop)
        part, progress = self._part, self._progress
        while self.is_open and self.work < task.work_limit and progress.nodes < task.node_limit:
            self.step()
        open_nodes, self._plunge, self._queue = self._plunge[::-1] + self._queue, [], []
        return SubtreeResult(
            self._heuristics.findings(),
            open_nodes,
            part.outside,
            self._stuck,
            progress.nodes,
            self.work,
            self._trial_work,
            self._brancher.pseudocosts - task.pseudocosts,
            progress.families,
            part.rounds if part.options.has_callback else part.rounds[-1:],
        )

    def _begin(self, task: SubtreeTask, stop: Event) -> None:
        part, progress = self._part, self._progress
        self._heuristics.begin(task.snapshot, stop)
        for cuts in task.cuts[self._cut_count :]:
            part.problem = part.problem.with_rows(*cuts)
            self._solver.require(cuts)
            self._cut_count += 1
        part.outside, part.rounds = Bound(np.inf, part.outside.rigorous), []
        progress.nodes, progress.families = 0, {}
        self._plunge, self._queue = task.nodes[:1], sorted(task.nodes[1:])
        self._brancher.pseudocosts[:] = task.pseudocosts
        self._stuck, self._task = np.inf, task
        self._capacity = 0 if task.is_full else np.inf
        self.work = self._trial_work = 0.0

    def _may_try(self) -> bool:
        return self._task.may_try and super()._may_try()


class _PartSearch(Search):
    """It sees only a part of the box, so it proves nothing and keeps its rounds for the caller."""

    rounds: list[tuple[Floats, int]]

    def prove(self, inside: Bound, step: str) -> None:
        """The bound of the whole problem is put together where the tasks come from."""

    def examine_best_point(self) -> None:
        """That is done where the tasks come from."""

    def observe(self, point: Floats, row_count: int) -> None:
        self.rounds.append((point, row_count))
