"""The engine that ends most small models before anything dear has been built."""

import numpy as np

from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels import IS_COMPILED
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.lp_nodes import LpNodes

#: The most variables and terms.
_MOST_VARIABLES, _MOST_TERMS = 160, 1200
#: Its nodes are weak and cheap, so a smaller allowance of nodes is better spent on a strong root.
_FEWEST_NODES = 100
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
        is_allowed = IS_COMPILED and not shape.wants_rounds and shape.node_limit >= _FEWEST_NODES
        return "branch-and-bound" if is_allowed and is_small_problem(shape.problem) else None

    def run(self, search: Search, shape: Shape) -> None:
        progress, context = search.progress, search.heuristics.context
        search.heuristics.round_point(ReferencePoint(search.start, search.problem.box))
        own = search.restated(shape.convex)
        own.narrow(own.propagated(own.problem.box))
        if progress.finished:
            return
        points = [] if context.best is None else [own.problem.extended(context.best)]
        points = [own.problem.box.clip(point) for point in points]
        tree = Tree(
            own, LpNodes(own, Relaxation(own.problem, moments=False)).use_tangents_at(points)
        )
        last_work, last_gap = _FIRST_WORK, np.inf
        while tree.is_open and tree.work < min(last_work, _MOST_WORK):
            tree.step()
            if tree.bound == -np.inf and tree.work > _UNBOUNDED_WORK:
                return
            if (gap := progress.value - tree.bound) < last_gap / 2:
                last_work, last_gap = max(last_work, tree.work + _WORK_PER_HALVING), gap


def is_small_problem(problem: Problem) -> bool:
    return problem.variable_count <= _MOST_VARIABLES and problem.term_count <= _MOST_TERMS
