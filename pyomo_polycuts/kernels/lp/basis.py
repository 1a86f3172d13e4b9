"""A basis of an LP, with its vertex and its multipliers.

The bounds of the n columns and the rows are all *constraints*, numbered in that order. A basis is a
set of n independent ones that are held at a side. Slack rows thus take no part in the factors.
"""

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

from pyomo_polycuts.kernels.arithmetic import unit_scale
from pyomo_polycuts.kernels.libm import fabs, isfinite
from pyomo_polycuts.kernels.lp.factor import NEGLIGIBLE_ENTRY, BasisFactor
from pyomo_polycuts.kernels.lp.model import AT_LOWER, AT_UPPER, AT_ZERO, INACTIVE, LpModel

#: The outcomes of a solve. ``STOPPED`` is at a limit, and ``CUT_OFF`` at the objective's cutoff.
OPTIMAL = declare(longlong, 0)
INFEASIBLE = declare(longlong, 1)
UNBOUNDED = declare(longlong, 2)
STOPPED = declare(longlong, 3)
FAILED = declare(longlong, 4)
CUT_OFF = declare(longlong, 5)
#: No smaller entry is pivoted on.
PIVOT_TOLERANCE = declare(double, 1e-9)
#: The factors are in doubt if the two ways of computing a pivot differ by this share of it.
PIVOT_ERROR = declare(double, 1e-6)


