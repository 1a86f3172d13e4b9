"""Shrinking the coefficients of binary variables that switch an inequality off.

Beside a needlessly large M, the rest of the row falls below the tolerances of LP and MILP solvers.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask, sums
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.structure.quadratic_forms import side_signs
from pyomo_polycuts.tightening.fbbt import Propagator

#: A coefficient is big at this many times those of its row's other kinds of term.
_BIG = 1e4


class ShrinkBigM:
    """Cut the big coefficients of binary variables down to the most that their row can miss by.

    If a row's greatest value passes its side by e, a term c b with |c| >= e either takes its
    greatest value or makes the row hold. So |c| can be e, and the feasible points are the same.
    """

    name = "big M"
    keeps_meaning = True
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        if not problem.integer.any():
            return None
        signs = side_signs(problem.sides)
        owners, table, values = problem.rows.terms()
        big = _big_terms(problem) & (signs[owners] != 0)
        box = Propagator(problem).tighten(problem.box) if big.any() else None
        if box is None:
            return None
        needed = _greatest_misses(problem, problem.box.where(problem.binary, box))[owners]
        big &= np.abs(values) > 2 * needed
        if not big.any():
            return None
        # The row's constant moves to the side, where it cancels against the old coefficients.
        moved = (monomials.degrees(table) == 0) & np.isin(owners, owners[big])
        shrunk = np.where(big, np.copysign(needed, values), values * ~moved)
        ends = np.where(signs > 0, problem.sides.upper, problem.sides.lower)
        changes = {row: [ends[row]] for row in owners[big].tolist()}
        for term in np.flatnonzero(moved | big & (signs[owners] * values > 0)).tolist():
            changes[owners[term]] += [shrunk[term], -values[term]]
        ends[list(changes)] = [math.fsum(parts) for parts in changes.values()]
        sides = Box(
            np.where(signs < 0, ends, problem.sides.lower),
            np.where(signs > 0, ends, problem.sides.upper),
        )
        rows = Polynomials.from_terms(len(sides), owners, table, shrunk)
        return Reduced.in_place(replace(problem, rows=rows, sides=sides))


def _big_terms(problem: Problem) -> Mask:
    """Marks the terms c b that dwarf the terms of their row which are not of that form."""
    owners, table, values = problem.rows.terms()
    degrees = monomials.degrees(table)
    switches = (degrees == 1) & np.append(problem.binary, False)[table[:, 0]]
    others = np.zeros(len(problem.rows))
    np.maximum.at(others, owners, np.abs(values) * (~switches & (degrees > 0)))
    return switches & (others[owners] > 0) & (np.abs(values) >= _BIG * others[owners])


def _greatest_misses(problem: Problem, box: Box) -> Floats:
    """For each one-sided row, a positive whole number that it misses its side by at most."""
    signs, count = side_signs(problem.sides), len(problem.rows)
    owners, table, values = problem.rows.terms()
    sides = problem.sides.scaled(signs).upper
    with np.errstate(over="ignore", invalid="ignore"):
        tops = monomial_ranges(table, box).scaled(signs[owners] * values).upper
        mass = sums(owners, np.abs(tops), count) + np.abs(sides)
        misses = sums(owners, tops, count) - sides + ROUNDING * problem.rows.term_counts * mass
    return np.maximum(1, np.ceil(np.where(np.isnan(misses), np.inf, misses)))
