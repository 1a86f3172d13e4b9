"""The violation scores of variables. ``search/tree/node_solver.py`` has the method."""

import cython
import numpy as np
from cython import double, longlong
from cython.cimports.libc.math import fabs

#: A row is spoilt if the true products miss it by more than this.
SPOILT = cython.declare(double, 1e-9)


def share_out(
    table: longlong[:, :], values: double[::1], cost: double[::1], cost_size: double,
    indptr: longlong[::1], indices: longlong[::1], data: double[::1],
    low_sides: double[::1], high_sides: double[::1], multipliers: double[::1], spoilt_price: double,
    errors: double[::1], weights: double[::1],
) -> None:  # fmt: skip
    """Add each column's weighted error, and its weight, to the entries of its variables."""
    true: double[::1] = np.ones(table.shape[0])
    prices: double[::1] = np.array(cost)
    spoilt: double[::1] = np.zeros(table.shape[0])
    column: longlong
    row: longlong
    k: longlong
    with np.errstate(all="ignore"), cython.nogil:
        for column in range(table.shape[0]):
            for k in range(table.shape[1]):
                true[column] *= values[1 + table[column, k]] if table[column, k] >= 0 else 1.0
        for row in range(low_sides.shape[0]):
            total: double = 0.0
            for k in range(indptr[row], indptr[row + 1]):
                total += data[k] * true[indices[k]]
                prices[indices[k]] -= data[k] * multipliers[row]
            if max(low_sides[row] - total, total - high_sides[row]) > SPOILT:
                for k in range(indptr[row], indptr[row + 1]):
                    spoilt[indices[k]] += fabs(data[k])
        for column in range(table.shape[0]):
            weight: double = fabs(prices[column]) / cost_size + spoilt_price * spoilt[column]
            for k in range(table.shape[1]):
                j = table[column, k]
                if j >= 0 and (k == 0 or j != table[column, k - 1]):
                    errors[j] += weight * fabs(values[column] - true[column])
                    weights[j] += weight
