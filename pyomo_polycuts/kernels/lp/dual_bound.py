"""The safe bound that any multipliers give, and reduced-cost tightening.

``relaxation/safe_bounds.py`` has the method.
"""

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

from pyomo_polycuts.kernels.arithmetic import EPSILON, INFINITY, ROUNDING, finite_size
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs, isfinite, isinf, nextafter
from pyomo_polycuts.kernels.lp.cancellation import Cancellation
from pyomo_polycuts.kernels.row_store import RowStore

#: A multiplier below this share of the largest is the solver's noise, and is left out. The second
#: share is tried where the first leaves reduced costs that cannot be cancelled.
NOISE = declare(double, 1e-14)
COARSE_NOISE = declare(double, 1e-9)
#: On an unbounded column, a reduced cost below this share of its terms may be made to vanish.
NEARLY_CANCELLED = declare(double, 1e-8)
#: The relative error that is allowed for a step in the multipliers.
STEP_ERROR = declare(double, 1e-3)
#: A ray proves infeasibility if its bound passes this share of its largest multiplier.
LEAST_INFEASIBILITY = declare(double, 1e-9)


@final
@cclass
class DualBound:
    value = declare(double, visibility="readonly")
    rigorous = declare(bint, visibility="readonly")
    #: By column: the reduced cost, the sum of its terms' sizes, and a bound on its rounding error.
    reduced: double[::1]
    mass: double[::1]
    error: double[::1]
    #: The largest multiplier, and the allowance for rounding in ``value``.
    largest: double
    lost: double
    #: The multipliers in use, and the unbounded columns whose reduced costs nearly vanish.
    used: double[::1]
    is_doubtful: schar[::1]
    #: None if all columns are bounded.
    cancellation: Cancellation
    no_cost: double[::1]

    def __init__(self, rows: RowStore, box: Domain, linear: np.ndarray | None) -> None:
        """For rows of this capacity and parts of this box. ``linear`` is as in ``Cancellation``."""
        self.reduced, self.mass, self.error, self.no_cost = np.zeros((4, box.size))
        self.used, self.is_doubtful = np.zeros(rows.lower.shape[0]), np.zeros(box.size, np.int8)
        self.value, self.rigorous = -INFINITY, True
        is_bounded = np.isfinite([box.lower, box.upper]).all()
        linear = np.zeros(box.size, bool) if linear is None else linear
        cancellation: Any = None if is_bounded else Cancellation(linear, rows)
        self.cancellation = cancellation

    def of_cost(
        self,
        cost: double[::1],
        rows: RowStore,
        box: Domain,
        multipliers: double[::1],
        cutoff: double,
    ) -> None:
        """Set ``value``, and narrow the box to where the cost can be at most the cutoff."""
        with np.errstate(all="ignore"), nogil:
            self.prove(cost, rows, box, multipliers)
            self.tighten(box, cutoff)

    def of_ray(self, rows: RowStore, box: Domain, ray: double[::1]) -> None:
        with np.errstate(all="ignore"), nogil:
            self.prove_infeasible(rows, box, ray)

    @cfunc
    @nogil
    @exceptval(check=False)
    def prove(
        self, cost: double[::1], rows: RowStore, box: Domain, multipliers: double[::1]
    ) -> void:
        for attempt in range(2):
            self.add_rows(cost, rows, multipliers, COARSE_NOISE if attempt else NOISE)
            self.rigorous = True
            doubtful_count = 0 if self.cancellation is None else self.mark_doubtful(box)
            if doubtful_count == 0 or (doubtful_count > 0 and self.cancel(cost, rows, box)):
                self.add_columns(box)
                return
            if not self.has_small_multipliers(rows):
                break
        self.value, self.rigorous = -INFINITY, True

    @cfunc
    @nogil
    @exceptval(check=False)
    def prove_infeasible(self, rows: RowStore, box: Domain, ray: double[::1]) -> void:
        """``value`` is infinite if the ray, as multipliers for a zero cost, gives more than 0."""
        self.prove(self.no_cost, rows, box, ray)
        self.value = INFINITY if self.value > LEAST_INFEASIBILITY * self.largest else -INFINITY
        self.rigorous = self.rigorous or self.value < 0

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_rows(
        self, cost: double[::1], rows: RowStore, multipliers: double[::1], noise: double
    ) -> void:
        for j in range(cost.shape[0]):
            self.reduced[j], self.mass[j], self.error[j] = cost[j], fabs(cost[j]), 0.0
        largest, total, lost = 0.0, 0.0, 0.0
        for row in range(rows.count):
            largest = max(largest, fabs(multipliers[row]))
        for row in range(rows.count):
            multiplier, self.used[row] = multipliers[row], 0.0
            if not fabs(multiplier) > noise * largest:
                continue
            side = rows.lower[row] if multiplier > 0 else rows.upper[row]
            if isfinite(side):
                self.used[row] = multiplier
                total += multiplier * side
                lost += EPSILON * (fabs(total) + fabs(multiplier * side))
                for k in range(rows.starts[row], rows.starts[row + 1]):
                    j, product = rows.columns[k], multiplier * rows.values[k]
                    self.reduced[j] -= product
                    self.mass[j] += fabs(product)
                    self.error[j] += EPSILON * (fabs(self.reduced[j]) + fabs(product))
        self.largest, self.value, self.lost = largest, total, lost

    @cfunc
    @nogil
    @exceptval(check=False)
    def has_small_multipliers(self, rows: RowStore) -> bint:
        found: bint = False
        for row in range(rows.count):
            found = found or 0 < fabs(self.used[row]) <= COARSE_NOISE * self.largest
        return found

    @cfunc
    @nogil
    @exceptval(check=False)
    def mark_doubtful(self, box: Domain) -> longlong:
        """Returns their number, or -1 if some other reduced cost points to an infinite end."""
        count: longlong = 0
        for j in range(box.size):
            self.is_doubtful[j] = False
            if isinf(box.width(j)) and self.mass[j] > 0:
                if fabs(self.reduced[j]) <= NEARLY_CANCELLED * self.mass[j]:
                    self.is_doubtful[j], count = True, count + 1
                elif isinf(box.lower[j] if self.reduced[j] > 0 else box.upper[j]):
                    return -1
        return count

    @cfunc
    @nogil
    @exceptval(check=False)
    def cancel(self, cost: double[::1], rows: RowStore, box: Domain) -> bint:
        """Take the step in the multipliers that cancels the doubtful reduced costs, if any does."""
        if not self.cancellation.find(cost, rows, box, self.used, self.is_doubtful):
            return False
        self.rigorous = self.cancellation.is_exact
        for row in range(rows.count):
            step = self.cancellation.steps[row]
            if step == 0:
                continue
            if not 2 * fabs(step) < fabs(self.used[row]):
                return False
            change = step * (rows.lower[row] if self.used[row] > 0 else rows.upper[row])
            self.value += change
            self.lost += EPSILON * fabs(self.value) + STEP_ERROR * fabs(change)
            for k in range(rows.starts[row], rows.starts[row + 1]):
                j, product = rows.columns[k], step * rows.values[k]
                self.reduced[j] -= product
                self.error[j] += EPSILON * fabs(self.reduced[j]) + STEP_ERROR * fabs(product)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_columns(self, box: Domain) -> void:
        total, lost = self.value, self.lost
        for j in range(box.size):
            end = box.lower[j] if self.reduced[j] > 0 else box.upper[j]
            if self.is_doubtful[j]:
                # What is left of r points to the finite end, if there is one.
                size = finite_size(box.lower[j], box.upper[j])
                lost += (fabs(self.reduced[j]) + self.error[j]) * size
                self.reduced[j] = 0.0
                continue
            if 0 < self.error[j] >= fabs(self.reduced[j]):
                # The sign of r is in doubt, so either end may be the worse.
                lost += 2 * self.error[j] * box.width(j)
            if end != 0 and self.mass[j] > 0:
                term = self.reduced[j] * end
                total += term
                lost += EPSILON * fabs(total) + ROUNDING * fabs(term) + self.error[j] * fabs(end)
        self.value = total - lost
        if not isfinite(self.value):
            self.value, self.rigorous = -INFINITY, True

    @cfunc
    @nogil
    @exceptval(check=False)
    def tighten(self, box: Domain, cutoff: double) -> void:
        """Narrow the box of the last proof. Leaving the end that it used costs |r| a unit."""
        gap = cutoff - self.value
        if not 0 < gap < INFINITY:
            return
        for j in range(box.size):
            if fabs(self.reduced[j]) > 2 * self.error[j]:
                room = gap / (fabs(self.reduced[j]) - self.error[j]) * (1 + ROUNDING)
                if room < box.width(j) and self.reduced[j] > 0:
                    box.upper[j] = min(box.upper[j], nextafter(box.lower[j] + room, INFINITY))
                elif room < box.width(j):
                    box.lower[j] = max(box.lower[j], nextafter(box.upper[j] - room, -INFINITY))
