"""Finding the pairs of variables of which one must be zero."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.problem import Problem


def complementary_pairs(problem: Problem) -> Ints:
    """The variables of the rows that say x y = 0, or x y <= 0 for non-negative x and y."""
    owners, table, values = problem.rows.terms()
    alone = (problem.rows.term_counts[owners] == 1) & (monomials.degrees(table) == 2)
    if not alone.any():
        return np.zeros((0, 2), np.int64)
    pairs, sides = table[alone, :2], problem.sides[owners[alone]].scaled(np.sign(values[alone]))
    never_negative = (sides.lower == 0) | (problem.box.lower[pairs] >= 0).all(axis=1)
    return pairs[(sides.upper == 0) & never_negative & (pairs[:, 0] != pairs[:, 1])]
