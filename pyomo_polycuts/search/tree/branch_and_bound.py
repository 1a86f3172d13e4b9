"""The branch-and-bound tree: best bound first, with plunging."""

import heapq
import itertools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.branching import Brancher, Child, Origin
from pyomo_polycuts.search.tree.node_solver import Evaluation, NodeSolver

#: A plunge goes on while its bound is within this share of the gap from the best open bound.
_PLUNGE_GAP_SHARE = 0.35
#: Once the open nodes take this many bytes, the search goes depth first and they stop growing.
_MEMORY = 400e6
#: Only this many open nodes keep their warm starts.
WARM_NODES = 200
#: What a node takes besides its box.
_NODE_BYTES = 600
#: A node is solved again without branching if tightening cut off its point and this share of a
#: range.
_RESOLVE_SHRINKAGE = 0.3
#: Strong branching may take this much work, plus this share of all the tree's work.
STRONG_BRANCHING_OFFSET, STRONG_BRANCHING_SHARE = 100, 0.5
#: Without a gap to measure it by, a plunge ends after this many nodes.
_LONGEST_PLUNGE = 200
#: At an integral point, heuristics may use this multiple of their usual share of the work.
_INTEGRAL_URGENCY = 2
#: A point that violates its products by less than this may be feasible as it is.
_EXACT_TOLERANCE = 1e-6
#: If it is not feasible, heuristics that start from it may use this multiple of their share.
_EXACT_URGENCY = 3


@dataclass(order=True, slots=True)
class Node:
    value: float
    recency: int
    box: Box = field(compare=False)
    origin: Origin | None = field(compare=False, default=None)
    warm: Any = field(compare=False, default=None)


