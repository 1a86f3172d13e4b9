"""The Newton step of a primal-dual penalty-barrier method, and its line search.

Row i has a slack s within its sides, and the residual r = c(x) - s. The merit function is the
objective, plus the barrier of x and s, plus the sum of l r + r**2 / (2 d). With the slacks and the
multipliers y eliminated, the step solves (H + B + J'DJ) dx = -g, where B is the barrier's
curvature in x, and 1 / D is d plus the reciprocal of that in s.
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
    void,
)

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.libm import fabs, isfinite
from pyomo_polycuts.kernels.local.barrier_terms import BarrierTerms
from pyomo_polycuts.kernels.local.cholesky import ShiftedCholesky
from pyomo_polycuts.kernels.local.derivatives import GraphDerivatives

#: A step must gain this share of the predicted decrease, and is halved up to the second number of
#: times for that.
SUFFICIENT_DECREASE = declare(double, 1e-3)
MOST_HALVINGS = declare(longlong, 40)
#: A step changes a variable by at most this multiple of its size.
LONGEST_MOVE = declare(double, 10.0)


@final
@cclass
class NewtonStep:
    """The graph's last symbols are the objective and the rows. ``terms`` has x and then s."""

    graph: GraphDerivatives
    terms: BarrierTerms
    system: ShiftedCholesky
    count: longlong
    row_count: longlong
    #: The symbol of the objective, and the factors that scale it and each row.
    objective: longlong
    objective_scale: double
    scales: double[::1]
    #: l, y and d, and the y that the step aims at.
    estimates: double[::1]
    multipliers: double[::1]
    looseness: double
    targets: double[::1]
    residuals: double[::1]
    #: D, and the slope of the merit along the step with its sign turned.
    stiffness: double[::1]
    decrement: double
    #: The second-order correction, in x and s.
    bend: double[::1]
    trial: double[::1]
    vector: double[::1]

    def __init__(self, graph: GraphDerivatives, row_count: longlong) -> None:
        self.graph, self.count, self.row_count = graph, graph.first, row_count
        self.objective = graph.size - row_count - 1
        self.terms, self.system = BarrierTerms(self.count + row_count), ShiftedCholesky(self.count)
        self.scales, self.estimates, self.multipliers = np.zeros((3, row_count))
        self.targets, self.residuals, self.stiffness = np.zeros((3, row_count))
        self.bend, self.trial, self.vector = np.zeros((3, self.terms.size))

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def size_of(self, j: longlong) -> double:
        width = self.terms.ends[1, j] - self.terms.ends[0, j]
        return min(width, max(1.0, fabs(self.terms.values[j])))

    @cfunc
    @nogil
    @exceptval(check=False)
    def evaluate(self, point: double[::1]) -> void:
        for j in range(self.count):
            self.graph.values[j] = point[j]
        self.graph.write_values()

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def residual(self, i: longlong, point: double[::1]) -> double:
        """Where the graph was last evaluated. A row with a scale of zero is left out."""
        if self.scales[i] == 0:
            return 0.0
        return self.scales[i] * self.graph.values[self.objective + 1 + i] - point[self.count + i]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add_slopes(self, symbol: longlong, factor: double) -> void:
        for e in range(self.graph.starts[symbol], self.graph.starts[symbol + 1] if factor else 0):
            place = self.graph.places[self.graph.variables[e]]
            if place >= 0:
                self.vector[place] += factor * self.graph.slopes[e]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def rate(self, symbol: longlong, direction: double[::1]) -> double:
        total: double = 0.0
        for e in range(self.graph.starts[symbol], self.graph.starts[symbol + 1]):
            if direction[self.graph.variables[e]] != 0:
                total += self.graph.slopes[e] * direction[self.graph.variables[e]]
        return total

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise(self) -> bint:
        """At the point where the graph was last evaluated."""
        self.graph.write_gradients()
        self.system.clear()
        self.graph.weights[self.objective] = self.objective_scale
        for i in range(self.row_count):
            row, scale, slack = self.objective + 1 + i, self.scales[i], self.count + i
            self.residuals[i] = self.residual(i, self.terms.values)
            give = 1 / self.terms.curvature(slack) if self.terms.is_free(slack) else 0.0
            self.stiffness[i] = 1 / (self.looseness + give)
            self.graph.weights[row] = scale * self.multipliers[i]
            self.graph.add_outer(self.system.matrix, self.stiffness[i] * scale * scale, row, row)
        self.graph.write_hessian(self.system.matrix)
        for j in range(self.count):
            place = self.graph.places[j]
            if place >= 0:
                self.system.matrix[place, place] += self.terms.curvature(j)
                self.system.units[place] = 1 / (self.size_of(j) * self.size_of(j))
        return self.system.factorise()

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve_into(self, direction: double[::1]) -> void:
        """The part in x, for the right-hand side that is minus ``vector``, which is cleared."""
        self.system.solve(self.vector)
        for j in range(self.count):
            place = self.graph.places[j]
            direction[j] = -self.vector[place] if place >= 0 else 0.0
        for j in range(self.count):
            self.vector[j] = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def find_direction(self) -> void:
        self.add_slopes(self.objective, self.objective_scale)
        for j in range(self.count):
            if self.graph.places[j] >= 0:
                self.vector[self.graph.places[j]] += self.terms.slope(j)
        for i in range(self.row_count):
            slack, pull = self.count + i, self.residuals[i] + self.looseness * self.estimates[i]
            if self.terms.is_free(slack):
                pull += self.terms.slope(slack) / self.terms.curvature(slack)
            self.targets[i] = self.stiffness[i] * pull
            self.add_slopes(self.objective + 1 + i, self.scales[i] * self.targets[i])
        self.solve_into(self.terms.steps)
        slope = self.objective_scale * self.rate(self.objective, self.terms.steps)
        for i in range(self.row_count):
            slack = self.count + i
            rate = self.scales[i] * self.rate(self.objective + 1 + i, self.terms.steps)
            self.targets[i] += self.stiffness[i] * rate
            if self.terms.is_free(slack):
                self.terms.steps[slack] = (
                    self.targets[i] - self.terms.slope(slack)
                ) / self.terms.curvature(slack)
            price = self.estimates[i] + self.residuals[i] / self.looseness
            slope += price * (rate - self.terms.steps[slack])
        for j in range(self.terms.size):
            if self.terms.is_free(j):
                slope += self.terms.slope(j) * self.terms.steps[j]
        self.decrement = -slope
        self.graph.operations += 60 * self.terms.size + 4 * self.graph.slopes.shape[0]

    @cfunc
    @nogil
    @exceptval(check=False)
    def find_bend(self, length: double) -> void:
        """Correct for the rows' curvature, as it shows at the trial of this length."""
        for i in range(self.row_count):
            row, slack = self.objective + 1 + i, self.count + i
            rate = self.scales[i] * self.rate(row, self.terms.steps) - self.terms.steps[slack]
            excess = self.residual(i, self.trial) - self.residuals[i] - length * rate
            self.bend[slack] = excess / (length * length)
            self.add_slopes(row, self.scales[i] * self.stiffness[i] * self.bend[slack])
        self.solve_into(self.bend)
        for i in range(self.row_count):
            slack = self.count + i
            rate = self.bend[slack] + self.scales[i] * self.rate(self.objective + 1 + i, self.bend)
            self.bend[slack] = (
                self.stiffness[i] * rate / self.terms.curvature(slack)
                if self.terms.is_free(slack)
                else 0.0
            )

    @cfunc
    @nogil
    @exceptval(check=False)
    def merit_rise(self, length: double, value: double) -> double:
        """At the trial point of this length, from the point whose objective is ``value``."""
        for j in range(self.terms.size):
            self.trial[j] = self.terms.values[j] + length * (
                self.terms.steps[j] + length * self.bend[j]
            )
        self.evaluate(self.trial)
        rise = self.objective_scale * (self.graph.values[self.objective] - value)
        for i in range(self.row_count):
            old, new = self.residuals[i], self.residual(i, self.trial)
            rise += (new - old) * (self.estimates[i] + (new + old) / (2 * self.looseness))
        self.graph.operations += 20 * self.terms.size
        return rise + self.terms.change(self.trial)

    @cfunc
    @nogil
    @exceptval(check=False)
    def advance(self, allowance: double) -> bint:
        """Take the step, as far as the merit rises by no more than the allowance."""
        value, length = self.graph.values[self.objective], self.terms.longest_step()
        for j in range(self.terms.size):
            self.bend[j] = 0.0
            if j < self.count and self.terms.steps[j] != 0:
                length = min(length, LONGEST_MOVE * self.size_of(j) / fabs(self.terms.steps[j]))
        is_bent: bint = False
        for attempt in range(MOST_HALVINGS):
            rise = self.merit_rise(length, value)
            if -INFINITY < rise <= allowance - SUFFICIENT_DECREASE * length * self.decrement:
                self.terms.move_to(self.trial, length)
                for i in range(self.row_count):
                    self.multipliers[i] += length * (self.targets[i] - self.multipliers[i])
                return True
            if isfinite(rise) and self.row_count and not is_bent and attempt < 4:
                self.find_bend(length)
                is_bent = True
            else:
                length /= 2
            if attempt == 7:
                for j in range(self.terms.size):
                    self.bend[j] = 0.0
        self.evaluate(self.terms.values)
        return False
