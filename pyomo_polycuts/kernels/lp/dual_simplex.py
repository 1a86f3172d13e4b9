"""The dual simplex method, with Devex pricing and a bound-flipping Harris ratio test."""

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
from pyomo_polycuts.kernels.libm import copysign, fabs
from pyomo_polycuts.kernels.lp.basis import (
    CUT_OFF,
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PIVOT_TOLERANCE,
    STOPPED,
    Basis,
)
from pyomo_polycuts.kernels.lp.model import AT_LOWER, AT_UPPER, AT_ZERO, INACTIVE

#: After this many steps in a row that gain nothing, the multipliers are moved away from zero.
LONGEST_STALL = declare(longlong, 25)
PERTURBATION = declare(double, 1e-7)
#: The ratio test stops at an earlier breakpoint if the last one's pivot is below this share of it.
WEAK_PIVOT = declare(double, 1e-3)


@final
@cclass
class DualSimplex:
    """Makes a basis primal feasible. It shifts the cost where that keeps it dual feasible."""

    basis: Basis
    weights: double[::1]
    #: The positions whose multipliers move towards zero. The first ``flip_count`` change sides.
    candidates: longlong[::1]
    slacks: double[::1]
    pivots: double[::1]
    flip_count: longlong
    #: The violated constraint, and the side at which it enters.
    entering: longlong
    state: schar

    def __init__(self, basis: Basis) -> None:
        self.basis, self.weights = basis, np.ones(basis.values.shape[0])
        self.candidates = np.empty(basis.size, np.int64)
        self.slacks, self.pivots = np.empty((2, basis.size))

    @cfunc
    @nogil
    @exceptval(check=False)
    def run(self, cutoff: double, last_work: double) -> longlong:
        """``OPTIMAL`` means for the shifted cost."""
        self.shift_costs(-self.basis.dual_tolerance)
        stalled: longlong = 0
        while self.choose_entering():
            if self.basis.work() > last_work:
                return STOPPED
            self.basis.compute_combination(self.entering)
            k = self.choose_leaving()
            if k < 0:
                return INFEASIBLE
            stalled = stalled + 1 if fabs(self.basis.duals[k]) <= self.basis.dual_tolerance else 0
            is_done = self.pivot(k)
            if not is_done and self.basis.factor.updates.count == 0:
                return FAILED
            if not is_done or self.basis.factor.is_due():
                if not self.basis.refactorise():
                    return FAILED
                self.shift_costs(-self.basis.dual_tolerance)
            if stalled == LONGEST_STALL:
                self.shift_costs(PERTURBATION / 2)
                stalled = 0
            if cutoff < INFINITY and stalled == 0 and self.basis.objective() > cutoff:
                return CUT_OFF
        return OPTIMAL

    @cfunc
    @nogil
    @exceptval(check=False)
    def reset_weights(self) -> void:
        for i in range(self.basis.constraint_count):
            self.weights[i] = 1.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def shift_costs(self, least: double) -> void:
        """Give a small random multiplier of the right sign to each that is below ``least``."""
        for k in range(self.basis.size):
            i = self.basis.active[k]
            if self.basis.lower[i] < self.basis.upper[i] and -self.basis.dual_violation(k) < least:
                state = self.basis.model.states[i]
                size = 0.0 if state == AT_ZERO else PERTURBATION * self.basis.random()
                self.basis.shift_dual(k, state * size)

    @cfunc
    @nogil
    @exceptval(check=False)
    def choose_entering(self) -> bint:
        """Take the constraint with the largest weighted violation. False if none is violated."""
        best: double = 0.0
        chosen: longlong = -1
        tolerance = self.basis.primal_tolerance
        for i in range(self.basis.constraint_count):
            value = self.basis.values[i]
            miss = max(self.basis.lower[i] - value, value - self.basis.upper[i])
            if (
                miss * fabs(miss) > best * self.weights[i]
                and miss > tolerance
                and self.basis.model.states[i] == INACTIVE
            ):
                best, chosen = miss * miss / self.weights[i], i
        if chosen < 0:
            return False
        self.entering = chosen
        self.state = AT_LOWER if self.basis.values[chosen] < self.basis.lower[chosen] else AT_UPPER
        return True

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def target(self) -> double:
        i = self.entering
        return self.basis.lower[i] if self.state == AT_LOWER else self.basis.upper[i]

    @cfunc
    @nogil
    @exceptval(check=False)
    def collect_candidates(self) -> longlong:
        count: longlong = 0
        for entry in range(self.basis.support_size):
            k = self.basis.support[entry]
            i, rate = self.basis.active[k], self.state * self.basis.combination[k]
            state = self.basis.model.states[i]
            # Every entry is written and only some are kept, which avoids unpredictable branches.
            self.candidates[count], self.pivots[count] = k, fabs(rate)
            self.slacks[count] = copysign(1.0, rate) * self.basis.duals[k]
            blocks: bint = (fabs(rate) if state == AT_ZERO else state * rate) > PIVOT_TOLERANCE
            count += blocks & (self.basis.lower[i] < self.basis.upper[i])
        return count

    @cfunc
    @nogil
    @exceptval(check=False)
    def choose_leaving(self) -> longlong:
        """The position to leave, or -1 if the entering constraint cannot be met.

        Breakpoints are passed in groups that tie within the tolerance. A group's constraints flip
        to their other sides if the entering one is still violated after that.
        """
        count = self.collect_candidates()
        miss = fabs(self.target() - self.basis.values[self.entering])
        passed: longlong = 0
        chosen: longlong = -1
        chosen_pivot: double = 0.0
        while passed < count:
            limit: double = INFINITY
            for c in range(passed, count):
                if self.slacks[c] + self.basis.dual_tolerance < limit * self.pivots[c]:
                    limit = (self.slacks[c] + self.basis.dual_tolerance) / self.pivots[c]
            first = best = passed
            for c in range(first, count):
                if self.slacks[c] <= limit * self.pivots[c]:
                    self.swap(c, passed)
                    i = self.basis.active[self.candidates[passed]]
                    miss -= self.pivots[passed] * (self.basis.upper[i] - self.basis.lower[i])
                    best = passed if self.pivots[passed] > self.pivots[best] else best
                    passed += 1
            self.basis.operations += 2 * (count - first)
            if self.pivots[best] >= WEAK_PIVOT * min(chosen_pivot, 1.0):
                chosen, chosen_pivot = self.candidates[best], self.pivots[best]
                self.flip_count = first
            if miss <= self.basis.primal_tolerance or passed == first:
                return chosen
        return -1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def swap(self, a: longlong, b: longlong) -> void:
        self.candidates[a], self.candidates[b] = self.candidates[b], self.candidates[a]
        self.slacks[a], self.slacks[b] = self.slacks[b], self.slacks[a]
        self.pivots[a], self.pivots[b] = self.pivots[b], self.pivots[a]

    @cfunc
    @nogil
    @exceptval(check=False)
    def flip(self) -> void:
        for c in range(self.flip_count):
            i = self.basis.active[self.candidates[c]]
            state = self.basis.model.states[i]
            self.basis.right[self.candidates[c]] = state * (
                self.basis.upper[i] - self.basis.lower[i]
            )
            self.basis.model.states[i] = -state
        self.basis.compute_rates()
        self.basis.move(1.0)

    @cfunc
    @nogil
    @exceptval(check=False)
    def pivot(self, k: longlong) -> bint:
        """Exchange position k for the entering constraint. False if the pivot is inaccurate."""
        if self.flip_count:
            self.flip()
        self.basis.right[k] = 1.0
        self.basis.compute_rates()
        if not self.basis.is_accurate(k, self.entering):
            return False
        pivot, leaving = self.basis.rates[self.entering], self.basis.active[k]
        self.basis.move((self.target() - self.basis.values[self.entering]) / pivot)
        scale = min(self.weights[self.entering], 1e4) / (pivot * pivot)
        for i in range(self.basis.constraint_count):
            self.weights[i] = max(
                self.weights[i], scale * self.basis.rates[i] * self.basis.rates[i]
            )
        self.weights[leaving] = max(scale, 1.0)
        if self.state * self.basis.duals[k] * pivot < 0:
            self.basis.shift_dual(k, 0.0)
        self.basis.exchange(k, self.entering, self.state)
        return True
