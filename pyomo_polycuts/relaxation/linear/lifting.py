"""Monomial columns: the space in which polynomials are linear."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints, Mask, affordable
from pyomo_polycuts.algebra.matrices import absolute, csr, take_rows
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.relaxation.linear.moment_blocks import moment_bases
from pyomo_polycuts.relaxation.linear.scaling import Scaling

#: Products of bound factors are formed for monomials with at most this many divisors,
#: and for so many divisors in all.
_MAX_DIVISORS = 64
_TOTAL_DIVISORS = 150_000


@dataclass(frozen=True)
class Lifting:
    """Column k stands for monomial ``table[k]``: first the constant, then each variable.

    ``blocks`` holds the moment blocks as column numbers, those of one order in one stack.
    """

    table: Ints
    blocks: tuple[Ints, ...]
    binary: Mask

    @staticmethod
    def of(objective: Polynomials, rows: Polynomials, scaling: Scaling, moments: bool) -> Lifting:
        """Columns for the polynomials, and with ``moments`` for the moment blocks too."""
        model = monomials.unique(monomials.stack([objective.table, rows.table]))[0]
        products = model[monomials.degrees(model) > 1]
        binary = scaling.binary
        bases = moment_bases(products, rows, binary, scaling.box.bounded) if moments else []
        stacks = _moment_entries(bases, binary)
        variables = np.arange(PAD, len(binary))[:, None]
        parts = [variables, *_factors(products), *(entries for entries, _ in stacks)]
        table, inverse = monomials.unique(monomials.stack(parts))
        order = np.argsort(monomials.degrees(table), kind="stable")
        columns = np.split(np.argsort(order)[inverse], np.cumsum([len(p) for p in parts])[:-1])
        blocks = columns[len(parts) - len(stacks) :]
        return Lifting(
            monomials.canonical(table[order]),
            tuple(b.reshape(-1, k, k) for b, (_, k) in zip(blocks, stacks, strict=True)),
            binary,
        )

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def pairs(self) -> csr_array:
        """Entry (i, j) is the column of t[i] * t[j], and absent if there is none."""
        columns = np.flatnonzero(monomials.degrees(self.table) == 2)
        first, second = self.table[columns, 0], self.table[columns, -1 + min(2, self.degree)]
        binary = np.flatnonzero(self.binary)
        off = first != second
        values = np.concatenate([columns, columns[off], binary + 1])
        left = np.concatenate([first, second[off], binary])
        right = np.concatenate([second, first[off], binary])
        return csr_array((values, (left, right)), shape=(len(self.binary),) * 2)

    @cached_property
    def factors(self) -> Ints:
        """Three rows of columns w, u, v with w = u v, for each w whose halves are columns."""
        products = np.flatnonzero(monomials.degrees(self.table) > 1)
        halves = [monomials.locate(self.table, h) for h in monomials.halves(self.table[products])]
        factors = np.array([products, *halves])
        return factors[:, (factors >= 0).all(axis=0)]

    @property
    def degree(self) -> int:
        return self.table.shape[1]

    def linearize(self, polynomials: Polynomials) -> tuple[csr_array, Mask]:
        """The rows of those polynomials whose monomials all have columns, and which they are."""
        polynomials = polynomials.reduce_powers(self.binary)
        columns = monomials.locate(self.table, polynomials.table)
        covered = absolute(polynomials.coefficients) @ (columns < 0) == 0
        kept = take_rows(polynomials.coefficients, covered)
        return csr(kept.data, columns[kept.indices], kept.indptr, len(self)), covered


def expandable(table: Ints) -> Mask:
    """Marks the monomials that are small enough for all their products of bound factors."""
    counts = np.where(monomials.degrees(table) <= 16, monomials.divisor_counts(table), np.inf)
    return affordable(counts, _MAX_DIVISORS, _TOTAL_DIVISORS)


def _factors(products: Ints) -> list[Ints]:
    """The products with their halves, the halves of those, and all divisors of the small ones."""
    found = [products]
    while found[-1].shape[1] > 2:
        found.append(monomials.unique(monomials.stack(monomials.halves(found[-1])))[0])
    high = products[monomials.degrees(products) > 2]
    if len(high):
        count = int(high.max()) + 1
        one_plus = Polynomials.affine(np.ones(count), np.ones(count), np.arange(count))
        found.append(Polynomials.from_table(high[expandable(high)]).substitute(one_plus).table)
    return found


def _moment_entries(bases: list[Ints], binary: Mask) -> list[tuple[Ints, int]]:
    """Per order, the monomials of all blocks of that order, row by row."""
    stacks = []
    for order in sorted({len(basis) for basis in bases}):
        stack = monomials.stack([basis for basis in bases if len(basis) == order])
        stack = stack.reshape(-1, order, stack.shape[1])
        left, right = np.broadcast_arrays(stack[:, :, None], stack[:, None, :])
        entries = np.concatenate([left, right], axis=3).reshape(-1, 2 * stack.shape[2])
        stacks.append((monomials.reduce_powers(monomials.canonical(entries), binary), order))
    return stacks
