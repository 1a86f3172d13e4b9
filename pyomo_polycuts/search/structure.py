"""Recognising which engine suits a problem."""

from enum import StrEnum

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.search.products import nonconvex_products, with_binary_products

#: A model is dense if it has this many products, and this share of all pairs of its variables.
_DENSE_COUNT = 150
_DENSE_SHARE = 0.15


class Engine(StrEnum):
    TABLES = "dynamic programming"
    CONVEX = "tangent cuts"
    MILP = "mixed-integer linear programming"
    SPATIAL = "branch-and-cut"
    MOMENTS = "branch-and-cut with moment blocks"


def recognise(problem: Problem) -> Engine:
    """The engine for a problem whose convex forms are sums of squares."""
    products = nonconvex_products(problem)
    if _is_dense(products):
        return Engine.MOMENTS
    if (problem.integer & (problem.box.width > 0)).any() and with_binary_products(problem):
        return Engine.MILP
    return Engine.SPATIAL if len(products) else Engine.CONVEX


def _is_dense(products: Ints) -> bool:
    """Whether moment blocks are likely to be much stronger than McCormick rows."""
    count = len(np.unique(products[products != PAD]))
    return len(products) >= max(_DENSE_COUNT, _DENSE_SHARE * count**2 / 2)
