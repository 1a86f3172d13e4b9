"""Sorting and reading tables of monomials. ``algebra/monomials.py`` describes the tables."""

from typing import Any

import numpy as np
from cython import bint, double, longlong

from pyomo_polycuts.kernels.algebra.sparse_rows import sort_by


def tuple_table(monomials: Any) -> np.ndarray:
    """The table of monomials given as sequences of variables, in any order."""
    width: longlong = 1
    for monomial in monomials:
        width = max(width, len(monomial))
    result = np.empty((len(monomials), width), np.int64)
    rows: longlong[:, ::1] = result
    for i in range(rows.shape[0]):
        monomial = monomials[i]
        for k in range(width):
            rows[i, k] = monomial[k] if k < len(monomial) else -1
    return canonical_table(result)


def canonical_table(table: Any) -> np.ndarray:
    """Put each row in descending order and trim the padding that no row needs."""
    result = np.array(table, np.int64, order="C")
    rows: longlong[:, ::1] = result
    width: longlong = 1
    for i in range(rows.shape[0]):
        for k in range(1, rows.shape[1]):
            variable, place = rows[i, k], k
            while place > 0 and rows[i, place - 1] < variable:
                rows[i, place] = rows[i, place - 1]
                place -= 1
            rows[i, place] = variable
        while width < rows.shape[1] and rows[i, width] >= 0:
            width += 1
    return result if width >= rows.shape[1] else result[:, :width].copy()


def distinct_rows(table: Any) -> tuple:
    """The distinct rows in lexicographic order, and where each row stands among them."""
    keys: longlong[:, ::1] = np.add(table.T, 1, dtype=np.int64, order="C")
    order: longlong[::1] = np.arange(keys.shape[1])
    largest: longlong = 0
    for column in range(keys.shape[0]):
        for i in range(keys.shape[1]):
            largest = max(largest, keys[column, i])
    work: longlong[::1] = np.empty(keys.shape[1] + largest + 2, np.int64)
    for column in range(keys.shape[0] - 1, -1, -1):
        sort_by(keys[column], largest + 1, order, work)
    found = np.empty(keys.shape[1], np.int64), np.empty(keys.shape[1], np.int64)
    first: longlong[::1] = found[0]
    ranks: longlong[::1] = found[1]
    count: longlong = 0
    for i in range(keys.shape[1]):
        is_new: bint = i == 0
        for column in range(keys.shape[0] if i else 0):
            is_new = is_new or keys[column, order[i]] != keys[column, order[i - 1]]
        if is_new:
            first[count] = order[i]
            count += 1
        ranks[order[i]] = count - 1
    return table.take(found[0][:count], 0), found[1]


def used_rows(table: Any, indices: Any) -> tuple:
    """The rows of a canonical table that the indices name, and the indices into those."""
    renumbered = np.array(indices, np.int64)
    columns: longlong[::1] = renumbered
    numbers: longlong[::1] = np.zeros(len(table), np.int64)
    for k in range(columns.shape[0]):
        numbers[columns[k]] = 1
    found = np.empty(numbers.shape[0], np.int64)
    kept: longlong[::1] = found
    count: longlong = 0
    for i in range(numbers.shape[0]):
        kept[count] = i
        numbers[i], count = count, count + numbers[i]
    if count == numbers.shape[0]:
        return table, renumbered
    for k in range(columns.shape[0]):
        columns[k] = numbers[columns[k]]
    return canonical_table(table.take(found[:count], 0)), renumbered


def table_degrees(table: Any) -> np.ndarray:
    rows: longlong[:, ::1] = np.array(table, np.int64, order="C")
    result = np.zeros(rows.shape[0], np.int64)
    degrees: longlong[::1] = result
    for i in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            degrees[i] += rows[i, k] >= 0
    return result


def table_exponents(table: Any) -> np.ndarray:
    """Each variable's exponent at its first entry in the row, and zero elsewhere."""
    rows: longlong[:, ::1] = np.array(table, np.int64, order="C")
    result = np.zeros(table.shape, np.int64)
    powers: longlong[:, ::1] = result
    for i in range(rows.shape[0]):
        first: longlong = 0
        for k in range(rows.shape[1]):
            first = first if rows[i, k] == rows[i, first] else k
            powers[i, first] += rows[i, k] >= 0
    return result


def table_factors(table: Any) -> tuple:
    """Where each monomial's powers start, and their variables and exponents."""
    rows: longlong[:, ::1] = np.array(table, np.int64, order="C")
    found = np.zeros(len(table) + 1, np.int64), *np.zeros((2, table.size), np.int64)
    starts: longlong[::1] = found[0]
    variables: longlong[::1] = found[1]
    powers: longlong[::1] = found[2]
    count: longlong = 0
    for i in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            if rows[i, k] >= 0:
                count += k == 0 or rows[i, k] != rows[i, k - 1]
                variables[count - 1] = rows[i, k]
                powers[count - 1] += 1
        starts[i + 1] = count
    return found[0], found[1][:count].copy(), found[2][:count].copy()


def table_values(table: Any, point: Any) -> np.ndarray:
    """Each monomial's value at a point."""
    rows: longlong[:, ::1] = np.array(table, np.int64, order="C")
    values: double[::1] = np.array(point, float)
    result = np.empty(rows.shape[0])
    products: double[::1] = result
    for i in range(rows.shape[0]):
        products[i] = 1.0
        for k in range(rows.shape[1]):
            if rows[i, k] >= values.shape[0]:
                raise IndexError("The point has too few values.")
            if rows[i, k] >= 0:
                products[i] *= values[rows[i, k]]
    return result


def paired_terms(left: Any, right: Any) -> tuple:
    """For two ``Polynomials``, each term of one times each of the other's same polynomial: the
    polynomial, monomial and coefficient of every such product."""
    starts: longlong[::1] = np.array(left.coefficients.indptr, np.int64)
    others: longlong[::1] = np.array(right.coefficients.indptr, np.int64)
    first: longlong[:, ::1] = left.table.take(left.coefficients.indices, 0)
    second: longlong[:, ::1] = right.table.take(right.coefficients.indices, 0)
    weights: double[::1] = np.array(left.coefficients.data, float)
    factors: double[::1] = np.array(right.coefficients.data, float)
    size: longlong = 0
    for i in range(starts.shape[0] - 1):
        size += (starts[i + 1] - starts[i]) * (others[i + 1] - others[i])
    width = first.shape[1]
    shape = (size, width + second.shape[1])
    found = np.empty(size, np.int64), np.empty(shape, np.int64), np.empty(size)
    owners: longlong[::1] = found[0]
    table: longlong[:, ::1] = found[1]
    values: double[::1] = found[2]
    count: longlong = 0
    for i in range(starts.shape[0] - 1):
        for a in range(starts[i], starts[i + 1]):
            for b in range(others[i], others[i + 1]):
                owners[count], values[count] = i, weights[a] * factors[b]
                for k in range(table.shape[1]):
                    table[count, k] = first[a, k] if k < width else second[b, k - width]
                count += 1
    return found
