"""The tree of a solve with a worker pool. It sends nodes to workers and merges their results."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.kernels.tree.node import BOUND_FIELD
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.parallel.heuristics import ParallelHeuristics
from pyomo_polycuts.search.parallel.protocol import TaskChannel
from pyomo_polycuts.search.parallel.subtrees import (
    NodesFactory,
    SubtreeResult,
    SubtreeTask,
    WorkerTree,
)
from pyomo_polycuts.search.parallel.worker_state import WorkerStates
from pyomo_polycuts.search.progress import add_counts
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.nodes import Nodes, PackedNodes

#: The work limit of a task: enough to outweigh its communication, and less while workers are idle.
_TASK_WORK, _SHORT_TASK_WORK = 200, 25
#: A task starts with this share of the nodes that it will solve. With a single node it would spend
#: all its work deep in one subtree, and not raise the global bound.
_STARTING_SHARE = 0.15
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
        nodes: Nodes,
        method: str,
        nodes_factory: NodesFactory,
        heuristics: ParallelHeuristics,
    ) -> None:
        super().__init__(search, nodes, method)
        self._nodes_factory = nodes_factory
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
        return (bool(self._pending) and self._has_purpose) or super().is_open

    def step(self) -> None:
        """Go on until some nodes are solved, here or by a worker."""
        node_count = self._queue.node_count
        while self._queue.node_count == node_count and self.is_open:
            if self._can_use_workers():
                self._send_tasks()
            elif super().is_open:
                super().step()
            if self._pending:
                is_busy = super().is_open and not self._can_use_workers()
                self._collect(0.0 if is_busy else _POLL_SECONDS)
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
            WorkerTree, self._heuristics.setup, search.problem, options, self._nodes_factory
        )
        self._cuts.clear()  # the problem has them
        return self._workers.channel(WorkerStates(build))

    @property
    def _node_work(self) -> float:
        return (self.work + self._other_workers_work) / self._queue.node_count

    def _can_use_workers(self) -> bool:
        are_nodes_expensive = (
            self._queue.node_count > 0 and self._node_work >= self._workers.least_node_work
        )
        return are_nodes_expensive and self._heuristics.can_use_workers()

    def _send_tasks(self) -> None:
        channel, max_pending, progress = self._channel, self._workers.max_pending, self._progress
        self._synchronise()
        while len(self._pending) < max_pending and len(records := self._take_for_task()):
            backlog = (len(self._queue) + len(self._pending) + 1) / self._workers.size
            task = SubtreeTask(
                self._heuristics.snapshot(),
                PackedNodes.of(records, self._nodes),
                _SHORT_TASK_WORK if backlog < 1 else _TASK_WORK,
                backlog,
                max(1.0, np.floor((progress.node_limit - progress.nodes) / max_pending)),
                self._pseudocost_table.copy(),
                tuple(self._cuts),
                self._queue.is_full,
            )
            self._pending[task] = float(records[:, BOUND_FIELD].min())
            channel.send(task)
        self._prove()

    def _take_for_task(self) -> Floats:
        """One task's nodes: the plunge's next node or the best, and its share of the next best."""
        per_task = 1 if self._queue.is_full else len(self._queue) // self._workers.max_pending
        affordable = int(_STARTING_SHARE * _TASK_WORK / self._node_work)
        return self._queue.take_records(max(1, min(per_task, affordable)))

    def _collect(self, seconds: float) -> None:
        """Merge one result, if any arrives in time. One that exceeds the node limit is dropped."""
        search, progress = self._search, self._progress
        if progress.finished or (returned := self._channel.receive(seconds)) is None:
            return
        task, result = returned
        if result is None or progress.nodes + result.node_count > progress.node_limit:
            self._queue.add_records(task.nodes.records_for(self._nodes), False)
            del self._pending[task]
            return
        self._merge(result)
        del self._pending[task]
        self._prove()
        search.examine_incumbent()
        progress.rounds += result.node_count - len(result.rounds)
        for point, row_count in result.rounds:
            if not progress.budget.interrupted:
                self._observe(point, row_count)

    def _merge(self, result: SubtreeResult) -> None:
        progress, queue, share = self._progress, self._queue, result.work / self._workers.size
        self._heuristics.merge(result.heuristic_result)
        self._search.discard(result.closed)
        queue.unsplit_bound = min(queue.unsplit_bound, result.unsplittable_bound)
        queue.node_count += result.node_count
        self.work += share
        self._other_workers_work += result.work - share
        self._pseudocost_table += result.pseudocosts
        progress.work += result.work
        add_counts(progress.families, result.families)
        queue.add_records(result.open_nodes.records_for(self._nodes), True)

    def _observe(self, point: Floats, row_count: int) -> Cuts | None:
        if (cuts := super()._observe(point, row_count)) is not None:
            self._cuts.append(cuts)
        return cuts
