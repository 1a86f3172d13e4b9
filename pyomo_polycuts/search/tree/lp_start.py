"""From a problem to the first node of its LP tree."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Search, has_huge_bound
from pyomo_polycuts.search.parallel.trees import tree_of_lps
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.root import QUICK, Root
from pyomo_polycuts.structure.convex_forms import convex_form
from pyomo_polycuts.structure.monotonicity import nonconvex_links
from pyomo_polycuts.structure.products import nonconvex_products

#: Allowances for rounding grow with the bounds, so the root is restarted if a huge bound falls to
#: this share of its size.
_RESTART_SHARE = 0.1
#: Tangents do not depend on the box, so a convex problem gives little work to OBBT.
_CONVEX_OBBT_WORK = 40
#: Odd cycles are sought if the objective has this many products of two binaries.
_MIN_BINARY_PRODUCTS = 20


@dataclass(frozen=True)
class LpStart:
    """A tree, the relaxation of its root, and the search on their restated problem."""

    search: Search
    relaxation: Relaxation
    tree: Tree


def start_lp_tree(search: Search, shape: Shape, passes: int = QUICK.passes) -> LpStart | None:
    """The tree on the problem with convex forms as squares; None if its root has ended the run."""
    search.run_initial_heuristics(has_lp=True)
    convex = shape.convex
    while True:
        before, restated = search.problem, search.restated(convex)
        relaxation = lp_root(restated, passes)
        if relaxation is None:
            return None
        if not _has_huge_bound_shrunk(before, restated.problem.box[: before.variable_count]):
            return LpStart(
                restated, relaxation, tree_of_lps(restated, relaxation, search.progress.method)
            )
        search.adopt_box(restated)
        convex = convex_form(search.problem)


def lp_root(search: Search, passes: int) -> Relaxation | None:
    """The relaxation for a tree to start from, or None if the root has ended the run."""
    problem, effort = search.problem, replace(QUICK, passes=passes)
    pairs = problem.objective.table[monomials.degrees(problem.objective.table) == 2]
    has_binary_graph = (
        np.count_nonzero(np.append(problem.binary, True)[pairs].all(axis=1)) >= _MIN_BINARY_PRODUCTS
    )
    extra = ["odd_cycle"] if has_binary_graph else []
    if not len(nonconvex_products(problem)):
        extra.append("cone")
        if not nonconvex_links(problem).any() and not has_huge_bound(problem).any():
            effort = replace(effort, obbt_work=_CONVEX_OBBT_WORK, stall_rounds=2)
    root = Root(search, ("tangent", "perspective", *extra), effort)
    root.run()
    return None if search.progress.finished else root.strongest


def _has_huge_bound_shrunk(before: Problem, box: Box) -> bool:
    return bool(
        (box.magnitude < _RESTART_SHARE * before.box.finite_magnitude)[has_huge_bound(before)].any()
    )
