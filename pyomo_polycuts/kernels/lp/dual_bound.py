"""The safe bound that any multipliers give, and reduced-cost tightening.

``relaxation/safe_bounds.py`` has the method.
"""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import EPSILON, INFINITY, ROUNDING
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs, isfinite, isinf, nextafter
from pyomo_polycuts.kernels.row_store import RowStore

#: A multiplier below this share of the largest is the solver's noise, and is left out.
NOISE = declare(double, 1e-14)
#: A reduced cost below this share of its terms' size has cancelled to zero.
CANCELLED = declare(double, 1e-9)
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

    def __init__(self, column_count: longlong) -> None:
        self.reduced, self.mass, self.error = np.zeros((3, column_count))
        self.value, self.rigorous = -INFINITY, True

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
        for j in range(box.size):
            self.reduced[j], self.mass[j], self.error[j] = cost[j], fabs(cost[j]), 0.0
        self.add_rows(rows, multipliers)
        self.add_columns(box)

    @cfunc
    @nogil
    @exceptval(check=False)
    def prove_infeasible(self, rows: RowStore, box: Domain, ray: double[::1]) -> void:
        """``value`` is infinite if the ray, as multipliers for a zero cost, gives more than 0."""
        for j in range(box.size):
            self.reduced[j] = self.mass[j] = self.error[j] = 0.0
        self.add_rows(rows, ray)
        self.add_columns(box)
        self.value = INFINITY if self.value > LEAST_INFEASIBILITY * self.largest else -INFINITY
        self.rigorous = self.rigorous or self.value < 0

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_rows(self, rows: RowStore, multipliers: double[::1]) -> void:
        largest, total, lost = 0.0, 0.0, 0.0
        for row in range(rows.count):
            largest = max(largest, fabs(multipliers[row]))
        for row in range(rows.count):
            multiplier = multipliers[row]
            if not fabs(multiplier) > NOISE * largest:
                continue
            side = rows.lower[row] if multiplier > 0 else rows.upper[row]
            if isfinite(side):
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
    def add_columns(self, box: Domain) -> void:
        total, lost = self.value, self.lost
        self.rigorous = True
        for j in range(box.size):
            end = box.lower[j] if self.reduced[j] > 0 else box.upper[j]
            if isinf(box.width(j)) and fabs(self.reduced[j]) <= CANCELLED * self.mass[j]:
                self.rigorous = self.rigorous and self.mass[j] == 0
                if not isfinite(end):
                    self.reduced[j], end = 0.0, 0.0
            elif fabs(self.reduced[j]) <= self.error[j]:
                # The sign of r is in doubt, so either end may be the worse.
                lost += 2 * self.error[j] * box.width(j)
            if end != 0:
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
