"""Sparse Gaussian elimination of columns that arrive one at a time, and may be dependent."""

import numpy as np
from cython import (
    bint,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    inline,
    longlong,
    nogil,
    void,
)

from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.row_store import RowStore

#: An entry below the first share of the terms that made it is zero. A pivot needs the second.
ELIMINATED_SHARE = declare(double, 1e-13)
LEAST_PIVOT_SHARE = declare(double, 1e-9)


@final
@cclass
class ColumnElimination:
    """A column is written with ``add``, then reduced, and then either kept or cleared."""

    #: The kept columns without their pivots, and each one's pivot and its row.
    kept: RowStore
    pivots: double[::1]
    pivot_rows: longlong[::1]
    #: By row: the number of the kept column with its pivot there, or -1.
    positions: longlong[::1]
    #: The present column by row, the sizes of each entry's terms, and the rows that have any.
    entries: double[::1]
    sizes: double[::1]
    rows: longlong[::1]
    row_count: longlong
    #: The kept columns that were subtracted from it, and their factors.
    subtracted: longlong[::1]
    factors: double[::1]
    subtracted_count: longlong
    operations: double

    def __init__(self, column_count: longlong, row_count: longlong, entry_count: longlong) -> None:
        self.kept = RowStore(None, column_count, entry_count)
        self.pivots, self.factors = np.empty((2, column_count))
        self.pivot_rows, self.subtracted = np.empty((2, column_count), np.int64)
        self.entries, self.sizes = np.zeros((2, row_count))
        self.positions, self.rows = np.full((2, row_count), -1, np.int64)
        self.row_count, self.operations = 0, 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def reset(self) -> void:
        for position in range(self.kept.count):
            self.positions[self.pivot_rows[position]] = -1
        self.kept.truncate(0)
        self.clear()

    @cfunc
    @nogil
    @exceptval(check=False)
    def clear(self) -> void:
        for k in range(self.row_count):
            self.entries[self.rows[k]] = self.sizes[self.rows[k]] = 0.0
        self.row_count = 0

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add(self, row: longlong, value: double) -> void:
        if self.sizes[row] == 0 and value != 0:
            self.rows[self.row_count] = row
            self.row_count += 1
        self.entries[row] += value
        self.sizes[row] += fabs(value)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def is_nonzero(self, row: longlong) -> bint:
        return fabs(self.entries[row]) > ELIMINATED_SHARE * self.sizes[row]

    @cfunc
    @nogil
    @exceptval(check=False)
    def reduce(self) -> void:
        """Subtract kept columns, the earliest first, until no pivot's row has an entry."""
        self.subtracted_count = 0
        while True:
            earliest = self.kept.count
            for k in range(self.row_count):
                if 0 <= self.positions[self.rows[k]] < earliest and self.is_nonzero(self.rows[k]):
                    earliest = self.positions[self.rows[k]]
            if earliest == self.kept.count:
                return
            factor = self.entries[self.pivot_rows[earliest]] / self.pivots[earliest]
            self.entries[self.pivot_rows[earliest]] = 0.0
            for k in range(self.kept.starts[earliest], self.kept.starts[earliest + 1]):
                self.add(self.kept.columns[k], -factor * self.kept.values[k])
            self.subtracted[self.subtracted_count] = earliest
            self.factors[self.subtracted_count] = factor
            self.subtracted_count += 1
            self.operations += self.row_count + 2 * self.kept.length(earliest)

    @cfunc
    @nogil
    @exceptval(check=False)
    def best_row(self, weights: double[::1]) -> longlong:
        """The row of the largest weighted entry that can be a pivot, or -1."""
        largest: double = 0.0
        chosen: longlong = -1
        for k in range(self.row_count):
            row = self.rows[k]
            size = fabs(self.entries[row])
            if size > LEAST_PIVOT_SHARE * self.sizes[row] and size * fabs(weights[row]) > largest:
                largest, chosen = size * fabs(weights[row]), row
        return chosen

    @cfunc
    @nogil
    @exceptval(check=False)
    def weighted_size(self, weights: double[::1]) -> double:
        total: double = 0.0
        for k in range(self.row_count):
            if self.is_nonzero(self.rows[k]):
                total += fabs(self.entries[self.rows[k]] * weights[self.rows[k]])
        return total

    @cfunc
    @nogil
    @exceptval(check=False)
    def keep(self, pivot_row: longlong) -> bint:
        """False if there is no room for the column."""
        if not self.kept.has_room(self.row_count):
            return False
        position = self.kept.count
        self.pivots[position], self.pivot_rows[position] = self.entries[pivot_row], pivot_row
        self.positions[pivot_row] = position
        for k in range(self.row_count):
            if self.rows[k] != pivot_row and self.is_nonzero(self.rows[k]):
                self.kept.add(self.rows[k], self.entries[self.rows[k]])
        self.kept.finish(0.0, 0.0)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve(self, targets: double[::1], weights: double[::1]) -> void:
        """Weights on the pivots' rows whose product with each kept column is its target.

        The weights must be zero to begin with.
        """
        for position in range(self.kept.count - 1, -1, -1):
            rest = targets[position] - self.kept.activity(position, weights)
            weights[self.pivot_rows[position]] = rest / self.pivots[position]
