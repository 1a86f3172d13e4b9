"""The primal simplex method, with Devex pricing and a Harris ratio test."""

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

from pyomo_polycuts.kernels.arithmetic import INFINITY, whole_power
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.lp.basis import (
    FAILED,
    OPTIMAL,
    PIVOT_TOLERANCE,
    STOPPED,
    UNBOUNDED,
    Basis,
)
from pyomo_polycuts.kernels.lp.model import AT_LOWER, AT_UPPER, INACTIVE

#: After this many steps of length zero in a row, the pricing is randomised so that it cannot cycle.
LONGEST_PRIMAL_STALL = declare(longlong, 30)
#: An unbounded LP ends this far out along its ray, where cuts can remove the ray.
RAY_LENGTH = declare(double, 1e6)


@final
@cclass
class PrimalSimplex:
    """Makes a primal feasible basis optimal: after a change of cost, or once shifts are undone."""

    basis: Basis
    weights: double[::1]
    #: The constraints that the edge moves towards, with their distances.
    blocking: longlong[::1]
    rooms: double[::1]
    step: double

    def __init__(self, basis: Basis) -> None:
        self.basis, self.weights = basis, np.ones(basis.values.shape[0])
        self.blocking = np.empty(basis.values.shape[0], np.int64)
        self.rooms = np.empty(basis.values.shape[0])

    @cfunc
    @nogil
    @exceptval(check=False)
    def run(self, last_work: double) -> longlong:
        for i in range(self.basis.constraint_count):
            self.weights[i] = 1.0
        stalled: longlong = 0
        while True:
            k = self.choose_leaving(stalled > LONGEST_PRIMAL_STALL)
            if k < 0:
                return OPTIMAL
            if self.basis.work() > last_work:
                return STOPPED
            direction = -1.0 if self.basis.duals[k] > 0 else 1.0
            self.basis.right[k] = 1.0
            self.basis.compute_rates()
            entering = self.choose_entering(k, direction)
            if entering < 0:
                self.follow_ray(direction)
                return UNBOUNDED
            stalled = stalled + 1 if self.step <= self.basis.primal_tolerance else 0
            is_done = self.pivot(k, entering, direction)
            if not is_done and self.basis.factor.updates.count == 0:
                return FAILED
            if (not is_done or self.basis.factor.is_due()) and not self.basis.refactorise():
                return FAILED

    @cfunc
    @nogil
    @exceptval(check=False)
    def choose_leaving(self, is_random: bint) -> longlong:
        """The position whose multiplier has the wrong sign by most for its weight, or -1."""
        best: double = 0.0
        chosen: longlong = -1
        for k in range(self.basis.size):
            miss = self.basis.dual_violation(k)
            if miss > self.basis.dual_tolerance:
                merit = miss * miss / self.weights[self.basis.active[k]]
                if is_random:
                    merit *= whole_power(self.basis.random(), 8)
                if merit > best:
                    best, chosen = merit, k
        return chosen

    @cfunc
    @nogil
    @exceptval(check=False)
    def choose_entering(self, k: longlong, direction: double) -> longlong:
        """The constraint that ends the edge, which may be the leaving one itself, or -1."""
        leaving, tolerance = self.basis.active[k], self.basis.primal_tolerance / 2
        width = self.basis.upper[leaving] - self.basis.lower[leaving]
        limit: double = width
        count: longlong = 0
        for i in range(self.basis.constraint_count):
            rate = direction * self.basis.rates[i]
            if fabs(rate) > PIVOT_TOLERANCE and self.basis.model.states[i] == INACTIVE:
                value = self.basis.values[i]
                room = self.basis.upper[i] - value if rate > 0 else value - self.basis.lower[i]
                if room <= limit * fabs(rate) and room < INFINITY:
                    self.blocking[count], self.rooms[count] = i, max(room, 0.0)
                    limit = min(limit, (self.rooms[count] + tolerance) / fabs(rate))
                    count += 1
        self.basis.operations += self.basis.constraint_count
        if limit >= width:
            self.step = width
            return leaving if width < INFINITY else -1
        chosen: longlong = -1
        largest: double = 0.0
        for c in range(count):
            rate = fabs(self.basis.rates[self.blocking[c]])
            if rate > largest and self.rooms[c] <= limit * rate:
                chosen, largest, self.step = self.blocking[c], rate, self.rooms[c] / rate
        return chosen

    @cfunc
    @nogil
    @exceptval(check=False)
    def pivot(self, k: longlong, entering: longlong, direction: double) -> bint:
        """Move to the end of the edge. False if the pivot is inaccurate."""
        state: schar = AT_UPPER if direction * self.basis.rates[entering] > 0 else AT_LOWER
        leaving = self.basis.active[k]
        if entering == leaving:
            self.basis.move(direction * self.step)
            self.basis.model.states[entering] = state
            return True
        self.basis.compute_combination(entering)
        if not self.basis.is_accurate(k, entering):
            return False
        self.basis.move(direction * self.step)
        pivot = self.basis.combination[k]
        scale = min(self.weights[leaving], 1e4) / (pivot * pivot)
        for place in range(self.basis.support_size):
            other = self.basis.support[place]
            i, entry = self.basis.active[other], self.basis.combination[other]
            self.weights[i] = max(self.weights[i], scale * entry * entry)
        self.weights[entering] = max(scale, 1.0)
        self.basis.exchange(k, entering, state)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def follow_ray(self, direction: double) -> void:
        largest: double = 1e-9
        for j in range(self.basis.size):
            largest = max(largest, fabs(self.basis.rates[j]))
        self.basis.move(direction * RAY_LENGTH / largest)
