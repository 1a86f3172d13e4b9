"""The polynomial type: a vector of sparse polynomials held in arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import SupportsFloat

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.matrices import absolute, csr, from_entries, product, take_rows
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.kernels.algebra.monomial_tables import paired_terms, used_rows
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.kernels.domain import domain_of, free_domain
from pyomo_polycuts.kernels.polynomial_set import PolynomialSet
from pyomo_polycuts.kernels.products import Products

#: A product that would pass this many table entries (terms times degree) is refused.
MAX_ENTRIES = 60_000_000


@dataclass(frozen=True)
class Polynomials:
    """Polynomial i is the sum over j of ``coefficients[i, j]`` times monomial ``table[j]``.

    The monomials are distinct and each has a nonzero coefficient in some polynomial.
    """

    table: Ints
    coefficients: csr_array

    @staticmethod
    def from_terms(count: int, owners: Ints, table: Ints, values: Floats) -> Polynomials:
        """Add term k, ``values[k]`` times monomial ``table[k]``, to polynomial ``owners[k]``."""
        distinct, columns = monomials.unique(monomials.canonical(table))
        matrix = from_entries(owners, columns, values, (count, len(distinct)))
        is_whole = len(matrix.data) == len(values)
        return Polynomials(distinct, matrix) if is_whole else _pruned(distinct, matrix)

    @staticmethod
    def from_dicts(polynomials: Sequence[Mapping[tuple[int, ...], SupportsFloat]]) -> Polynomials:
        """From coefficients by monomial: ``{(0, 0, 2): 5, (): 1}`` is 5 x0**2 x2 + 1."""
        return Polynomials.from_terms(
            len(polynomials),
            np.repeat(np.arange(len(polynomials)), np.fromiter(map(len, polynomials), np.int64)),
            monomials.from_tuples(list(chain.from_iterable(polynomials))),
            np.fromiter(chain.from_iterable(p.values() for p in polynomials), float),
        )

    @staticmethod
    def identity(count: int) -> Polynomials:
        """Polynomial j is variable j."""
        own = np.arange(count)
        return Polynomials(
            own[:, None].copy(), csr(np.ones(count), own, np.arange(count + 1), count)
        )

    @staticmethod
    def from_table(table: Ints) -> Polynomials:
        """Each monomial as a polynomial of its own."""
        count = len(table)
        return Polynomials.from_terms(count, np.arange(count), table, np.ones(count))

    @staticmethod
    def affine(constant: Floats, slope: Floats, variables: Ints) -> Polynomials:
        """The polynomials ``constant[i] + slope[i] * x[variables[i]]``."""
        count = len(variables)
        return Polynomials.from_terms(
            count,
            np.arange(2 * count) % max(1, count),
            np.concatenate([np.full(count, PAD), variables])[:, None],
            np.concatenate([constant, slope]),
        )

    @staticmethod
    def constant(values: Floats) -> Polynomials:
        count = len(values)
        return Polynomials.from_terms(count, np.arange(count), np.full((count, 1), PAD), values)

    @staticmethod
    def stack(parts: Sequence[Polynomials]) -> Polynomials:
        starts = [0, *accumulate(map(len, parts))]
        owners, tables, values = zip(*(part.terms() for part in parts), strict=True)
        return Polynomials.from_terms(
            starts[-1],
            np.concatenate([own + start for own, start in zip(owners, starts, strict=False)]),
            monomials.stack(tables),
            np.concatenate(values),
        )

    def __len__(self) -> int:
        return len(self.coefficients.indptr) - 1

    def __getitem__(self, which: Ints | Mask | slice | list[int]) -> Polynomials:
        return _pruned(self.table, take_rows(self.coefficients, which))

    def __call__(self, point: Floats) -> Floats:
        return self.coefficients @ monomials.evaluate(self.table, point)

    def __abs__(self) -> Polynomials:
        """The same polynomials with the absolute value of every coefficient."""
        return Polynomials(self.table, absolute(self.coefficients))

    def __add__(self, other: Polynomials) -> Polynomials:
        own, added = self.terms(), other.terms()
        table = monomials.stack([own[1], added[1]])
        return Polynomials.from_terms(
            len(self), np.concatenate([own[0], added[0]]), table, np.concatenate([own[2], added[2]])
        )

    def __mul__(self, other: Polynomials) -> Polynomials:
        """Polynomial i of the result is the product of polynomial i of each factor."""
        size = self.term_counts @ other.term_counts
        if size * (self.table.shape[1] + other.table.shape[1]) > MAX_ENTRIES:
            raise PolycutsError(
                f"Expanding the model's products would take {size:,} terms. "
                "Give the factors of its largest products variables of their own."
            )
        return Polynomials.from_terms(len(self), *paired_terms(self, other))

    @property
    def term_counts(self) -> Ints:
        starts = self.coefficients.indptr
        return np.subtract(starts[1:], starts[:-1], dtype=np.int64)

    @property
    def degrees(self) -> Ints:
        owners, table, _ = self.terms()
        result = np.zeros(len(self), np.int64)
        np.maximum.at(result, owners, monomials.degrees(table))
        return result

    def terms(self) -> tuple[Ints, Ints, Floats]:
        """The polynomial, monomial and coefficient of every term, ordered by polynomial."""
        matrix = self.coefficients
        return entry_rows(matrix.indptr), self.table.take(matrix.indices, 0), matrix.data

    def ranges(self, box: Box) -> Box:
        """Intervals that hold the polynomials' values on the box, rounded outwards."""
        ranges = free_domain(len(self))
        self.new_kernel().write_ranges(domain_of(box), ranges)
        return box_of(ranges)

    def new_kernel(self) -> PolynomialSet:
        products = Products(*monomials.factor_arrays(self.table))
        return PolynomialSet(products, self.coefficients, self.table.shape[1])

    def supports(self, variable_count: int) -> csr_array:
        """The 0/1 matrix that marks the variables of each polynomial."""
        owners, table, _ = self.terms()
        term, place = np.nonzero(table != PAD)
        shape = (len(self), variable_count)
        matrix = from_entries(owners[term], table[term, place], np.ones(len(term)), shape)
        matrix.data[:] = 1.0
        return matrix

    def scaled(self, factors: Floats | float) -> Polynomials:
        matrix = self.coefficients
        owners = entry_rows(matrix.indptr)
        values = matrix.data * (np.zeros(len(self)) + factors)[owners]
        return _pruned(self.table, from_entries(owners, matrix.indices, values, matrix.shape))

    def reduce_powers(self, binary: Mask) -> Polynomials:
        """Apply x**2 = x to the binary variables."""
        if self.table.shape[1] == 1 or not binary.any():
            return self
        owners, table, values = self.terms()
        reduced = monomials.reduce_powers(table, binary)
        return Polynomials.from_terms(len(self), owners, reduced, values)

    def substitute(self, replacements: Polynomials) -> Polynomials:
        """Put ``replacements[j]`` in the place of variable j, for every j."""
        factors = Polynomials.stack([replacements, _ONE])
        images = factors[self.table[:, 0]]
        for column in self.table.T[1:]:
            images = images * factors[column]
        return _pruned(images.table, product(self.coefficients, images.coefficients))


def _pruned(table: Ints, matrix: csr_array) -> Polynomials:
    """Drop the monomials that have no coefficient."""
    used, columns = used_rows(table, matrix.indices)
    if used is not table:
        matrix = csr(matrix.data, columns, matrix.indptr, len(used))
    return Polynomials(used, matrix)


_ONE = Polynomials.constant(np.ones(1))
