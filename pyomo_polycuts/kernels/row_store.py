"""Sparse linear rows in arrays of a fixed capacity."""

from typing import Any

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


@final
@cclass
class RowStore:
    """Row i has the entries from ``starts[i]`` to ``starts[i + 1]``, as in a CSR matrix.

    A new row is written with ``add`` for each entry and then ``finish``, after ``has_room``.
    """

    starts = declare(longlong[::1], visibility="readonly")
    columns = declare(longlong[::1], visibility="readonly")
    values = declare(double[::1], visibility="readonly")
    lower = declare(double[::1], visibility="readonly")
    upper = declare(double[::1], visibility="readonly")
    count = declare(longlong, visibility="readonly")
    #: Where the next entry goes.
    end: longlong

    def __init__(self, rows: Any, more_rows: longlong = 0, more_entries: longlong = 0) -> None:
        """A copy of ``rows``, which is a ``Rows`` or None, with room for more."""
        self.count = 0 if rows is None else len(rows)
        self.end = 0 if rows is None else rows.matrix.indptr[self.count]
        starts = np.zeros(self.count + more_rows + 1, np.int64)
        columns = np.empty(self.end + more_entries, np.int64)
        values, sides = np.empty(len(columns)), np.empty((2, len(starts) - 1))
        if rows is not None:
            starts[: self.count + 1] = rows.matrix.indptr
            columns[: self.end] = rows.matrix.indices[: self.end]
            values[: self.end] = rows.matrix.data[: self.end]
            sides[:, : self.count] = rows.sides.lower, rows.sides.upper
        self.starts, self.columns, self.values = starts, columns, values
        self.lower, self.upper = sides

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def has_room(self, length: longlong) -> bint:
        return self.count < self.lower.shape[0] and self.end + length <= self.values.shape[0]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add(self, column: longlong, value: double) -> void:
        self.columns[self.end], self.values[self.end] = column, value
        self.end += 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def finish(self, lower: double, upper: double) -> void:
        self.lower[self.count], self.upper[self.count] = lower, upper
        self.count += 1
        self.starts[self.count] = self.end

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def truncate(self, count: longlong) -> void:
        self.count, self.end = count, self.starts[count]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def length(self, row: longlong) -> longlong:
        return self.starts[row + 1] - self.starts[row]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def activity(self, row: longlong, point: double[::1]) -> double:
        total: double = 0.0
        for k in range(self.starts[row], self.starts[row + 1]):
            total += self.values[k] * point[self.columns[k]]
        return total

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def violation(self, row: longlong, point: double[::1]) -> double:
        total = self.activity(row, point)
        return max(self.lower[row] - total, total - self.upper[row])

    @cfunc
    @nogil
    @exceptval(check=False)
    def keep_last_if_violated(self, point: double[::1], least: double) -> void:
        if not self.violation(self.count - 1, point) > least:
            self.truncate(self.count - 1)
