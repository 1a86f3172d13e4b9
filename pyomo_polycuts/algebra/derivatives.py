"""Exact sparse first and second derivatives of a vector of polynomials."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.matrices import csr
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials


@dataclass(frozen=True)
class PolynomialMatrix:
    """A sparse matrix with ``entries[k]`` at ``(rows[k], columns[k])``, in row-major order."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    entries: Polynomials

    @staticmethod
    def from_terms(
        shape: tuple[int, int], rows: Ints, columns: Ints, table: Ints, values: Floats
    ) -> PolynomialMatrix:
        """Add ``values[k]`` times monomial ``table[k]`` to entry ``(rows[k], columns[k])``."""
        places, owners = np.unique(rows * shape[1] + columns, return_inverse=True)
        entries = Polynomials.from_terms(len(places), owners, table, values)
        return PolynomialMatrix(shape, places // shape[1], places % shape[1], entries)

    def __call__(self, point: Floats) -> csr_array:
        starts = self.rows.searchsorted(np.arange(self.shape[0] + 1))
        return csr(self.entries(point), self.columns.copy(), starts, self.shape[1])


class Derivatives:
    """The derivatives of some polynomials, as matrices of polynomials.

    ``jacobian(point)`` is the sparse matrix whose row i is the gradient of polynomial i.
    """

    def __init__(self, polynomials: Polynomials, variable_count: int) -> None:
        shape = (len(polynomials), variable_count)
        self.jacobian = PolynomialMatrix.from_terms(shape, *partial_terms(polynomials))

    def weighted_hessian(self) -> PolynomialMatrix:
        """The lower triangle of the Hessian of the sum of w[i] times polynomial i.

        The entries are polynomials in the variables followed by the weights w.
        """
        first, count = self.jacobian, self.jacobian.shape[1]
        entry, columns, table, values = partial_terms(first.entries)
        rows = first.columns[entry]
        table = np.column_stack([count + first.rows[entry], table])
        lower = columns <= rows
        return PolynomialMatrix.from_terms(
            (count, count), rows[lower], columns[lower], table[lower], values[lower]
        )


def partial_terms(polynomials: Polynomials) -> tuple[Ints, Ints, Ints, Floats]:
    """The polynomial, variable, monomial and coefficient of every term of a partial derivative."""
    owners, table, values = polynomials.terms()
    powers = monomials.exponents(table)
    term, place = np.nonzero(powers)
    reduced = table[term]
    reduced[np.arange(len(term)), place] = PAD
    return owners[term], table[term, place], reduced, values[term] * powers[term, place]
