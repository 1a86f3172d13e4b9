"""The branch-and-bound tree. Its loop is compiled, and Python enters it for a stretch of nodes."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.kernels.tree.brancher import Brancher
from pyomo_polycuts.kernels.tree.node import root_record
from pyomo_polycuts.kernels.tree.node_queue import NodeQueue
from pyomo_polycuts.kernels.tree.pseudocosts import Pseudocosts
from pyomo_polycuts.kernels.tree.splits import Splits
from pyomo_polycuts.kernels.tree.strong_branching import StrongBranching
from pyomo_polycuts.kernels.tree.worker import TreeWorker
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.candidates import Candidates, ranked_point
from pyomo_polycuts.search.tree.nodes import Nodes
from pyomo_polycuts.search.tree.space import FullSpace, Space
from pyomo_polycuts.structure.complementarity import complementary_pairs

#: Once the open nodes take this many bytes, the search goes depth first and they stop growing.
NODE_MEMORY = 400e6
#: A stretch takes this share of the tree's work so far, up to the second number.
_STRETCH_SHARE, LONGEST_STRETCH = 0.25, 10.0
#: A tree that can have no bound ends when it has doubled its work, and added this much, in vain.
_PATIENCE = 500
#: The work of the Python part of a step.
_STEP_WORK = 0.1


class Tree:
    """Covers the search's box with nodes. It is a ``BoundingStrategy``."""

    def __init__(
        self,
        search: Search,
        nodes: Nodes,
        method: str = "branch-and-cut",
        thread_count: int = 1,
        space: Space | None = None,
    ) -> None:
        self._space = space or FullSpace(search)
        self.method, self.work, problem = method, 0.0, self._space.problem
        self._search, self._progress, self._nodes = search, search.progress, nodes
        self._queue = NodeQueue(problem.variable_count, NODE_MEMORY, thread_count)
        self._queue.add_records(root_record(problem.box)[None, :], False)
        self._splits = Splits(problem.box, problem.integer, self._space.nonlinear)
        self._pairs = complementary_pairs(problem)
        self._pseudocosts = Pseudocosts(problem.variable_count)
        self._pseudocost_table = np.asarray(self._pseudocosts.table)
        self._candidates, self._counted_nodes = Candidates(search), 0
        #: The cutoff and the work when the tree last had a hope of a bound, or a better point.
        self._last_success = (np.inf, 0.0)
        self._worker = self._new_worker(0)

    @property
    def bound(self) -> float:
        # Another thread may move a node from the first to the second, so the order matters.
        return float(min(self._queue.open_bound, self._queue.unsplit_bound))

    @property
    def is_open(self) -> bool:
        """Whether the run goes on, and some node is left that is worth solving."""
        return self._queue.open_bound < np.inf and self._has_purpose

    @property
    def _has_purpose(self) -> bool:
        """With a node that can be neither bounded nor split, the others can only give points."""
        if not self._space.seeks_points and self._queue.unsplit_bound <= self._progress.bound:
            return False
        is_hopeful = self.work <= 2 * self._last_success[1] + _PATIENCE
        return (is_hopeful or self._queue.unsplit_bound > -np.inf) and not self._progress.finished

    def run(self) -> None:
        while self.is_open:
            self.step()

    def step(self) -> None:
        """Solve a stretch of nodes, which is one node with a callback, and report on it."""
        search, progress, worker = self._search, self._progress, self._worker
        self._synchronise()
        work, own_work, node_count = progress.work, worker.work, worker.node_count
        most_nodes = 1 if search.options.has_callback else self._nodes.stretch
        worker.run(self._stretch_work, most_nodes, self._candidates.urgent_rank)
        progress.work += worker.work - own_work + _STEP_WORK
        self.work += progress.work - work
        self._prove()
        self._candidates.search_from(ranked_point(worker.candidate, self._space))
        self._prove()
        if search.seeks_points:
            search.examine_incumbent()
        if worker.node_count > node_count:
            progress.rounds += worker.node_count - node_count - 1
            reference = self._space.reference(
                np.array(worker.solver.point), self._space.problem.box
            )
            self._observe(reference.point, worker.solver.row_count)

    def close(self) -> None:
        """It holds nothing but memory."""

    @property
    def _stretch_work(self) -> float:
        return min(_STRETCH_SHARE * self.work + _STEP_WORK, LONGEST_STRETCH)

    def _new_worker(self, number: int) -> TreeWorker:
        solver = self._nodes.new_solver(self._synchronise)
        fbbt, written = self._space.new_propagators()
        strong = StrongBranching(solver, fbbt, self._nodes.watch)
        brancher = Brancher(self._splits, self._pairs, self._space.poles, self._pseudocosts, strong)
        return TreeWorker(self._queue, number, brancher, written)

    def _synchronise(self) -> None:
        """Count the queue's nodes in the progress, and give the queue the cutoff and the limit."""
        progress, queue, node_count = self._progress, self._queue, self._queue.node_count
        progress.nodes += node_count - self._counted_nodes
        self._counted_nodes = node_count
        queue.node_limit = node_count + progress.node_limit - progress.nodes
        self._search.discard(Bound(progress.cutoff))
        queue.lower_cutoff(progress.cutoff)

    def _prove(self) -> None:
        self._synchronise()
        if self._queue.unsplit_bound > -np.inf or self._progress.value < self._last_success[0]:
            self._last_success = (self._progress.cutoff, self.work)
        bound = self.bound
        self._search.rely_on(self._queue.rigorous)
        self._search.prove(Bound(bound), "Pruning")

    def _observe(self, point: Floats, row_count: int) -> Cuts | None:
        """End a node's round. Returns the cuts that this has added."""
        if (cuts := self._search.observe(point, row_count)) is not None:
            self._nodes.require(cuts)
        return cuts
