"""The engine that ends most small models before anything dear has been built."""

import numpy as np

from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels import IS_COMPILED
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.lp_nodes import LpNodes

FIRST_METHOD = "branch-and-bound"
#: The most variables and terms.
_MOST_VARIABLES, _MOST_TERMS = 160, 1200
#: Its nodes are weak, so it runs only with a node limit of this much, and uses about this share.
_FEWEST_NODES, _NODE_SHARE = 100, 0.1
#: Its work: at first, more for each halving of its gap, and at most.
_FIRST_WORK, _WORK_PER_HALVING, _MOST_WORK = 12, 8, 100
#: A tree without a bound is given up after this much work.
_UNBOUNDED_WORK = 2


class FirstTree:
    """One local solve, and a short search on McCormick rows and tangents, all in compiled code.

    The later engines keep its incumbent and its bound, but not its nodes.
    """

    is_final = False

    def method(self, shape: Shape) -> str | None:
        problem = shape.problem
        is_small = problem.variable_count <= _MOST_VARIABLES and problem.term_count <= _MOST_TERMS
        is_allowed = IS_COMPILED and not shape.wants_rounds and shape.node_limit >= _FEWEST_NODES
        return FIRST_METHOD if is_small and is_allowed else None

    def run(self, search: Search, shape: Shape) -> None:
        progress, context = search.progress, search.heuristics.context
        # A linear model gets its point from the LP, since its users expect a vertex.
        if search.problem.nonlinear.any():
            search.heuristics.round_point(ReferencePoint(search.start, search.problem.box))
        own = search.restated(shape.convex)
        own.narrow(own.propagated(own.problem.box))
        if progress.finished:
            return
        best = None if context.best is None else own.problem.extended(context.best)
        nodes = LpNodes(own, Relaxation(own.problem, moments=False)).use_tangents_at(best)
        nodes.stretch = most_nodes = _NODE_SHARE * shape.node_limit
        tree, last_work, last_gap = Tree(own, nodes), float(_FIRST_WORK), np.inf
        while tree.is_open and tree.work < last_work and progress.nodes < most_nodes:
            tree.step()
            if tree.bound == -np.inf and tree.work > _UNBOUNDED_WORK:
                return
            if (gap := progress.value - tree.bound) < last_gap / 2:
                last_work = min(max(last_work, tree.work + _WORK_PER_HALVING), _MOST_WORK)
                last_gap = gap
