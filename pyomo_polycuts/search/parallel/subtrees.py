"""In a worker: branch and bound on a few nodes, for a bounded amount of work."""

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
    """Nodes for a worker. It starts with the first, and stops when it reaches a limit."""

    snapshot: Snapshot
    nodes: list[Node]
    work_limit: float
    #: The open nodes of the whole tree for each worker. Below 1, some workers are waiting.
    backlog: float
    node_limit: float
    pseudocosts: Floats
    #: All cuts that the callback has added since the problem was sent to the workers.
    cuts: tuple[Cuts, ...]
    #: Whether the whole tree has work left for strong branching.
    may_strong_branch: bool
    #: Whether the open nodes fill their memory, so that the search must go depth first.
    is_full: bool


@dataclass(frozen=True)
class SubtreeResult:
    """Every point outside ``open_nodes`` costs at least ``closed`` or ``unsplittable_bound``.

    A plunge that was cut short goes on with the first of the open nodes.
    """

    heuristic_result: HeuristicResult
    open_nodes: list[Node]
    closed: Bound
    unsplittable_bound: float
    node_count: int
    work: float
    strong_branching_work: float
    pseudocosts: Floats
    families: dict[str, FamilyStatistics]
    #: The relaxation's point and row count: of each node if a callback wants them, else the last.
    rounds: list[tuple[Floats, int]]


class WorkerTree(Tree):
    """A worker's tree, which is emptied after every task. Its node solver keeps its warm start."""

    def __init__(
        self,
        setup: SolveSetup,
        problem: Problem,
        options: Options,
        solver_factory: NodeSolverFactory,
    ) -> None:
        self._heuristics = WorkerHeuristics(setup)
        presolved = replace(setup.presolved, problem=problem)
        self._subtree_search = _SubtreeSearch(
            presolved,
            options,
            self._heuristics.progress,
            lambda *_: None,
            heuristics=self._heuristics,
        )
        super().__init__(
            self._subtree_search, solver_factory(self._subtree_search, lambda: self._task.backlog)
        )
        self._cut_count = 0
        self._task: SubtreeTask

    def __call__(self, task: SubtreeTask, stop: Event) -> SubtreeResult:
        self._begin(task, stop)
        search, progress = self._subtree_search, self._progress
        while self.is_open and self.work < task.work_limit and progress.nodes < task.node_limit:
            self.step()
        open_nodes, self._plunge, self._queue = self._plunge[::-1] + self._queue, [], []
        return SubtreeResult(
            self._heuristics.result(),
            open_nodes,
            search.outside,
            self._unsplittable_bound,
            progress.nodes,
            self.work,
            self._strong_branching_work,
            self._brancher.pseudocosts - task.pseudocosts,
            progress.families,
            search.rounds if search.options.has_callback else search.rounds[-1:],
        )

    def _begin(self, task: SubtreeTask, stop: Event) -> None:
        search, progress = self._subtree_search, self._progress
        self._heuristics.begin(task.snapshot, stop)
        for cuts in task.cuts[self._cut_count :]:
            search.problem = search.problem.with_rows(*cuts)
            self._solver.require(cuts)
            self._cut_count += 1
        search.outside, search.rounds = Bound(np.inf, search.outside.rigorous), []
        progress.nodes, progress.families = 0, {}
        self._plunge, self._queue = task.nodes[:1], sorted(task.nodes[1:])
        self._brancher.pseudocosts[:] = task.pseudocosts
        self._unsplittable_bound, self._task = np.inf, task
        self._capacity = 0 if task.is_full else np.inf
        self.work = self._strong_branching_work = 0.0

    def _may_strong_branch(self) -> bool:
        return self._task.may_strong_branch and super()._may_strong_branch()


class _SubtreeSearch(Search):
    """It covers only a part of the box, so it proves no bound. Its rounds go to the caller."""

    rounds: list[tuple[Floats, int]]

    def prove(self, inside: Bound, step: str) -> None:
        """The calling process computes the bound of the whole problem."""

    def examine_incumbent(self) -> None:
        """The calling process does this."""

    def observe(self, point: Floats, row_count: int) -> None:
        self.rounds.append((point, row_count))
