"""Solving with a sparse square matrix whose columns are replaced one at a time."""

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
    schar,
    void,
)

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.lp.nucleus import SMALLEST_PIVOT, NucleusLu
from pyomo_polycuts.kernels.row_store import RowStore

#: The largest nucleus, whose tables take 28 bytes times its square.
LARGEST_NUCLEUS = declare(longlong, 1500)
#: The most replaced columns before the matrix is factorised again.
MOST_UPDATES = declare(longlong, 60)
#: A smaller entry of a solution is dropped.
NEGLIGIBLE_ENTRY = declare(double, 1e-15)


@final
@cclass
class BasisFactor:
    """The matrix M has row k of ``matrix`` as its column k.

    Singleton columns are ordered first and singleton rows last, which leaves a block triangle with
    a small nucleus. A replaced column adds one factor of the product form of the inverse.
    """

    size: longlong
    matrix: RowStore
    #: The columns with an entry in row i are ``users[user_starts[i] : user_starts[i + 1]]``.
    user_starts: longlong[::1]
    users: longlong[::1]
    user_values: double[::1]
    #: Step t has its pivot at ``rows[t]`` and ``columns[t]``. The steps from ``front`` to ``back``
    #: list the rows and the columns of the nucleus.
    rows: longlong[::1]
    columns: longlong[::1]
    inverses: double[::1]
    front: longlong
    back: longlong
    has_row_pivot: schar[::1]
    has_column_pivot: schar[::1]
    counts: longlong[::1]
    stack: longlong[::1]
    nucleus: NucleusLu
    inner_right: double[::1]
    inner_result: double[::1]
    #: Update e replaced column ``updated[e]``. Its pivot's inverse is the row's lower side.
    updates: RowStore
    updated: longlong[::1]
    operations: longlong

    def __init__(self, size: longlong, entry_count: longlong) -> None:
        self.size, self.operations = size, 0
        self.matrix = RowStore(None, size, entry_count + size)
        self.user_starts = np.empty(size + 2, np.int64)
        self.users = np.empty(entry_count + size, np.int64)
        self.user_values = np.empty(entry_count + size)
        self.rows, self.columns, self.counts, self.stack = np.empty((4, size), np.int64)
        self.inverses, self.inner_right, self.inner_result = np.empty((3, size))
        self.has_row_pivot, self.has_column_pivot = np.empty((2, size), np.int8)
        self.nucleus = NucleusLu(min(size, LARGEST_NUCLEUS))
        self.updates = RowStore(None, MOST_UPDATES, MOST_UPDATES * size)
        self.updated = np.empty(MOST_UPDATES, np.int64)

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise(self) -> longlong:
        """The rank, or -1 if the nucleus is too large. ``matrix`` may have too few columns."""
        self.updates.truncate(0)
        self.operations += 12 * self.matrix.end + 10 * self.size
        self.transpose()
        self.order_singleton_columns()
        self.order_singleton_rows()
        if self.back - self.front > self.nucleus.capacity:
            return -1
        self.factorise_nucleus()
        return self.size - (self.back - self.front) + self.nucleus.rank

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def solve_operations(self) -> longlong:
        in_nucleus = self.nucleus.starts[2 * self.nucleus.rank] + 4 * self.nucleus.rank
        return 3 * self.size + self.matrix.end // 2 + in_nucleus + self.updates.end

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def is_due(self) -> bint:
        """Whether the updates have become dearer than a new factorisation."""
        in_nucleus = self.nucleus.starts[2 * self.nucleus.rank]
        return self.updates.count == MOST_UPDATES or (
            self.updates.end * self.updates.count > 60 * (self.matrix.end + 2 * in_nucleus)
        )

    @cfunc
    @nogil
    @exceptval(check=False)
    def transpose(self) -> void:
        for i in range(self.size + 2):
            self.user_starts[i] = 0
        for k in range(self.matrix.end):
            self.user_starts[self.matrix.columns[k] + 2] += 1
        for i in range(self.size):
            self.user_starts[i + 2] += self.user_starts[i + 1]
            self.has_row_pivot[i] = self.has_column_pivot[i] = False
        for j in range(self.matrix.count):
            for k in range(self.matrix.starts[j], self.matrix.starts[j + 1]):
                i = self.matrix.columns[k] + 1
                self.users[self.user_starts[i]] = j
                self.user_values[self.user_starts[i]] = self.matrix.values[k]
                self.user_starts[i] += 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def pivot(self, step: longlong, i: longlong, j: longlong, value: double) -> void:
        self.rows[step], self.columns[step], self.inverses[step] = i, j, 1 / value
        self.has_row_pivot[i] = self.has_column_pivot[j] = True

    @cfunc
    @nogil
    @exceptval(check=False)
    def order_singleton_columns(self) -> void:
        head: longlong = 0
        tail: longlong = 0
        self.front = 0
        for j in range(self.matrix.count):
            self.counts[j] = self.matrix.length(j)
            if self.counts[j] == 1:
                self.stack[tail], tail = j, tail + 1
        while head < tail:
            j, head = self.stack[head], head + 1
            if self.counts[j] != 1:
                continue
            k = self.matrix.starts[j]
            while self.has_row_pivot[self.matrix.columns[k]]:
                k += 1
            if fabs(self.matrix.values[k]) < SMALLEST_PIVOT:
                continue
            i = self.matrix.columns[k]
            self.pivot(self.front, i, j, self.matrix.values[k])
            self.front += 1
            for user in range(self.user_starts[i], self.user_starts[i + 1]):
                self.counts[self.users[user]] -= 1
                if self.counts[self.users[user]] == 1:
                    self.stack[tail], tail = self.users[user], tail + 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def order_singleton_rows(self) -> void:
        tail: longlong = 0
        self.back = self.size
        for i in range(self.size):
            self.counts[i] = self.user_starts[i + 1] - self.user_starts[i]
            if self.counts[i] == 1 and not self.has_row_pivot[i]:
                self.stack[tail], tail = i, tail + 1
        while tail:
            i, tail = self.stack[tail - 1], tail - 1
            if self.counts[i] != 1:
                continue
            user = self.user_starts[i]
            while self.has_column_pivot[self.users[user]]:
                user += 1
            j = self.users[user]
            k = self.matrix.starts[j]
            while self.matrix.columns[k] != i:
                k += 1
            if fabs(self.matrix.values[k]) < SMALLEST_PIVOT:
                continue
            self.back -= 1
            self.pivot(self.back, i, j, self.matrix.values[k])
            for k in range(self.matrix.starts[j], self.matrix.starts[j + 1]):
                i = self.matrix.columns[k]
                self.counts[i] -= 1
                if self.counts[i] == 1 and not self.has_row_pivot[i]:
                    self.stack[tail], tail = i, tail + 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise_nucleus(self) -> void:
        """``counts`` holds each row's number within the nucleus."""
        step = self.front
        for i in range(self.size):
            if not self.has_row_pivot[i]:
                self.rows[step], self.counts[i], step = i, step - self.front, step + 1
        self.nucleus.reset(self.back - self.front)
        step = self.front
        for j in range(self.matrix.count):
            if not self.has_column_pivot[j]:
                for k in range(self.matrix.starts[j], self.matrix.starts[j + 1]):
                    i = self.matrix.columns[k]
                    if not self.has_row_pivot[i]:
                        self.nucleus.add(self.counts[i], step - self.front, self.matrix.values[k])
                self.columns[step], step = j, step + 1
        self.nucleus.operations = 0
        self.nucleus.factorise()
        self.operations += self.nucleus.operations
        for step in range(self.nucleus.rank):
            self.has_row_pivot[self.rows[self.front + self.nucleus.rows[step]]] = True
            self.has_column_pivot[self.columns[self.front + self.nucleus.columns[step]]] = True

    @cfunc
    @nogil
    @exceptval(check=False)
    def update(
        self, j: longlong, solution: double[::1], support: longlong[::1], count: longlong
    ) -> void:
        """Replace column j by M solution. ``support`` starts with the solution's non-zeros."""
        for k in range(count):
            if support[k] != j:
                self.updates.add(support[k], solution[support[k]])
        self.updated[self.updates.count] = j
        self.updates.finish(1 / solution[j], INFINITY)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def substitute(
        self, j: longlong, value: double, right: double[::1], result: double[::1]
    ) -> void:
        if fabs(value) > NEGLIGIBLE_ENTRY:
            result[j] = value
            for k in range(self.matrix.starts[j], self.matrix.starts[j + 1]):
                right[self.matrix.columns[k]] -= self.matrix.values[k] * value
        else:
            result[j] = 0.0

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def substitute_row(
        self, i: longlong, value: double, right: double[::1], result: double[::1]
    ) -> void:
        result[i] = value
        if value != 0:
            for k in range(self.user_starts[i], self.user_starts[i + 1]):
                right[self.users[k]] -= self.user_values[k] * value

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve(self, right: double[::1], result: double[::1]) -> void:
        """M result = right, which is left as zeros."""
        front, back = self.front, self.back
        for t in range(self.size - 1, back - 1, -1):
            self.substitute(self.columns[t], right[self.rows[t]] * self.inverses[t], right, result)
        for t in range(front, back):
            self.inner_right[t - front] = right[self.rows[t]]
        self.nucleus.solve(self.inner_right, self.inner_result)
        for t in range(front, back):
            self.substitute(self.columns[t], self.inner_result[t - front], right, result)
        for t in range(front - 1, -1, -1):
            self.substitute(self.columns[t], right[self.rows[t]] * self.inverses[t], right, result)
        for i in range(self.size):
            right[i] = 0.0
        for e in range(self.updates.count):
            if result[self.updated[e]] != 0:
                value = result[self.updated[e]] * self.updates.lower[e]
                result[self.updated[e]] = value
                for k in range(self.updates.starts[e], self.updates.starts[e + 1]):
                    result[self.updates.columns[k]] -= self.updates.values[k] * value
        self.operations += self.solve_operations()

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve_transposed(self, right: double[::1], result: double[::1]) -> void:
        """M' result = right, which is left as zeros. ``result`` may be longer than that."""
        front, back = self.front, self.back
        for e in range(self.updates.count - 1, -1, -1):
            j = self.updated[e]
            right[j] = (right[j] - self.updates.activity(e, right)) * self.updates.lower[e]
        for t in range(front):
            self.substitute_row(
                self.rows[t], right[self.columns[t]] * self.inverses[t], right, result
            )
        for t in range(front, back):
            self.inner_right[t - front] = right[self.columns[t]]
        self.nucleus.solve_transposed(self.inner_right, self.inner_result)
        for t in range(front, back):
            self.substitute_row(self.rows[t], self.inner_result[t - front], right, result)
        for t in range(back, self.size):
            self.substitute_row(
                self.rows[t], right[self.columns[t]] * self.inverses[t], right, result
            )
        for i in range(self.size):
            right[i] = 0.0
        self.operations += self.solve_operations()
