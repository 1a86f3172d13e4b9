"""The data of an LP whose bounds, coefficients and cuts change between solves."""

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
    longlong,
    nogil,
    schar,
    void,
)

from pyomo_polycuts.kernels.arithmetic import unit_scale
from pyomo_polycuts.kernels.domain import Domain, domain_of
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.row_store import RowStore

#: The states of a column's or a row's constraint in a basis. A column without bounds may be held
#: at zero.
INACTIVE = declare(schar, 0)
AT_LOWER = declare(schar, 1)
AT_UPPER = declare(schar, -1)
AT_ZERO = declare(schar, 2)


@final
@cclass
class LpModel:
    """Minimise ``cost @ y`` over the ``rows`` and the ``box``.

    The first ``fixed_count`` rows stay and keep their pattern, and cuts follow them. Bounds are
    proven for the sides of ``rows``. Solvers get the narrower ``solver_sides`` for the first rows.
    """

    column_count = declare(longlong, visibility="readonly")
    cost = declare(double[::1], visibility="readonly")
    box = declare(Domain, visibility="readonly")
    rows = declare(RowStore, visibility="readonly")
    fixed_count = declare(longlong, visibility="readonly")
    solver_sides: Domain
    #: The state of each column and then of each row, and whether the basis matrix is unchanged
    #: since it was factorised.
    states = declare(schar[::1], visibility="readonly")
    is_factorised: bint
    #: By row: a cut's number in the order of arrival, its row in the pool or -1, and the number of
    #: nodes in a row at which it was slack.
    serials = declare(longlong[::1], visibility="readonly")
    sources: longlong[::1]
    ages: longlong[::1]
    cuts_added: longlong

    def __init__(self, cost: np.ndarray, rows: Any, box: Any, solver_sides: Any) -> None:
        self.column_count, self.fixed_count = len(cost), len(rows)
        self.cost, self.box = np.array(cost, float), domain_of(box)
        cut_count = 200 + 4 * self.column_count
        self.rows = RowStore(rows, cut_count, 30 * cut_count)
        self.solver_sides = domain_of(solver_sides)
        self.states = np.zeros(self.column_count + self.fixed_count + cut_count, np.int8)
        self.serials, self.sources, self.ages = np.zeros((3, len(rows) + cut_count), np.int64)
        self.cuts_added = 0
        self.reset_basis()

    def load_states(self, states: schar[::1]) -> None:
        for i in range(states.shape[0]):
            self.states[i] = states[i]
        self.is_factorised = False

    @cfunc
    @nogil
    @exceptval(check=False)
    def reset_basis(self) -> void:
        """Make the bounds of the columns the active constraints."""
        for i in range(self.column_count + self.rows.count):
            self.states[i] = AT_LOWER if i < self.column_count else INACTIVE
        self.is_factorised = False

    @cfunc
    @nogil
    @exceptval(check=False)
    def finish_cut(self, lower: double, upper: double, source: longlong) -> void:
        """End the row whose entries have been added to ``rows``."""
        row = self.rows.count
        self.rows.finish(lower, upper)
        self.states[self.column_count + row] = INACTIVE
        self.serials[row], self.sources[row], self.ages[row] = self.cuts_added, source, 0
        self.cuts_added += 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_cut(self, cuts: RowStore, row: longlong, source: longlong) -> bint:
        """Copy a row, scaled to a largest coefficient in [1, 2). False if there is no room."""
        if not self.rows.has_room(cuts.length(row)):
            return False
        largest: double = 0.0
        for k in range(cuts.starts[row], cuts.starts[row + 1]):
            if cuts.columns[k] > 0:
                largest = max(largest, fabs(cuts.values[k]))
        scale = unit_scale(largest)
        for k in range(cuts.starts[row], cuts.starts[row + 1]):
            self.rows.add(cuts.columns[k], cuts.values[k] * scale)
        self.finish_cut(cuts.lower[row] * scale, cuts.upper[row] * scale, source)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def age_cuts(self, point: double[::1], oldest: longlong, has_basis: bint) -> void:
        """Age the inactive cuts, or without a basis the slack ones, and remove the oldest."""
        count, n = self.rows.count, self.column_count
        kept = self.fixed_count
        for row in range(self.fixed_count, count):
            is_slack: bint = self.states[n + row] == INACTIVE
            if not has_basis:
                is_slack = self.rows.violation(row, point) < -1e-7
            self.ages[row] = self.ages[row] + 1 if is_slack else 0
        self.rows.truncate(kept)
        first = self.rows.end
        for row in range(self.fixed_count, count):
            last = self.rows.starts[row + 1]
            if self.ages[row] <= oldest:
                for k in range(first, last):
                    self.rows.add(self.rows.columns[k], self.rows.values[k])
                self.rows.finish(self.rows.lower[row], self.rows.upper[row])
                self.states[n + kept], self.ages[kept] = self.states[n + row], self.ages[row]
                self.serials[kept], self.sources[kept] = self.serials[row], self.sources[row]
                kept += 1
            first = last
        if kept < count:
            self.is_factorised = False
