"""The tree of a solve with a worker pool. It sends nodes to workers and merges their results."""

import heapq
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.parallel.heuristics import ParallelHeuristics
from pyomo_polycuts.search.parallel.protocol import TaskChannel
from pyomo_polycuts.search.parallel.subtrees import (
    NodeSolverFactory,
    SubtreeResult,
    SubtreeTask,
    WorkerTree,
)
from pyomo_polycuts.search.parallel.worker_state import WorkerStates
from pyomo_polycuts.search.progress import add_counts
from pyomo_polycuts.search.tree.branch_and_bound import (
    STRONG_BRANCHING_OFFSET,
    STRONG_BRANCHING_SHARE,
    WARM_NODES,
    Node,
    Tree,
)
from pyomo_polycuts.search.tree.node_solver import NodeSolver

#: The work limit of a task: enough to outweigh its communication, and less while workers are idle.
_TASK_WORK, _SHORT_TASK_WORK = 200, 25
#: A task starts with this share of the nodes that it will solve. With a single node it would spend
#: all its work deep in one subtree, and not raise the global bound.
_STARTING_SHARE = 0.25
#: While waiting for workers, the limits are checked this often.
_POLL_SECONDS = 0.05


class DistributedTree(Tree):
    """A node sent to a worker counts in the bound until its result arrives, and is queued again if
    the task is lost. The first node, and any while no worker is available, is solved here.

    Its ``work`` is that of one worker, so that a race divides time as it does without workers.
    """

    def __init__(
        self,
        search: Search,
        solver: NodeSolver,
        method: str,
        solver_factory: NodeSolverFactory,
        heuristics: ParallelHeuristics,
    ) -> None:
        super().__init__(search, solver, method)
        self._solver_factory = solver_factory
        self._heuristics, self._workers = heuristics, heuristics.workers
        #: The pending tasks, with the least bound of their nodes.
        self._pending: dict[SubtreeTask, float] = {}
        self._cuts: list[Cuts] = []
        #: What the other workers have done besides ``work``.
        self._other_workers_work = 0.0

    @property
    def bound(self) -> float:
        return min([super().bound, *self._pending.values()])

    @property
    def is_open(self) -> bool:
        is_waiting = (
            bool(self._pending)
            and self._unsplittable_bound > -np.inf
            and not self._progress.finished
        )
        return is_waiting or super().is_open

    def run(self, node_count: float = np.inf) -> None:
        last = self._node_count + node_count
        while self._node_count < last and self.is_open:
            if self._can_use_workers():
                self._send_tasks()
            elif super().is_open:
                self._solve_next()
            if self._pending:
                self._collect(
                    0.0 if super().is_open and not self._can_use_workers() else _POLL_SECONDS
                )
        if not self.is_open:
            self.close()

    def close(self) -> None:
        if self._pending:
            self._channel.close()

    @cached_property
    def _channel(self) -> TaskChannel:
        search = self._search
        options = replace(search.options, workers=None)
        build = partial(
            WorkerTree, self._heuristics.setup, search.problem, options, self._solver_factory
        )
        self._cuts.clear()  # the problem has them
        return self._workers.channel(WorkerStates(build))

    @property
    def _node_work(self) -> float:
        return (self.work + self._other_workers_work) / self._node_count

    @property
    def _is_full(self) -> bool:
        return len(self._queue) >= self._capacity

    def _can_use_workers(self) -> bool:
        are_nodes_expensive = (
            self._node_count > 0 and self._node_work >= self._workers.least_node_work
        )
        return are_nodes_expensive and self._heuristics.can_use_workers()

    def _may_strong_branch(self) -> bool:
        total = self.work + self._other_workers_work
        allowed = STRONG_BRANCHING_OFFSET + STRONG_BRANCHING_SHARE * total
        return self._strong_branching_work <= allowed

    def _send_tasks(self) -> None:
        channel, max_pending, progress = self._channel, self._workers.max_pending, self._progress
        while len(self._pending) < max_pending and (nodes := self._select_nodes()):
            open_count = len(self._queue) + len(self._plunge) + len(self._pending) + 1
            backlog = open_count / self._workers.size
            task = SubtreeTask(
                self._heuristics.snapshot(),
                nodes,
                _SHORT_TASK_WORK if backlog < 1 else _TASK_WORK,
                backlog,
                max(1.0, np.floor((progress.node_limit - progress.nodes) / max_pending)),
                self._brancher.pseudocosts.copy(),
                tuple(self._cuts),
                self._may_strong_branch(),
                self._is_full,
            )
            self._pending[task] = min(node.value for node in nodes)
            channel.send(task)
        self._search.prove(Bound(self.bound), "Pruning")

    def _select_nodes(self) -> list[Node]:
        """One task's nodes: the plunge's next node or the best, and its share of the next best."""
        per_task = 1 if self._is_full else len(self._queue) // self._workers.max_pending
        count = max(1, min(per_task, _STARTING_SHARE * _TASK_WORK // max(self._node_work, 1.0)))
        nodes: list[Node] = []
        while len(nodes) < count and (self._plunge or self._queue):
            is_plunging = self._plunge and not (nodes and self._queue)
            node = self._plunge.pop() if is_plunging else heapq.heappop(self._queue)
            if not self._prunes(Bound(node.value)):
                nodes.append(replace(node, box=node.box & self._search.problem.box))
        return nodes

    def _collect(self, seconds: float) -> None:
        """Merge one result, if any arrives in time. One that exceeds the node limit is dropped."""
        search, progress = self._search, self._progress
        if progress.finished or (returned := self._channel.receive(seconds)) is None:
            return
        task, result = returned
        if result is None or progress.nodes + result.node_count > progress.node_limit:
            for node in task.nodes:
                heapq.heappush(self._queue, node)
            del self._pending[task]
            return
        self._merge(result)
        del self._pending[task]
        search.prove(Bound(self.bound), "Pruning")
        search.examine_incumbent()
        progress.rounds += result.node_count - len(result.rounds)
        for point, row_count in result.rounds:
            if not progress.budget.interrupted:
                self._observe(point, row_count)

    def _merge(self, result: SubtreeResult) -> None:
        progress, share = self._progress, result.work / self._workers.size
        self._heuristics.merge(result.heuristic_result)
        self._search.discard(result.closed)
        self._unsplittable_bound = min(self._unsplittable_bound, result.unsplittable_bound)
        self._node_count += result.node_count
        self.work += share
        self._other_workers_work += result.work - share
        self._strong_branching_work += result.strong_branching_work
        self._brancher.pseudocosts += result.pseudocosts
        progress.nodes += result.node_count
        progress.work += result.work
        add_counts(progress.families, result.families)
        has_room = len(self._queue) < WARM_NODES
        nodes = [
            replace(node, recency=next(self._recency), warm=node.warm if has_room else None)
            for node in result.open_nodes
        ]
        self._enqueue(nodes, result.open_nodes[0].warm if nodes else None)

    def _observe(self, point: Floats, row_count: int) -> Cuts | None:
        if (cuts := super()._observe(point, row_count)) is not None:
            self._cuts.append(cuts)
        return cuts
