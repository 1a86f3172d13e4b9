"""The polynomial type: a vector of sparse polynomials held in arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import SupportsFloat

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, ragged_range
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.errors import PolycutsError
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
        matrix = csr_array((values, (owners, columns)), shape=(count, len(distinct)), dtype=float)
        return _pruned(distinct, matrix)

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
        return Polynomials.from_table(np.arange(count)[:, None])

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
            np.tile(np.arange(count), 2),
            np.concatenate([np.full(count, PAD), variables])[:, None],
            np.concatenate([constant, slope]),
        )

    @staticmethod
    def constant(values: Floats) -> Polynomials:
        count = len(values)
        return Polynomials.from_terms(count, np.arange(count), np.full((count, 1), PAD), values)

    @staticmethod
    def stack(parts: Sequence[Polynomials]) -> Polynomials:
        starts = np.cumsum([0, *map(len, parts)])
        owners, tables, values = zip(*(part.terms() for part in parts), strict=True)
        return Polynomials.from_terms(
            int(starts[-1]),
            np.concatenate([own + start for own, start in zip(owners, starts, strict=False)]),
            monomials.stack(tables),
            np.concatenate(values),
        )

    def __len__(self) -> int:
        return int(self.coefficients.shape[0])

    def __getitem__(self, which: Ints | Mask | slice | list[int]) -> Polynomials:
        return _pruned(self.table, self.coefficients[np.arange(len(self))[which]])

    def __call__(self, point: Floats) -> Floats:
        return self.coefficients @ monomials.evaluate(self.table, point)

    def __abs__(self) -> Polynomials:
        """The same polynomials with the absolute value of every coefficient."""
        return Polynomials(self.table, abs(self.coefficients))

    def __add__(self, other: Polynomials) -> Polynomials:
        owners, table, values = Polynomials.stack([self, other]).terms()
        return Polynomials.from_terms(len(self), owners % max(1, len(self)), table, values)

    def __mul__(self, other: Polynomials) -> Polynomials:
        """Polynomial i of the result is the product of polynomial i of each factor."""
        left, right = self.coefficients, other.coefficients
        counts = self.term_counts * other.term_counts
        if counts.sum() * (self.table.shape[1] + other.table.shape[1]) > MAX_ENTRIES:
            raise PolycutsError(
                f"Expanding the model's products would take {counts.sum():,} terms. "
                "Give the factors of its largest products variables of their own."
            )
        owners, pair = ragged_range(counts)
        first, second = np.divmod(pair, other.term_counts[owners])
        first, second = first + left.indptr[owners], second + right.indptr[owners]
        table = np.hstack([self.table[left.indices[first]], other.table[right.indices[second]]])
        values = left.data[first] * right.data[second]
        return Polynomials.from_terms(len(self), owners, table, values)

    @property
    def term_counts(self) -> Ints:
        return np.diff(self.coefficients.indptr).astype(np.int64)

    @property
    def degrees(self) -> Ints:
        owners, table, _ = self.terms()
        result = np.zeros(len(self), np.int64)
        np.maximum.at(result, owners, monomials.degrees(table))
        return result

    def terms(self) -> tuple[Ints, Ints, Floats]:
        """The polynomial, monomial and coefficient of every term, ordered by polynomial."""
        owners = np.repeat(np.arange(len(self)), self.term_counts)
        return owners, self.table[self.coefficients.indices], self.coefficients.data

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
        entries = (np.ones(len(term)), (owners[term], table[term, place]))
        return csr_array(entries, shape=(len(self), variable_count)).sign()

    def scaled(self, factors: Floats | float) -> Polynomials:
        matrix = self.coefficients.copy()
        matrix.data *= np.repeat(np.broadcast_to(factors, len(self)), self.term_counts)
        return _pruned(self.table, matrix)

    def reduce_powers(self, binary: Mask) -> Polynomials:
        """Apply x**2 = x to the binary variables."""
        owners, table, values = self.terms()
        reduced = monomials.reduce_powers(table, binary)
        return Polynomials.from_terms(len(self), owners, reduced, values)

    def substitute(self, replacements: Polynomials) -> Polynomials:
        """Put ``replacements[j]`` in the place of variable j, for every j."""
        factors = Polynomials.stack([replacements, Polynomials.constant(np.ones(1))])
        images = factors[self.table[:, 0]]
        for column in self.table.T[1:]:
            images = images * factors[column]
        return _pruned(images.table, self.coefficients @ images.coefficients)


def _pruned(table: Ints, matrix: csr_array) -> Polynomials:
    """Drop zero coefficients and the monomials that they leave unused."""
    matrix.eliminate_zeros()
    used = np.bincount(matrix.indices, minlength=len(table)) > 0
    if not used.all():
        table = monomials.canonical(table[used])
        renumbered = (np.cumsum(used) - 1)[matrix.indices]
        matrix = csr_array(
            (matrix.data, renumbered, matrix.indptr), shape=(matrix.shape[0], len(table))
        )
    return Polynomials(table, matrix)
