"""Completing squares, so that propagation sees (x - c)**2 where a row has x**2 - 2 c x."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials

#: A centre past this size would cost too many digits.
_FARTHEST = 1e4


def completed_squares(rows: Polynomials, chosen: Mask) -> tuple[Floats, Floats, Box]:
    """In the chosen rows, a x**2 + b x becomes a (x - c)**2 less a constant.

    Returns each term's coefficient and c, and by row an interval for the sum of those constants.
    """
    owners, table, values = rows.terms()
    values, centres, degrees = values.copy(), np.zeros(len(values)), monomials.degrees(table)
    is_square = (degrees == 2) & (monomials.exponents(table)[:, 0] == 2)
    if not len(squares := np.flatnonzero(chosen[owners] & is_square)):
        return values, centres, Box.full(len(rows), 0, 0)
    keys = owners * (table.max(initial=0) + 1) + table[:, 0]
    linear = np.flatnonzero(degrees == 1)
    _, first, second = np.intersect1d(keys[squares], keys[linear], return_indices=True)
    squares, linear = squares[first], linear[second]
    is_near = np.abs(values[linear]) < _FARTHEST * np.abs(values[squares])
    squares, linear = squares[is_near], linear[is_near]
    centres[squares], values[linear] = -values[linear] / (2 * values[squares]), 0.0
    constants = values * centres**2
    total, mass = (sums(owners, part, len(rows)) for part in (constants, np.abs(constants)))
    return values, centres, Box(total, total).widened(ROUNDING * (2 + rows.term_counts) * mass)
