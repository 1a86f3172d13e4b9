"""Builds the engines' trees: serial, on threads that share a queue, or distributed in tasks."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.parallel.distributed_tree import DistributedTree
from pyomo_polycuts.search.parallel.heuristics import ParallelHeuristics
from pyomo_polycuts.search.parallel.threaded_tree import ThreadedTree
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.interval_nodes import INTERVAL_METHOD, interval_nodes
from pyomo_polycuts.search.tree.lp_nodes import LpNodes
from pyomo_polycuts.search.tree.moment_nodes import MomentNodes


def tree_of_moments(
    search: Search, cuts: Sequence[str | Separator], method: str = "branch-and-cut"
) -> Tree:
    """A user's separator may keep a state, so it is only ever called in the user's thread."""
    heuristics = search.heuristics
    if not isinstance(heuristics, ParallelHeuristics) or any(
        not isinstance(name, str) for name in cuts
    ):
        return Tree(search, MomentNodes(search, cuts), method)

    def backlog() -> float:
        """With workers available, only the first node is solved here."""
        return 1 / heuristics.workers.size if heuristics.can_use_workers() else math.inf

    nodes = MomentNodes(search, cuts, True, backlog)
    return DistributedTree(search, nodes, method, partial(_moment_nodes, cuts), heuristics)


def tree_of_lps(search: Search, relaxation: Relaxation, method: str) -> Tree:
    """``relaxation`` is the root's, with its cuts and without moment blocks."""
    nodes, lp, heuristics = (
        LpNodes(search, relaxation).use_root_cuts(),
        relaxation.lp,
        search.heuristics,
    )
    if not isinstance(heuristics, ParallelHeuristics):
        return Tree(search, nodes, method)
    if heuristics.workers.shares_memory:
        thread_count = 1 if search.options.has_callback else heuristics.workers.size
        return ThreadedTree(search, nodes, method, thread_count)
    nodes_factory = partial(_lp_nodes, relaxation.problem, lp.cost, lp.rows, lp.box, nodes.pool)
    return DistributedTree(search, nodes, method, nodes_factory, heuristics)


def tree_of_intervals(search: Search) -> Tree | None:
    """Its nodes are too cheap to be sent to other processes. None if it does not suit the model."""
    if (nodes := interval_nodes(search)) is None:
        return None
    heuristics = search.heuristics
    if isinstance(heuristics, ParallelHeuristics) and heuristics.workers.shares_memory:
        return ThreadedTree(search, nodes, INTERVAL_METHOD, heuristics.workers.size, nodes)
    return Tree(search, nodes, INTERVAL_METHOD, space=nodes)


def _moment_nodes(
    cuts: Sequence[str | Separator], search: Search, backlog: Callable[[], float]
) -> MomentNodes:
    """The node solver of a worker, which never solves the root."""
    return MomentNodes(search, cuts, False, backlog)


def _lp_nodes(
    problem: Problem,
    cost: Floats,
    rows: Rows,
    box: Box,
    pool: tuple[Rows, Floats],
    search: Search,
    _backlog: object,
) -> LpNodes:
    """A worker's node solver. The same problem has the same columns, so the root's rows hold."""
    relaxation = Relaxation(problem, moments=False)
    relaxation.lp = LinearProgram(cost, rows, box, relaxation.linear)
    return LpNodes(search, relaxation).use_root_cuts(pool)