@final
@cclass
class Basis:
    """Position k of the basis holds constraint ``active[k]``, whose multiplier is ``duals[k]``."""

    model: LpModel
    factor: BasisFactor
    size: longlong
    constraint_count: longlong
    active: longlong[::1]
    duals: double[::1]
    #: The cost in units of ``cost_unit``, with the shifts that keep the basis dual feasible.
    cost: double[::1]
    cost_unit: double
    #: By constraint: its sides, its value at the vertex, and its rate along the last edge.
    lower: double[::1]
    upper: double[::1]
    values: double[::1]
    rates: double[::1]
    #: The columns whose rates are not zero.
    moving: longlong[::1]
    #: The entering constraint's normal as a combination of the active ones.
    combination: double[::1]
    #: The positions of its entries that are not zero.
    support: longlong[::1]
    support_size: longlong
    #: A right-hand side for the factors. It is all zeros between uses.
    right: double[::1]
    #: The fixed rows by column: the row of each entry, and its place in ``model.rows``.
    column_starts: longlong[::1]
    entry_rows: longlong[::1]
    entries: longlong[::1]
    #: How far a constraint may be missed, and a multiplier have the wrong sign.
    primal_tolerance: double
    dual_tolerance: double
    iterations: longlong
    operations: longlong
    random_state: longlong

    def __init__(self, model: LpModel) -> None:
        self.model, self.size = model, model.column_count
        self.factor = BasisFactor(self.size, model.rows.values.shape[0])
        self.active, self.support, self.moving = np.empty((3, self.size), np.int64)
        self.duals, self.cost, self.combination, self.right = np.zeros((4, self.size))
        self.lower, self.upper, self.values, self.rates = np.zeros((4, model.states.shape[0]))
        starts = np.asarray(model.rows.starts)[: model.fixed_count + 1]
        columns = np.asarray(model.rows.columns)[: starts[model.fixed_count]]
        order = np.argsort(columns, kind="stable")
        self.entries = order
        self.entry_rows = (
            self.size + np.repeat(np.arange(model.fixed_count), np.diff(starts))[order]
        )
        self.column_starts = np.searchsorted(columns[order], np.arange(self.size + 1))
        self.iterations, self.operations, self.random_state = 0, 0, 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def work(self) -> longlong:
        return self.operations + self.factor.operations

    @cfunc
    @nogil
    @exceptval(check=False)
    def random(self) -> double:
        """A number between 1 and 2, by Lehmer's generator."""
        self.random_state = self.random_state * 48271 % 2147483647
        return 1 + self.random_state / 2147483647.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def load_sides(self, uses_slack: bint) -> void:
        """Copy the model's sides, and move each active constraint to a side that it has."""
        n = self.size
        self.constraint_count = n + self.model.rows.count
        for j in range(n):
            self.lower[j], self.upper[j] = self.model.box.lower[j], self.model.box.upper[j]
        for row in range(self.model.rows.count):
            self.lower[n + row] = self.model.rows.lower[row]
            self.upper[n + row] = self.model.rows.upper[row]
        for row in range(0 if uses_slack else self.model.solver_sides.size):
            self.lower[n + row] = self.model.solver_sides.lower[row]
            self.upper[n + row] = self.model.solver_sides.upper[row]
        for i in range(self.constraint_count):
            state = self.model.states[i]
            if state != INACTIVE and (state == AT_ZERO or not isfinite(self.side(i))):
                self.model.states[i] = self.finite_side(i)
                if self.model.states[i] == INACTIVE:
                    self.model.is_factorised = False
        self.operations += 3 * self.constraint_count

    @cfunc
    @nogil
    @exceptval(check=False)
    def load_cost(self) -> void:
        """Take the model's cost, without any shifts. Fixed columns have none."""
        largest: double = 0.0
        for j in range(self.size):
            self.cost[j] = self.model.cost[j] if self.lower[j] < self.upper[j] else 0.0
            largest = max(largest, fabs(self.cost[j]))
        scale = unit_scale(largest)
        self.cost_unit = 1 / scale
        for j in range(self.size):
            self.cost[j] *= scale

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def side(self, i: longlong) -> double:
        state = self.model.states[i]
        return self.lower[i] if state == AT_LOWER else (self.upper[i] if state == AT_UPPER else 0.0)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def finite_side(self, i: longlong) -> schar:
        if isfinite(self.lower[i]) and fabs(self.lower[i]) <= fabs(self.upper[i]):
            return AT_LOWER
        if isfinite(self.upper[i]):
            return AT_UPPER
        return AT_ZERO if i < self.size else INACTIVE

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def dual_violation(self, k: longlong) -> double:
        """How far position k's multiplier has the wrong sign. An equation's may have either."""
        i = self.active[k]
        if self.lower[i] == self.upper[i]:
            return 0.0
        state = self.model.states[i]
        return fabs(self.duals[k]) if state == AT_ZERO else -state * self.duals[k]

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise(self) -> bint:
        """Factorise the active constraints. Bounds take the place of dependent or missing ones."""
        for _ in range(3):
            self.gather_active()
            rank = self.factor.factorise()
            self.model.is_factorised = rank == self.size
            if rank == self.size or rank < 0:
                break
            for k in range(self.factor.matrix.count):
                if not self.factor.has_column_pivot[k]:
                    self.model.states[self.active[k]] = INACTIVE
            for j in range(self.size):
                if not self.factor.has_row_pivot[j]:
                    self.model.states[j] = self.finite_side(j)
        return self.model.is_factorised

    @cfunc
    @nogil
    @exceptval(check=False)
    def gather_active(self) -> void:
        n = self.size
        self.factor.matrix.truncate(0)
        for i in range(self.constraint_count):
            if self.model.states[i] == INACTIVE:
                continue
            if self.factor.matrix.count == n:
                self.model.states[i] = INACTIVE
                continue
            self.active[self.factor.matrix.count] = i
            if i < n:
                self.factor.matrix.add(i, 1.0)
            else:
                for k in range(self.model.rows.starts[i - n], self.model.rows.starts[i - n + 1]):
                    if self.model.rows.values[k] != 0:
                        self.factor.matrix.add(
                            self.model.rows.columns[k], self.model.rows.values[k]
                        )
            self.factor.matrix.finish(0.0, 0.0)

    @cfunc
    @nogil
    @exceptval(check=False)
    def compute_values(self) -> void:
        for k in range(self.size):
            self.right[k] = self.side(self.active[k])
        self.factor.solve_transposed(self.right, self.values)
        for row in range(self.model.rows.count):
            self.values[self.size + row] = self.model.rows.activity(row, self.values)
        self.operations += self.model.rows.end + self.model.rows.count

    @cfunc
    @nogil
    @exceptval(check=False)
    def compute_duals(self) -> void:
        for j in range(self.size):
            self.right[j] = self.cost[j]
        self.factor.solve(self.right, self.duals)

    @cfunc
    @nogil
    @exceptval(check=False)
    def compute_rates(self) -> void:
        """The change in every constraint when the active ones change by ``right``."""
        n = self.size
        self.factor.solve_transposed(self.right, self.rates)
        for i in range(n, n + self.model.fixed_count):
            self.rates[i] = 0.0
        count: longlong = 0
        for j in range(n):
            self.moving[count] = j
            count += fabs(self.rates[j]) > NEGLIGIBLE_ENTRY
        for place in range(count):
            j = self.moving[place]
            rate = self.rates[j]
            for k in range(self.column_starts[j], self.column_starts[j + 1]):
                self.rates[self.entry_rows[k]] += rate * self.model.rows.values[self.entries[k]]
            self.operations += 4 + self.column_starts[j + 1] - self.column_starts[j]
        for row in range(self.model.fixed_count, self.model.rows.count):
            self.rates[n + row] = self.model.rows.activity(row, self.rates)
        self.operations += self.model.rows.end - self.model.rows.starts[self.model.fixed_count]

    @cfunc
    @nogil
    @exceptval(check=False)
    def move(self, step: double) -> void:
        for i in range(self.constraint_count):
            self.values[i] += step * self.rates[i]

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_normal(self, i: longlong, factor: double, vector: double[::1]) -> void:
        if i < self.size:
            vector[i] += factor
            return
        row = i - self.size
        for k in range(self.model.rows.starts[row], self.model.rows.starts[row + 1]):
            vector[self.model.rows.columns[k]] += factor * self.model.rows.values[k]

    @cfunc
    @nogil
    @exceptval(check=False)
    def compute_combination(self, i: longlong) -> void:
        self.add_normal(i, 1.0, self.right)
        self.factor.solve(self.right, self.combination)
        count: longlong = 0
        for k in range(self.size):
            self.support[count] = k
            count += fabs(self.combination[k]) > NEGLIGIBLE_ENTRY
        self.support_size = count

    @cfunc
    @nogil
    @exceptval(check=False)
    def shift_dual(self, k: longlong, value: double) -> void:
        """Change the cost so that position k's multiplier has this value."""
        self.add_normal(self.active[k], value - self.duals[k], self.cost)
        self.duals[k] = value

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def is_accurate(self, k: longlong, entering: longlong) -> bint:
        """Whether the pivot is the same from ``combination`` and from ``rates``."""
        pivot = self.combination[k]
        return fabs(pivot - self.rates[entering]) < PIVOT_ERROR * fabs(pivot)

    @cfunc
    @nogil
    @exceptval(check=False)
    def exchange(self, k: longlong, entering: longlong, state: schar) -> void:
        """Put a constraint into position k, given its ``combination``. The vertex has moved."""
        step = self.duals[k] / self.combination[k]
        for entry in range(self.support_size):
            other = self.support[entry]
            self.duals[other] -= step * self.combination[other]
        self.duals[k] = step
        self.model.states[self.active[k]], self.model.states[entering] = INACTIVE, state
        self.active[k], self.values[entering] = entering, self.side(entering)
        self.factor.update(k, self.combination, self.support, self.support_size)
        self.iterations += 1
        self.operations += 2 * self.constraint_count + 4 * self.size

    @cfunc
    @nogil
    @exceptval(check=False)
    def refactorise(self) -> bint:
        if not self.factorise():
            return False
        self.compute_values()
        self.compute_duals()
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def objective(self) -> double:
        total: double = 0.0
        for j in range(self.size):
            total += self.model.cost[j] * self.values[j]
        return total
