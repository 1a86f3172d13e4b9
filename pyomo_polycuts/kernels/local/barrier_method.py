"""A penalty-barrier method for small problems: Newton steps, while the barrier and the penalty's
looseness shrink. The penalty makes dependent rows and infeasible starts harmless."""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, Pair, clip
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs, isinf, sqrt
from pyomo_polycuts.kernels.local.cholesky import FIRST_SHIFT
from pyomo_polycuts.kernels.local.derivatives import GraphDerivatives
from pyomo_polycuts.kernels.local.newton_step import NewtonStep
from pyomo_polycuts.kernels.lp.solver import OPERATIONS_PER_WORK

#: The first weight of the barrier and the first looseness, where the largest slopes are 1.
FIRST_BARRIER = declare(double, 1e-2)
FIRST_LOOSENESS = declare(double, 1e-2)
LEAST_LOOSENESS = declare(double, 1e-12)
#: The last weight of the barrier is this share of the objective's size.
LAST_BARRIER = declare(double, 1e-10)
#: A row may end this far from its slack, as a share of the slack's size where that exceeds 1.
LAST_RESIDUAL = declare(double, 4e-10)
#: The iterates have diverged past this size.
DIVERGED = declare(double, 1e18)


@final
@cclass
class BarrierMethod:
    step: NewtonStep
    sides: Domain
    iterations = declare(longlong, visibility="readonly")

    def __init__(self, graph: GraphDerivatives, sides: Domain) -> None:
        self.step, self.sides, self.iterations = NewtonStep(graph, sides.size), sides, 0

    @property
    def work(self) -> float:
        return (self.step.graph.operations + self.step.system.operations) / OPERATIONS_PER_WORK

    @property
    def value(self) -> float:
        """The objective at the last point."""
        return self.step.graph.values[self.step.objective]

    def run(self, point: double[::1], box: Domain, iterations: longlong, work: double) -> bool:
        """Move the point towards a local minimum within the box. Returns whether it got there."""
        has_converged: bint = False
        with np.errstate(all="ignore"), nogil:
            self.start(point, box)
            has_converged = self.iterate(iterations, work * OPERATIONS_PER_WORK)
            for j in range(box.size):
                point[j] = self.step.terms.values[j]
        return bool(has_converged)

    @cfunc
    @nogil
    @exceptval(check=False)
    def start(self, point: double[::1], box: Domain) -> void:
        self.step.terms.mu, self.step.looseness = FIRST_BARRIER, FIRST_LOOSENESS
        self.step.system.size, self.step.system.last_shift = 0, FIRST_SHIFT
        for j in range(box.size):
            self.step.terms.ends[0, j], self.step.terms.ends[1, j] = box.lower[j], box.upper[j]
            self.step.terms.start(j, point[j], 1.0)
            self.step.graph.places[j] = self.step.system.size if self.step.terms.is_free(j) else -1
            self.step.system.size += self.step.terms.is_free(j)
        self.step.evaluate(self.step.terms.values)
        self.step.graph.write_gradients()
        self.step.objective_scale = 1 / max(self.steepness(self.step.objective), 1e-2)
        for i in range(self.sides.size):
            row, slack = self.step.objective + 1 + i, box.size + i
            steepness, value = self.steepness(row), self.step.graph.values[row]
            scale = 1 / max(steepness, 1e-2)
            low, high = scale * self.sides.lower[i], scale * self.sides.upper[i]
            if steepness < 0 or (isinf(low) and isinf(high)):
                scale = low = high = 0.0
            self.step.terms.ends[0, slack], self.step.terms.ends[1, slack] = low, high
            self.step.terms.start(slack, scale * value if scale else 0.0, 1.0)
            self.step.scales[i], self.step.estimates[i] = scale, 0.0
            self.step.multipliers[i] = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def steepness(self, symbol: longlong) -> double:
        """The largest change that one variable makes over its size, or -1 if all are fixed."""
        largest: double = -1.0
        for e in range(self.step.graph.starts[symbol], self.step.graph.starts[symbol + 1]):
            j = self.step.graph.variables[e]
            if self.step.graph.places[j] >= 0:
                largest = max(largest, fabs(self.step.graph.slopes[e]) * self.step.size_of(j))
        return largest

    @cfunc
    @nogil
    @exceptval(check=False)
    def iterate(self, iterations: longlong, operations: double) -> bint:
        last_operation = self.step.graph.operations + self.step.system.operations + operations
        last_miss: double = INFINITY
        failures: longlong = 0
        for _ in range(iterations):
            self.iterations += 1
            spent = self.step.graph.operations + self.step.system.operations
            if spent > last_operation or not self.step.factorise():
                break
            self.step.find_direction()
            size = self.step.objective_scale * max(
                fabs(self.step.graph.values[self.step.objective]), 1e-2
            )
            is_centred: bint = self.step.decrement <= min(3 * self.step.terms.mu, 1e-2 * size)
            allowance = 1e-14 * size + (self.step.terms.mu if is_centred else 0.0)
            failures = 0 if self.step.advance(allowance) else failures + 1
            if failures > 2 or self.has_diverged():
                break
            if is_centred or failures:
                miss, relative_miss = self.misses()
                is_last: bint = self.step.terms.mu <= 1.5 * LAST_BARRIER * size
                if is_last and relative_miss <= LAST_RESIDUAL:
                    return True
                is_stalled: bint = relative_miss > LAST_RESIDUAL and miss > 0.3 * last_miss
                if is_stalled and miss > 0.9 * last_miss and self.step.looseness <= LEAST_LOOSENESS:
                    break
                self.tighten(is_stalled and miss > self.step.terms.mu, LAST_BARRIER * size)
                last_miss = miss
        return False

    @cfunc
    @nogil
    @exceptval(check=False)
    def tighten(self, is_stalled: bint, last_mu: double) -> void:
        """Begin the next stage. The barrier stays while the rows come no closer to holding."""
        for i in range(self.sides.size):
            self.step.estimates[i] = self.step.multipliers[i]
        mu = self.step.terms.mu
        self.step.looseness = max(
            self.step.looseness * (0.03 if is_stalled else 0.25), LEAST_LOOSENESS
        )
        if not is_stalled:
            self.step.terms.mu = max(mu * clip(sqrt(mu), 0.02, 0.1), min(mu, last_mu))

    @cfunc
    @nogil
    @exceptval(check=False)
    def misses(self) -> Pair:
        """The largest residual: scaled, and in the row's own units relative to its size."""
        scaled, relative = 0.0, 0.0
        for i in range(self.sides.size):
            miss = fabs(self.step.residual(i, self.step.terms.values))
            if miss > 1e-14:
                size = max(self.step.scales[i], fabs(self.step.terms.values[self.step.count + i]))
                scaled, relative = max(scaled, miss), max(relative, miss / size)
        return scaled, relative

    @cfunc
    @nogil
    @exceptval(check=False)
    def has_diverged(self) -> bint:
        largest: double = 0.0
        for j in range(self.step.count):
            largest = max(largest, fabs(self.step.terms.values[j]))
        return largest > DIVERGED