class Tree:
    """Covers the search's box with nodes. It is a ``BoundingStrategy``."""

    def __init__(self, search: Search, solver: NodeSolver, method: str = "branch-and-cut") -> None:
        self.method = method
        self._search, self._progress, self._solver = search, search.progress, solver
        self._brancher = Brancher(
            search.problem, solver.reliability, self._estimate, self._may_strong_branch
        )
        self._recency = itertools.count(0, -1)
        self._queue = [Node(-np.inf, next(self._recency), search.problem.box)]
        self._plunge: list[Node] = []
        self._capacity = _MEMORY / (2 * search.problem.box.lower.nbytes + _NODE_BYTES)
        self._node_count = 0
        self._assignments: set[int] = set()
        self.work = self._strong_branching_work = 0.0
        #: The least bound of the nodes that could not be split.
        self._unsplittable_bound = np.inf

    @property
    def bound(self) -> float:
        return min(
            self._unsplittable_bound,
            *(node.value for node in self._queue[:1] + self._plunge),
            np.inf,
        )

    @property
    def is_open(self) -> bool:
        """Whether the run goes on, and some node is left whose solving could raise the bound."""
        nodes_left = bool(self._queue or self._plunge) and self._unsplittable_bound > -np.inf
        return nodes_left and not self._progress.finished

    def run(self, node_count: float = np.inf) -> None:
        last = self._node_count + node_count
        while self._node_count < last and self.is_open:
            self._solve_next()

    def step(self) -> None:
        self.run(1)

    def close(self) -> None:
        """There is nothing to release."""

    def _solve_next(self) -> None:
        node = self._plunge.pop() if self._plunge else heapq.heappop(self._queue)
        before = self._progress.work
        evaluation = self._process(node)
        self.work += self._progress.work - before
        self._search.prove(Bound(self.bound), "Pruning")
        if self._search.seeks_points:
            self._search.examine_incumbent()
        if evaluation is not None:
            self._observe(evaluation.point, evaluation.row_count)

    def _observe(self, point: Floats, row_count: int) -> Cuts | None:
        """End a node's round. Returns the cuts that this has added."""
        if (cuts := self._search.observe(point, row_count)) is not None:
            self._solver.require(cuts)
        return cuts

    def _process(self, node: Node) -> Evaluation | None:
        """Bound a node, and put its children in its place unless it is pruned."""
        search = self._search
        box = None if self._prunes(Bound(node.value)) else self._narrowed(node.box)
        if box is None:
            return None
        self._node_count += 1
        self._progress.nodes += 1
        evaluation = self._solver.evaluate(box, node.warm)
        known, solver = search.problem.known, type(self._solver).__name__
        known.check_bound(f"The bound of {solver}", box, evaluation.bound.value)
        if evaluation.bound.value < self._progress.cutoff:
            known.check_boxes(f"The box of {solver}", box, [evaluation.box], self._progress.cutoff)
        search.rely_on(evaluation.bound.rigorous)
        bound = Bound(max(evaluation.bound.value, node.value))
        if np.isfinite(node.value):
            self._brancher.record(node.origin, min(bound.value, self._progress.cutoff) - node.value)
        if search.seeks_points and not self._prunes(bound):
            self._find_points(evaluation)
        if not self._prunes(bound):
            self._branch(replace(evaluation, bound=bound), box)
        return evaluation

    def _prunes(self, bound: Bound) -> bool:
        if bound.value >= self._progress.cutoff:
            self._search.discard(bound)
            return True
        return False

    def _narrowed(self, box: Box) -> Box | None:
        return self._search.propagated(box & self._search.problem.box)

    def _estimate(self, box: Box) -> Bound:
        if self._progress.budget.expired:
            return NO_BOUND
        narrowed, before = self._narrowed(box), self._progress.work
        bound = Bound(np.inf) if narrowed is None else self._solver.estimate(narrowed)
        self._strong_branching_work += self._progress.work - before
        return bound

    def _may_strong_branch(self) -> bool:
        return (
            self._strong_branching_work
            <= STRONG_BRANCHING_OFFSET + STRONG_BRANCHING_SHARE * self.work
        )

    def _branch(self, evaluation: Evaluation, before: Box) -> None:
        warm = evaluation.warm if len(self._queue) < WARM_NODES else None
        nodes = []
        for child in self._children(evaluation, before):
            self._search.rely_on(child.bound.rigorous)
            value = max(child.bound.value, evaluation.bound.value)
            if not self._prunes(Bound(value)):
                nodes.append(Node(value, next(self._recency), child.box, child.origin, warm))
        self._enqueue(nodes, evaluation.warm)

    def _children(self, evaluation: Evaluation, before: Box) -> list[Child]:
        """What is left of a node whose box was ``before`` until it was evaluated."""
        box, point = evaluation.box.rounded(self._search.problem.integer), evaluation.point
        if (box.width < 0).any():
            return []
        if (box.excess(point) > 1e-6 * (1 + np.abs(point))).any() and (
            box.is_much_smaller(before, _RESOLVE_SHRINKAGE)
        ):
            # Tightening has cut the point off, which is as good as a branching.
            return [Child(box, None)]
        cutoff = self._progress.cutoff
        children = self._brancher.children(replace(evaluation, box=box), cutoff)
        if not children:
            self._keep_unsplittable(evaluation)
            return []
        known = self._search.problem.known
        known.check_boxes("Branching", box, [child.box for child in children])
        for child in children:
            known.check_bound("A trial branching", child.box, min(child.bound.value, cutoff))
        return children

    def _enqueue(self, nodes: list[Node], warm: Any) -> None:
        """A plunge may go on with the first node, which then always gets the warm start."""
        if len(self._queue) >= self._capacity:
            self._plunge += reversed(nodes)
            return
        if nodes and self._is_promising(nodes[0].value):
            self._plunge.append(nodes.pop(0))
            self._plunge[-1].warm = warm
        for node in nodes:
            heapq.heappush(self._queue, node)

    def _is_promising(self, value: float) -> bool:
        best, cutoff = self._queue[0].value if self._queue else value, self._progress.cutoff
        if np.isinf(cutoff) or np.isinf(best):
            return self._node_count % _LONGEST_PLUNGE != 0
        return value - best <= _PLUNGE_GAP_SHARE * (cutoff - best)

    def _keep_unsplittable(self, evaluation: Evaluation) -> None:
        """A node that cannot be split limits the tree's bound from then on."""
        if self._search.seeks_points:
            self._search.heuristics.round_point(ReferencePoint(evaluation.point, evaluation.box))
        self._unsplittable_bound = min(self._unsplittable_bound, evaluation.bound.value)

    def _find_points(self, evaluation: Evaluation) -> None:
        heuristics, reference = (
            self._search.heuristics,
            ReferencePoint(evaluation.point, evaluation.box),
        )
        integral = heuristics.context.is_integral(reference.point)
        exact = integral and evaluation.errors.max(initial=0.0) < _EXACT_TOLERANCE
        if exact and heuristics.context.offer(reference.point):
            return
        if exact and heuristics.is_due(_EXACT_URGENCY):
            heuristics.round_or_search(reference)
        if integral and heuristics.is_due(_INTEGRAL_URGENCY) and self._is_new(reference.point):
            heuristics.round_point(reference)
        heuristics.run_due(reference)

    def _is_new(self, point: Floats) -> bool:
        """Whether these values of the integers have not been met before."""
        known = len(self._assignments)
        self._assignments.add(hash((np.round(point[self._search.problem.integer]) + 0.0).tobytes()))
        return len(self._assignments) > known
