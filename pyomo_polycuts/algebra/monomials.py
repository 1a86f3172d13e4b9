"""Tables of monomials.

A table has one row per monomial. The row lists the monomial's variables in descending order,
each as often as its exponent, and is filled up with ``PAD``: x0 * x3**2 is ``[3, 3, 0, PAD]``.
Since ``PAD`` is -1, a vector with a 1 appended can be indexed by a table directly.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, ragged_range

PAD = -1


def from_tuples(monomials: Sequence[Sequence[int]]) -> Ints:
    """The table of monomials given as sequences of variables, in any order."""
    lengths = np.fromiter(map(len, monomials), np.int64, len(monomials))
    table = np.full((len(monomials), lengths.max(initial=1)), PAD)
    table[ragged_range(lengths)] = np.fromiter(chain.from_iterable(monomials), np.int64)
    return canonical(table)


def to_tuples(table: Ints) -> list[tuple[int, ...]]:
    """Each monomial as a tuple of its variables."""
    return [tuple(row[:n]) for row, n in zip(table.tolist(), degrees(table).tolist(), strict=True)]


def canonical(table: Ints) -> Ints:
    """Put each row in descending order and trim the padding that no row needs."""
    table = -np.sort(-table, axis=1)
    return table[:, : max(1, np.count_nonzero((table != PAD).any(axis=0)))]


def degrees(table: Ints) -> Ints:
    return (table != PAD).sum(axis=1)


def stack(tables: Sequence[Ints]) -> Ints:
    """One table with the rows of all."""
    result = np.full((sum(map(len, tables)), max(t.shape[1] for t in tables)), PAD)
    start = 0
    for table in tables:
        result[start : start + len(table), : table.shape[1]] = table
        start += len(table)
    return result


def _keys(table: Ints) -> Ints:
    """Integers that order and tell apart the rows."""
    base = int(table.max(initial=0)) + 2
    keys, span = np.zeros(len(table), np.int64), 1
    for column in table.T:
        if span * base >= 2**62:
            keys, span = np.unique(keys, return_inverse=True)[1], len(table)
        keys, span = keys * base + column + 1, span * base
    return keys


def unique(table: Ints) -> tuple[Ints, Ints]:
    """The distinct monomials, and where each row of the table stands among them."""
    _, first, inverse = np.unique(_keys(table), return_index=True, return_inverse=True)
    return table[first], inverse


def locate(table: Ints, wanted: Ints) -> Ints:
    """The row of ``table`` that holds each wanted monomial, or -1."""
    distinct, inverse = unique(stack([table, wanted]))
    row = np.full(len(distinct), -1)
    row[inverse[: len(table)]] = np.arange(len(table))
    return row[inverse[len(table) :]]


def repeats(table: Ints) -> Mask:
    """Marks the entries that name the same variable as the entry to their left."""
    same = np.zeros(table.shape, bool)
    same[:, 1:] = (table[:, 1:] == table[:, :-1]) & (table[:, 1:] != PAD)
    return same


def exponents(table: Ints) -> Ints:
    """Each variable's exponent at its first entry in the row, and zero elsewhere."""
    same = repeats(table)
    power = (table != PAD).astype(np.int64)
    for column in range(table.shape[1] - 1, 0, -1):
        power[:, column - 1] += power[:, column] * same[:, column]
    return power * ~same


def reduce_powers(table: Ints, binary: Mask) -> Ints:
    """Apply x**2 = x to the binary variables."""
    return canonical(np.where(repeats(table) & np.append(binary, False)[table], PAD, table))


def evaluate(table: Ints, point: Floats) -> Floats:
    return np.append(point, 1.0)[table].prod(axis=1)


def halves(table: Ints) -> tuple[Ints, Ints]:
    """Two factors of each monomial, as equal as can be: a square splits into its root twice."""
    padded = np.hstack([table, np.full((len(table), 1), PAD)])
    return canonical(padded[:, ::2]), canonical(padded[:, 1::2])


def divisor_counts(table: Ints) -> Floats:
    return (1.0 + exponents(table)).prod(axis=1)


def factor_arrays(table: Ints) -> tuple[Ints, Ints, Ints]:
    """Where each monomial's powers start, and their variables and exponents."""
    powers = exponents(table)
    return np.append(0, (powers > 0).sum(axis=1).cumsum()), table[powers > 0], powers[powers > 0]
