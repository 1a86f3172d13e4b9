"""Building the arrays of CSR matrices. Results are (values, columns, starts), as SciPy has them."""

from typing import Any

import numpy as np
from cython import cfunc, double, inline, longlong


@cfunc
@inline
def sort_by(
    keys: longlong[::1], key_count: longlong, order: longlong[::1], work: longlong[::1]
) -> longlong:
    """Sort the items of ``order`` by their keys, by counting. Ties keep their order.

    ``work`` has room for the items, and for one number more than there are keys.
    """
    size = order.shape[0]
    for k in range(key_count + 1):
        work[size + k] = 0
    for k in range(size):
        work[k] = order[k]
        if not 0 <= keys[order[k]] < key_count:
            raise IndexError("An index is out of range.")
        work[size + keys[order[k]] + 1] += 1
    for k in range(key_count):
        work[size + k + 1] += work[size + k]
    for k in range(size):
        place = size + keys[work[k]]
        order[work[place]] = work[k]
        work[place] += 1
    return size


def summed_entries(rows: Any, columns: Any, values: Any, shape: tuple) -> tuple:
    """Entries at one place are added up in their order, and sums of zero are left out."""
    row_of: longlong[::1] = np.array(rows, np.int64)
    column_of: longlong[::1] = np.array(columns, np.int64)
    value_of: double[::1] = np.array(values, float)
    size: longlong = value_of.shape[0]
    if not row_of.shape[0] == column_of.shape[0] == size:
        raise ValueError("Each entry needs a row, a column and a value.")
    order: longlong[::1] = np.arange(size)
    work: longlong[::1] = np.empty(size + max(shape) + 1, np.int64)
    sort_by(column_of, shape[1], order, work)
    sort_by(row_of, shape[0], order, work)
    data, indices = np.empty(size), np.empty(size, np.int64)
    indptr = np.zeros(shape[0] + 1, np.int64)
    sums: double[::1] = data
    kept: longlong[::1] = indices
    starts: longlong[::1] = indptr
    count: longlong = 0
    k: longlong = 0
    for row in range(starts.shape[0] - 1):
        while k < size and row_of[order[k]] == row:
            kept[count], sums[count] = column_of[order[k]], 0.0
            while k < size and row_of[order[k]] == row and column_of[order[k]] == kept[count]:
                sums[count] += value_of[order[k]]
                k += 1
            count += sums[count] != 0
        starts[row + 1] = count
    if count == size:
        return data, indices, indptr
    return data[:count].copy(), indices[:count].copy(), indptr


def chosen_entries(indptr: Any, rows: Any) -> tuple:
    """The places of the entries of some rows, and where each of those rows starts among them."""
    starts: longlong[::1] = np.array(indptr, np.int64)
    chosen: longlong[::1] = np.array(rows, np.int64)
    result = np.zeros(chosen.shape[0] + 1, np.int64)
    new_starts: longlong[::1] = result
    for i in range(chosen.shape[0]):
        new_starts[i + 1] = new_starts[i] + starts[chosen[i] + 1] - starts[chosen[i]]
    found = np.empty(new_starts[chosen.shape[0]], np.int64)
    places: longlong[::1] = found
    for i in range(chosen.shape[0]):
        for k in range(new_starts[i], new_starts[i + 1]):
            places[k] = starts[chosen[i]] + k - new_starts[i]
    return found, result


def entry_rows(indptr: Any) -> np.ndarray:
    """The row of each entry."""
    starts: longlong[::1] = np.array(indptr, np.int64)
    result = np.empty(starts[starts.shape[0] - 1], np.int64)
    rows: longlong[::1] = result
    for row in range(starts.shape[0] - 1):
        for k in range(starts[row], starts[row + 1]):
            rows[k] = row
    return result


def product_entries(left: Any, right: Any) -> tuple:
    """The rows, columns and values of the product of two CSR matrices, by Gustavson's method."""
    starts: longlong[::1] = np.array(left.indptr, np.int64)
    inner: longlong[::1] = np.array(left.indices, np.int64)
    weights: double[::1] = np.array(left.data, float)
    right_starts: longlong[::1] = np.array(right.indptr, np.int64)
    right_columns: longlong[::1] = np.array(right.indices, np.int64)
    right_values: double[::1] = np.array(right.data, float)
    places: longlong[::1] = np.full(right.shape[1], -1, np.int64)
    most: longlong = 0
    for row in range(starts.shape[0] - 1):
        length: longlong = 0
        for k in range(starts[row], starts[row + 1]):
            length += right_starts[inner[k] + 1] - right_starts[inner[k]]
        most += min(length, places.shape[0])
    found = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    rows: longlong[::1] = found[0]
    columns: longlong[::1] = found[1]
    values: double[::1] = found[2]
    count: longlong = 0
    for row in range(starts.shape[0] - 1):
        first = count
        for k in range(starts[row], starts[row + 1]):
            for other in range(right_starts[inner[k]], right_starts[inner[k] + 1]):
                column = right_columns[other]
                if places[column] < first:
                    places[column], rows[count], columns[count] = count, row, column
                    values[count] = 0.0
                    count += 1
                values[places[column]] += weights[k] * right_values[other]
    return found[0][:count], found[1][:count], found[2][:count]
