"""LU factors of the part of a basis that no ordering makes triangular, by Markowitz's rule."""

import cython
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

#: A smaller pivot counts as zero, so that its column is dependent.
SMALLEST_PIVOT = declare(double, 1e-10)
#: A pivot is at least this share of the largest entry in its column.
PIVOT_THRESHOLD = declare(double, 0.1)
#: The search for a pivot looks at this many of the shortest columns.
SEARCHED_COLUMNS = declare(longlong, 3)
#: Stands for an entry that has cancelled, since a zero cell means that there is no entry.
CANCELLED_ENTRY = declare(double, 1e-100)


@final
@cclass
class NucleusLu:
    """The entries are kept in a dense table, with lists of the non-zeros by row and by column.

    Only non-zeros are visited, and the table is all zeros between two factorisations.
    """

    capacity: longlong
    size: longlong
    cells: double[::1]
    in_row: cython.int[::1]
    in_column: cython.int[::1]
    row_lengths: longlong[::1]
    column_lengths: longlong[::1]
    #: The columns that have no pivot yet.
    open_columns: longlong[::1]
    #: Step s has its pivot at ``rows[s]`` and ``columns[s]``.
    rank: longlong
    rows: longlong[::1]
    columns: longlong[::1]
    inverses: double[::1]
    #: Its column of L is stored from ``starts[2 s]`` on, and its row of U after that.
    starts: longlong[::1]
    indices: cython.int[::1]
    values: double[::1]
    operations: longlong

    def __init__(self, capacity: longlong) -> None:
        self.capacity, self.operations = capacity, 0
        self.cells, self.values = np.zeros(capacity**2), np.empty(capacity**2)
        self.in_row, self.in_column, self.indices = np.empty((3, capacity**2), np.intc)
        self.row_lengths, self.column_lengths, self.open_columns, self.rows, self.columns = (
            np.empty((5, capacity), np.int64)
        )
        self.inverses, self.starts = np.empty(capacity), np.zeros(2 * capacity + 1, np.int64)

    @cfunc
    @nogil
    @exceptval(check=False)
    def reset(self, size: longlong) -> void:
        self.size, self.rank = size, 0
        for i in range(size):
            self.row_lengths[i] = self.column_lengths[i] = 0
            self.open_columns[i] = i

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add(self, i: longlong, j: longlong, value: double) -> void:
        old = self.cells[j * self.size + i]
        is_cancelled: bint = not fabs(old + value) > 1e-14 * fabs(old)
        self.cells[j * self.size + i] = CANCELLED_ENTRY if is_cancelled else old + value
        if old != 0:
            return
        self.in_row[i * self.size + self.row_lengths[i]] = j
        self.in_column[j * self.size + self.column_lengths[j]] = i
        self.row_lengths[i] += 1
        self.column_lengths[j] += 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise(self) -> void:
        """Pivot until no column is left. ``rank`` is then the number of pivots."""
        for left in range(self.size, 0, -1):
            place = self.best_column(left)
            j = self.open_columns[place]
            self.open_columns[place] = self.open_columns[left - 1]
            i = self.pivot_row(j)
            if i >= 0:
                self.eliminate(i, j)
            self.remove_column(j)

    @cfunc
    @nogil
    @exceptval(check=False)
    def best_column(self, left: longlong) -> longlong:
        """The place of a shortest open column whose pivot causes little fill."""
        shortest = self.size
        for place in range(left):
            shortest = min(shortest, self.column_lengths[self.open_columns[place]])
        best: longlong = 0
        searched: longlong = 0
        least = self.size + 1
        for place in range(left):
            if self.column_lengths[self.open_columns[place]] == shortest:
                i = self.pivot_row(self.open_columns[place])
                if i < 0 or shortest == 1:
                    return place
                if self.row_lengths[i] < least:
                    best, least = place, self.row_lengths[i]
                searched += 1
                if searched == SEARCHED_COLUMNS or least <= 2:
                    break
        self.operations += left
        return best

    @cfunc
    @nogil
    @exceptval(check=False)
    def pivot_row(self, j: longlong) -> longlong:
        """The shortest row whose entry in the column is large enough, or -1."""
        first = j * self.size
        largest: double = 0.0
        for k in range(first, first + self.column_lengths[j]):
            largest = max(largest, fabs(self.cells[first + self.in_column[k]]))
        best: longlong = -1
        least = max(PIVOT_THRESHOLD * largest, SMALLEST_PIVOT)
        for k in range(first, first + self.column_lengths[j]):
            i = self.in_column[k]
            if fabs(self.cells[first + i]) >= least and (
                best < 0 or self.row_lengths[i] < self.row_lengths[best]
            ):
                best = i
        return best

    @cfunc
    @nogil
    @exceptval(check=False)
    def eliminate(self, i: longlong, j: longlong) -> void:
        step, size = self.rank, self.size
        inverse = 1 / self.cells[j * size + i]
        self.rows[step], self.columns[step], self.inverses[step] = i, j, inverse
        first = end = self.starts[2 * step]
        for k in range(j * size, j * size + self.column_lengths[j]):
            if self.in_column[k] != i:
                self.indices[end] = self.in_column[k]
                self.values[end] = self.cells[j * size + self.in_column[k]] * inverse
                end += 1
        middle = end
        for k in range(i * size, i * size + self.row_lengths[i]):
            other = self.in_row[k]
            if other != j:
                value = self.take_from_column(i, other)
                if fabs(value) > 1e-20:
                    self.indices[end], self.values[end] = other, value
                    end += 1
                    for entry in range(first, middle):
                        self.add(self.indices[entry], other, -self.values[entry] * value)
        self.starts[2 * step + 1], self.starts[2 * step + 2] = middle, end
        self.operations += 2 * (middle - first + 3) * (end - middle + 3)
        self.rank += 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def take_from_column(self, i: longlong, j: longlong) -> double:
        first = k = j * self.size
        while self.in_column[k] != i:
            k += 1
        self.column_lengths[j] -= 1
        self.in_column[k] = self.in_column[first + self.column_lengths[j]]
        value, self.cells[first + i] = self.cells[first + i], 0.0
        return value

    @cfunc
    @nogil
    @exceptval(check=False)
    def remove_column(self, j: longlong) -> void:
        for entry in range(j * self.size, j * self.size + self.column_lengths[j]):
            i = self.in_column[entry]
            self.cells[j * self.size + i] = 0.0
            first = k = i * self.size
            while self.in_row[k] != j:
                k += 1
            self.row_lengths[i] -= 1
            self.in_row[k] = self.in_row[first + self.row_lengths[i]]

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve(self, right: double[::1], result: double[::1]) -> void:
        """N result = right, which is overwritten."""
        for step in range(self.rank):
            value = right[self.rows[step]]
            if value != 0:
                for k in range(self.starts[2 * step], self.starts[2 * step + 1]):
                    right[self.indices[k]] -= self.values[k] * value
        for step in range(self.rank - 1, -1, -1):
            value = right[self.rows[step]]
            for k in range(self.starts[2 * step + 1], self.starts[2 * step + 2]):
                value -= self.values[k] * result[self.indices[k]]
            result[self.columns[step]] = value * self.inverses[step]

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve_transposed(self, right: double[::1], result: double[::1]) -> void:
        """N' result = right, which is overwritten."""
        for step in range(self.rank):
            value = right[self.columns[step]] * self.inverses[step]
            result[self.rows[step]] = value
            if value != 0:
                for k in range(self.starts[2 * step + 1], self.starts[2 * step + 2]):
                    right[self.indices[k]] -= self.values[k] * value
        for step in range(self.rank - 1, -1, -1):
            value = result[self.rows[step]]
            for k in range(self.starts[2 * step], self.starts[2 * step + 1]):
                value -= self.values[k] * result[self.indices[k]]
            result[self.rows[step]] = value
