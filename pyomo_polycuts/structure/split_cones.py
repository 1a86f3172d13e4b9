"""Splitting a long second-order cone into short ones, which far fewer tangents approximate."""

from functools import partial

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.cone_rows import NEAR_APEX
from pyomo_polycuts.structure.quadratic_forms import side_signs

#: A cone is long from this many squares on.
_LONG = 6


def with_split_cones(problem: Problem) -> Problem:
    """Write a1 x1**2 + a2 x2**2 + ... <= b z**2, for z >= 0, with a new variable s for each square.

    The new rows are a x**2 <= s z, and that the sum of all s is at most b z.
    """
    count, signs = len(problem.rows), side_signs(problem.sides)
    owners, table, values = problem.rows.terms()
    values, lengths = values * signs[owners], problem.rows.term_counts
    square = (monomials.degrees(table) == 2) & (table[:, 0] == table[:, min(1, table.shape[1] - 1)])
    is_axis = square & (values < 0) & (np.append(problem.box.lower, 0.0)[table[:, 0]] >= 0)
    wanted = (sums(owners, is_axis, count) == 1) & (problem.sides.finite_magnitude == 0)
    wanted &= (sums(owners, square & (values > 0), count) == lengths - 1) & (lengths > _LONG)
    if not wanted.any():
        return problem
    axes, terms = (
        np.flatnonzero(wanted[owners] & is_axis),
        np.flatnonzero(wanted[owners] & ~is_axis),
    )
    cones, numbers = np.searchsorted(owners[axes], owners[terms]), np.arange(len(terms))
    x, z, s = table[terms, 0], table[axes, 0][cones], problem.variable_count + numbers
    pairs = np.vstack([np.column_stack([x, x]), np.column_stack([s, z])])
    short = Polynomials.from_terms(
        len(s), np.tile(numbers, 2), pairs, np.append(values[terms], -np.ones(len(s)))
    )
    totals = Polynomials.from_terms(len(axes), cones, s[:, None], np.ones(len(s)))
    totals += Polynomials.affine(np.zeros(len(axes)), values[axes], table[axes, 0])
    shares = partial(_shares, values[terms], x, z)
    split = problem.with_only_rows(~wanted).with_variables(Box.full(len(s), 0), False, shares)
    split = split.with_rows(short, Box.full(len(s), upper=0))
    return split.with_rows(totals, Box.full(len(axes), upper=0), problem.slacks[wanted] / NEAR_APEX)


def _shares(weights: Floats, x: Ints, z: Ints, point: Floats) -> Floats:
    return weights * point[x] ** 2 / np.where(point[z] > 0, point[z], np.inf)
