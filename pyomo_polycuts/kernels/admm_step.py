"""The linear step of ADMM, with Hildreth's projection. ``backends/admm.py`` has the method."""

import numpy as np
from cython import (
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

from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.row_store import RowStore

OVER_RELAXATION = declare(double, 1.6)
#: After a sweep over all rows, those with multipliers get this many more.
ACTIVE_SWEEPS = declare(longlong, 1)


@final
@cclass
class AdmmStep:
    """Entry k of all blocks together is column ``entries[k]``. ``whole`` is Z + U there.

    The caller owns the arrays, and puts Z into ``positive`` after each step.
    """

    rows: RowStore
    box: Domain
    entries: longlong[::1]
    #: By column: the cost over the penalty, 1 over its number of entries, and whether it has none.
    cost: double[::1]
    mobility: double[::1]
    is_outside: schar[::1]
    point: double[::1]
    positive: double[::1]
    whole: double[::1]
    multipliers: double[::1]
    bound_multipliers: double[::1]
    #: The point before the last step, and what the multipliers add to the free minimiser.
    previous: double[::1]
    correction: double[::1]
    #: Each coefficient times its column's mobility, and 1 over each row's curvature.
    moves: double[::1]
    reciprocals: double[::1]
    active: longlong[::1]

    def __init__(self, rows: RowStore, box: Domain, constants: tuple, state: tuple) -> None:
        self.rows, self.box = rows, box
        self.entries, self.cost, self.mobility, self.is_outside = constants
        self.point, self.positive, self.whole, self.multipliers, self.bound_multipliers = state
        self.previous, self.correction = np.array([self.point, self.bound_multipliers])
        self.moves, self.reciprocals = np.empty(rows.end), np.zeros(rows.count)
        self.active = np.empty(rows.count, np.int64)
        for row in range(rows.count):
            curvature: double = 0.0
            for k in range(rows.starts[row], rows.starts[row + 1]):
                self.moves[k] = rows.values[k] * self.mobility[rows.columns[k]]
                self.correction[rows.columns[k]] += self.multipliers[row] * self.moves[k]
                curvature += rows.values[k] * self.moves[k]
            self.reciprocals[row] = 1 / curvature if curvature > 0 else 0.0

    def run(self) -> None:
        with nogil:
            self.start_from_target()
            self.project()
            for j in range(self.box.size):
                self.correction[j] += self.point[j]
            for k in range(self.entries.shape[0]):
                self.whole[k] += OVER_RELAXATION * (self.point[self.entries[k]] - self.positive[k])

    @property
    def movement(self) -> float:
        """The largest change of a column in the last step."""
        return float(np.abs(np.subtract(self.point, self.previous)).max())

    @cfunc
    @nogil
    @exceptval(check=False)
    def start_from_target(self) -> void:
        """Go to the minimiser without rows and bounds, plus the last correction."""
        for j in range(self.box.size):
            self.previous[j] = self.point[j]
            self.point[j] = self.is_outside[j] * self.point[j] - self.cost[j]
        for k in range(self.entries.shape[0]):
            self.point[self.entries[k]] += 2 * self.positive[k] - self.whole[k]
        for j in range(self.box.size):
            target = self.point[j] * self.mobility[j] if self.mobility[j] > 0 else self.previous[j]
            self.point[j], self.correction[j] = target + self.correction[j], -target

    @cfunc
    @nogil
    @exceptval(check=False)
    def project(self) -> void:
        count: longlong = 0
        for row in range(self.rows.count):
            self.meet_row(row)
            self.active[count] = row
            count += self.multipliers[row] != 0
        self.meet_bounds()
        for _ in range(ACTIVE_SWEEPS):
            for place in range(count):
                self.meet_row(self.active[place])
            self.meet_bounds()

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def meet_row(self, row: longlong) -> void:
        first, last = self.rows.starts[row], self.rows.starts[row + 1]
        value: double = 0.0
        for k in range(first, last):
            value += self.rows.values[k] * self.point[self.rows.columns[k]]
        old, unit = self.multipliers[row], self.reciprocals[row]
        if unit == 0 or (old == 0 and self.rows.lower[row] <= value <= self.rows.upper[row]):
            return
        new = max(old + (self.rows.lower[row] - value) * unit, 0.0)
        new += min(old + (self.rows.upper[row] - value) * unit, 0.0)
        self.multipliers[row] = new
        for k in range(first, last):
            self.point[self.rows.columns[k]] += (new - old) * self.moves[k]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def meet_bounds(self) -> void:
        for j in range(self.box.size):
            free = self.point[j] - self.bound_multipliers[j]
            self.point[j] = min(max(free, self.box.lower[j]), self.box.upper[j])
            self.bound_multipliers[j] = self.point[j] - free
