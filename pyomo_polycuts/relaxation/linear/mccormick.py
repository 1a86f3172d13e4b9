"""McCormick rows for columns w = u v, where u and v are the columns of the monomial's halves.

With p a bound of u and q a bound of v, the product (u - p)(v - q) has a known sign.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.kernels.compiled import linear

#: A bound past this size makes products that no LP solver can use.
HUGE = 1e10


@dataclass(frozen=True)
class McCormick:
    """Rows whose pattern is the same on every box.

    A row of ``corners`` holds w, u, v, and whether p and q are the upper bounds.
    """

    corners: Ints
    indices: Ints
    indptr: Ints

    @staticmethod
    def of(factors: Ints, below: Mask, above: Mask) -> McCormick:
        """The rows that bound the marked columns from below, and from above."""
        w, u, v = factors
        kinds = ((0, 0, below[w]), (1, 1, below[w]), (0, 1, above[w]), (1, 0, above[w] & (u != v)))
        corners = np.vstack(
            [np.hstack([factors.T[kept], np.tile([p, q], (kept.sum(), 1))]) for p, q, kept in kinds]
        )
        stored = np.ones((len(corners), 3), bool)
        stored[:, 2] = corners[:, 1] != corners[:, 2]
        return McCormick(corners, corners[:, :3][stored], np.append(0, stored.sum(axis=1).cumsum()))

    def entries(self, columns: Box) -> tuple[Floats, Floats]:
        """The stored coefficients and the lower sides; a row without its bounds is left free."""
        return linear.envelope_entries(
            self.corners, self.indptr, columns.lower, columns.upper, HUGE
        )

    def rows(self, columns: Box) -> Rows:
        values, sides = self.entries(columns)
        shape = (len(sides), len(columns))
        return Rows.at_least(csr_array((values, self.indices, self.indptr), shape=shape), sides)


def tangents(powers: Ints, bases: Ints, exponents: Ints, places: Floats, count: int) -> Rows:
    """w >= p**k + k p**(k - 1) (u - p) for columns w = u**k, valid where that power is convex."""
    slopes = exponents * places ** (exponents - 1)
    sides = (1 - exponents) * places**exponents
    values = np.column_stack([np.ones(len(slopes)), -slopes]).ravel()
    entries = (values, np.column_stack([powers, bases]).ravel(), 2 * np.arange(len(slopes) + 1))
    matrix = csr_array(entries, shape=(len(slopes), count))
    return Rows.at_least(matrix, sides - ROUNDING * exponents * np.abs(sides))
