"""Tables of monomials.

A table has one row per monomial. The row lists the monomial's variables in descending order,
each as often as its exponent, and is filled up with ``PAD``: x0 * x3**2 is ``[3, 3, 0, PAD]``.
Since ``PAD`` is -1, a vector with a 1 appended can be indexed by a table directly.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.kernels.algebra.monomial_tables import (
    canonical_table,
    distinct_rows,
    table_degrees,
    table_exponents,
    table_factors,
    table_values,
    tuple_table,
)

PAD = -1

# These operations are compiled.
from_tuples: Callable[[Sequence[Sequence[int]]], Ints] = tuple_table
canonical: Callable[[Ints], Ints] = canonical_table
unique: Callable[[Ints], tuple[Ints, Ints]] = distinct_rows
degrees: Callable[[Ints], Ints] = table_degrees
exponents: Callable[[Ints], Ints] = table_exponents
factor_arrays: Callable[[Ints], tuple[Ints, Ints, Ints]] = table_factors
evaluate: Callable[[Ints, Floats], Floats] = table_values


def to_tuples(table: Ints) -> list[tuple[int, ...]]:
    """Each monomial as a tuple of its variables."""
    return [tuple(row[:n]) for row, n in zip(table.tolist(), degrees(table).tolist(), strict=True)]


def stack(tables: Sequence[Ints]) -> Ints:
    """One table with the rows of all."""
    if len(widths := {table.shape[1] for table in tables}) == 1:
        return np.concatenate(tables, dtype=np.int64)
    result = np.full((sum(map(len, tables)), max(widths)), PAD)
    start = 0
    for table in tables:
        result[start : start + len(table), : table.shape[1]] = table
        start += len(table)
    return result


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


def reduce_powers(table: Ints, binary: Mask) -> Ints:
    """Apply x**2 = x to the binary variables."""
    return canonical(np.where(repeats(table) & np.append(binary, False)[table], PAD, table))


def halves(table: Ints) -> tuple[Ints, Ints]:
    """Two factors of each monomial, as equal as can be: a square splits into its root twice."""
    padded = np.hstack([table, np.full((len(table), 1), PAD)])
    return canonical(padded[:, ::2]), canonical(padded[:, 1::2])


def divisor_counts(table: Ints) -> Floats:
    return (1.0 + exponents(table)).prod(axis=1)
