"""The tree of a solve that has a crew. It hands its nodes out, and takes back what is left."""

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
    FREE_TRIAL_WORK,
    TRIAL_SHARE,
    WARM_NODES,
    Node,
    Tree,
)
from pyomo_polycuts.search.tree.node_solver import NodeSolver

#: The work of a task: enough to repay its journey, and little while workers wait for nodes.
_TASK_WORK, _SHORT_TASK_WORK = 200, 25
#: A task starts with this share of the nodes that it will solve. With a single node it would
#: spend itself deep in one subtree, and leave the bound where it was.
_STARTING_SHARE = 0.25
#: A wait for workers looks at the limits this often.
_POLL_SECONDS = 0.05


class DistributedTree(Tree):
    """A node that is out stays in the bound until its harvest is in. If that is lost, it is queued
    again. Without help the tree solves nodes itself, as it always does the first.

    Its ``work`` is that of one worker, so that a race shares out time as it does without a crew.
    """

    def __init__(
        self,
        search: Search,
        solver: NodeSolver,
        method: str,
        recipe: NodeSolverFactory,
        heuristics: ParallelHeuristics,
    ) -> None:
        super().__init__(search, solver, method)
        self._recipe, self._heuristics, self._workers = recipe, heuristics, heuristics.workers
        #: The tasks that are out, with the least bound of their nodes.
        self._out: dict[SubtreeTask, float] = {}
        self._cuts: list[Cuts] = []
        #: What the other workers have done besides ``work``.
        self._further_work = 0.0

    @property
    def bound(self) -> float:
        return min([super().bound, *self._out.values()])

    @property
    def is_open(self) -> bool:
        is_waiting = bool(self._out) and self._stuck > -np.inf and not self._progress.finished
        return is_waiting or super().is_open

    def run(self, node_count: float = np.inf) -> None:
        last = self._node_count + node_count
        while self._node_count < last and self.is_open:
            if self._has_help():
                self._hand_out()
            elif super().is_open:
                self._solve_next()
            if self._out:
                self._collect(0.0 if super().is_open and not self._has_help() else _POLL_SECONDS)
        if not self.is_open:
            self.close()

    def close(self) -> None:
        if self._out:
            self._line.close()

    @cached_property
    def _line(self) -> TaskChannel:
        search = self._search
        options = replace(search.options, workers=None)
        build = partial(WorkerTree, self._heuristics.setting, search.problem, options, self._recipe)
        self._cuts.clear()  # the problem has them
        return self._workers.line(WorkerStates(build))

    @property
    def _node_work(self) -> float:
        return (self.work + self._further_work) / self._node_count

    @property
    def _is_full(self) -> bool:
        return len(self._queue) >= self._capacity

    def _has_help(self) -> bool:
        is_worth_it = self._node_count > 0 and self._node_work >= self._workers.least_node_work
        return is_worth_it and self._heuristics.has_help()

    def _may_try(self) -> bool:
        return self._trial_work <= FREE_TRIAL_WORK + TRIAL_SHARE * (self.work + self._further_work)

    def _hand_out(self) -> None:
        line, window, progress = self._line, self._workers.window, self._progress
        while len(self._out) < window and (nodes := self._draw()):
            open_count = len(self._queue) + len(self._plunge) + len(self._out) + 1
            backlog = open_count / self._workers.size
            task = SubtreeTask(
                self._heuristics.snapshot(),
                nodes,
                _SHORT_TASK_WORK if backlog < 1 else _TASK_WORK,
                backlog,
                max(1.0, np.floor((progress.node_limit - progress.nodes) / window)),
                self._brancher.pseudocosts.copy(),
                tuple(self._cuts),
                self._may_try(),
                self._is_full,
            )
            self._out[task] = min(node.value for node in nodes)
            line.send(task)
        self._search.prove(Bound(self.bound), "Pruning")

    def _draw(self) -> list[Node]:
        """The nodes for one task: a plunge's next or the best, and its share of the next best."""
        fair = 1 if self._is_full else len(self._queue) // self._workers.window
        count = max(1, min(fair, _STARTING_SHARE * _TASK_WORK // max(self._node_work, 1.0)))
        nodes: list[Node] = []
        while len(nodes) < count and (self._plunge or self._queue):
            is_plunging = self._plunge and not (nodes and self._queue)
            node = self._plunge.pop() if is_plunging else heapq.heappop(self._queue)
            if not self._prunes(Bound(node.value)):
                nodes.append(replace(node, box=node.box & self._search.problem.box))
        return nodes

    def _collect(self, seconds: float) -> None:
        """Take in one task, if any comes back in time. Its nodes may not pass the node limit."""
        search, progress = self._search, self._progress
        if progress.finished or (returned := self._line.receive(seconds)) is None:
            return
        task, result = returned
        if result is None or progress.nodes + result.node_count > progress.node_limit:
            for node in task.nodes:
                heapq.heappush(self._queue, node)
            del self._out[task]
            return
        self._take_in(result)
        del self._out[task]
        search.prove(Bound(self.bound), "Pruning")
        search.examine_best_point()
        progress.rounds += result.node_count - len(result.rounds)
        for point, row_count in result.rounds:
            if not progress.budget.interrupted:
                self._observe(point, row_count)

    def _take_in(self, result: SubtreeResult) -> None:
        progress, share = self._progress, result.work / self._workers.size
        self._heuristics.take_in(result.findings)
        self._search.discard(result.closed)
        self._stuck = min(self._stuck, result.stuck)
        self._node_count += result.node_count
        self.work += share
        self._further_work += result.work - share
        self._trial_work += result.trial_work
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
