"""Rows that hold on the root's box and join a node's LP when they are violated."""

import numpy as np
from cython import cclass, cfunc, declare, double, exceptval, final, longlong, nogil

from pyomo_polycuts.kernels.lp.model import LpModel
from pyomo_polycuts.kernels.row_store import RowStore

#: The most rows that one round adds.
MOST_POOL_CUTS = declare(longlong, 60)


@final
@cclass
class CutPool:
    rows: RowStore
    #: Each row is added only if it is violated by more than this.
    thresholds: double[::1]
    violated: longlong[::1]
    violations: double[::1]

    def __init__(self, rows: RowStore, thresholds: np.ndarray) -> None:
        self.rows, self.thresholds = rows, thresholds
        self.violated, self.violations = np.empty(rows.count, np.int64), np.empty(rows.count)

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_violated(self, point: double[::1], model: LpModel) -> longlong:
        """Add the most violated rows to the LP. Returns the number of operations."""
        count: longlong = 0
        for row in range(self.rows.count):
            violation = self.rows.violation(row, point)
            if violation > self.thresholds[row]:
                self.violated[count], self.violations[count] = row, violation
                count += 1
        operations = self.rows.end + 2 * self.rows.count + count * min(count, MOST_POOL_CUTS)
        for _ in range(min(count, MOST_POOL_CUTS)):
            best: longlong = 0
            for k in range(count):
                best = k if self.violations[k] > self.violations[best] else best
            model.add_cut(self.rows, self.violated[best], self.violated[best])
            count -= 1
            self.violated[best], self.violations[best] = (
                self.violated[count],
                self.violations[count],
            )
        return operations
