"""Building the arrays of CSR matrices. Results are (values, columns, starts), as SciPy has them."""

from typing import Any

import numpy as np
from cython import double, longlong


def stable_order(keys: longlong[::1], order: longlong[::1], key_count: longlong) -> np.ndarray:
    """The items of ``order`` sorted by their keys, by counting. Ties keep their order."""
    result = np.empty(order.shape[0], np.int64)
    items: longlong[::1] = result
    places: longlong[::1] = np.zeros(key_count + 1, np.int64)
    for k in range(order.shape[0]):
        if not 0 <= keys[order[k]] < key_count:
            raise IndexError("An index is out of range.")
        places[keys[order[k]] + 1] += 1
    for k in range(key_count):
        places[k + 1] += places[k]
    for k in range(order.shape[0]):
        key = keys[order[k]]
        items[places[key]] = order[k]
        places[key] += 1
    return result


def summed_entries(rows: Any, columns: Any, values: Any, shape: tuple) -> tuple:
    """Entries at one place are added up in their order, and sums of zero are left out."""
    row_of: longlong[::1] = np.array(rows, np.int64)
    column_of: longlong[::1] = np.array(columns, np.int64)
    value_of: double[::1] = np.array(values, float)
    size: longlong = value_of.shape[0]
    if not row_of.shape[0] == column_of.shape[0] == size:
        raise ValueError("Each entry needs a row, a column and a value.")
    order: longlong[::1] = stable_order(
        row_of, stable_order(column_of, np.arange(size), shape[1]), shape[0]
    )
    data, indices, indptr = new_arrays(shape[0], size)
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
    return data[:count].copy(), indices[:count].copy(), indptr


def new_arrays(row_count: longlong, size: longlong) -> tuple:
    return np.empty(size), np.empty(size, np.int64), np.zeros(row_count + 1, np.int64)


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
