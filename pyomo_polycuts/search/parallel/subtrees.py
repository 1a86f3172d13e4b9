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
from pyomo_polycuts.search.tree.branch_and_bound import LONGEST_STRETCH, Tree
from pyomo_polycuts.search.tree.nodes import Nodes, PackedNodes

#: Builds a worker's ``Nodes``, from its search and a function that gives the backlog.
#: Unlike those, it can be pickled.
NodesFactory = Callable[[Search, Callable[[], float]], Nodes]


@dataclass(frozen=True, eq=False)
class SubtreeTask:
    """Nodes for a worker. It starts with the first, and stops when it reaches a limit."""

    snapshot: Snapshot
    nodes: PackedNodes
    work_limit: float
    #: The open nodes of the whole tree for each worker. Below 1, some workers are waiting.
    backlog: float
    node_limit: float
    pseudocosts: Floats
    #: All cuts that the callback has added since the problem was sent to the workers.
    cuts: tuple[Cuts, ...]
    #: Whether the open nodes fill their memory, so that the search must go depth first.
    is_full: bool


@dataclass(frozen=True)
class SubtreeResult:
    """Every point outside ``open_nodes`` costs at least ``closed`` or ``unsplittable_bound``.

    A plunge that was cut short goes on with the first of the open nodes.
    """

    heuristic_result: HeuristicResult
    open_nodes: PackedNodes
    closed: Bound
    unsplittable_bound: float
    node_count: int
    work: float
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
        nodes_factory: NodesFactory,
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
            self._subtree_search, nodes_factory(self._subtree_search, lambda: self._task.backlog)
        )
        self._cut_count = 0
        self._task: SubtreeTask

    def __call__(self, task: SubtreeTask, stop: Event) -> SubtreeResult:
        self._begin(task, stop)
        search, progress = self._subtree_search, self._progress
        while self.is_open and self.work < task.work_limit:
            self.step()
        return SubtreeResult(
            self._heuristics.result(),
            PackedNodes.of(self._queue.take_records(len(self._queue)), self._nodes),
            search.outside,
            self._queue.unsplit_bound,
            progress.nodes,
            self.work,
            self._pseudocost_table - task.pseudocosts,
            progress.families,
            search.rounds if search.options.has_callback else search.rounds[-1:],
        )

    @property
    def _stretch_work(self) -> float:
        return min(LONGEST_STRETCH, self._task.work_limit - self.work)

    def _begin(self, task: SubtreeTask, stop: Event) -> None:
        search, progress, queue = self._subtree_search, self._progress, self._queue
        self._heuristics.begin(task.snapshot, stop)
        for cuts in task.cuts[self._cut_count :]:
            search.problem = search.problem.with_rows(*cuts)
            self._nodes.require(cuts)
            self._cut_count += 1
        search.outside, search.rounds = Bound(np.inf, search.outside.rigorous), []
        progress.nodes, progress.node_limit, progress.families = 0, task.node_limit, {}
        queue.reset(task.is_full)
        queue.add_records(task.nodes.records_for(self._nodes), True)
        self._pseudocost_table[:] = task.pseudocosts
        self._task, self._counted_nodes, self.work = task, 0, 0.0


class _SubtreeSearch(Search):
    """It covers only a part of the box, so it proves no bound. Its rounds go to the caller."""

    rounds: list[tuple[Floats, int]]

    def prove(self, inside: Bound, step: str) -> None:
        """The calling process computes the bound of the whole problem."""

    def examine_incumbent(self) -> None:
        """The calling process does this."""

    def observe(self, point: Floats, row_count: int) -> None:
        self.rounds.append((point, row_count))
