"""First and second derivatives of an expression graph at a point."""

import numpy as np
from cython import (
    cast,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    inline,
    longlong,
    nogil,
    p_void,
    void,
)

from pyomo_polycuts.kernels.arithmetic import Pair, clip, whole_power
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import fabs, isnan
from pyomo_polycuts.kernels.link_set import LinkSet
from pyomo_polycuts.kernels.polynomial_set import PolynomialSet

#: A derivative that is undefined counts as zero, and one that is infinite as this large.
STEEPEST_SLOPE = declare(double, 1e100)
#: The step of a difference, as a share of the argument.
DIFFERENCE_STEP = declare(double, 1e-6)


@final
@cclass
class GraphDerivatives:
    """Symbol ``first + k`` is link ``call_numbers[k]``, or for -1 polynomial k.

    Gradients go forwards and are sparse. The Hessian comes from one backward pass over them.
    """

    first: longlong
    size: longlong
    sums: PolynomialSet
    calls: LinkSet
    call_numbers: longlong[::1]
    values: double[::1]
    #: The gradient of symbol s has the entries from ``starts[s]`` on.
    starts: longlong[::1]
    variables: longlong[::1]
    slopes: double[::1]
    #: By symbol, its weight in the sum whose Hessian is wanted. ``write_hessian`` uses them up.
    weights: double[::1]
    #: By variable: its row in the Hessian, or -1 if it is fixed.
    places: longlong[::1]
    gradient: double[::1]
    operations: double

    def __init__(self, first: longlong, sums: PolynomialSet, calls: LinkSet) -> None:
        self.first, self.sums, self.calls, self.operations = first, sums, calls, 0.0
        self.size = first + sums.starts.shape[0] - 1
        self.call_numbers = np.full(self.size - first, -1, np.int64)
        for link in range(calls.count):
            self.call_numbers[calls.results[link] - first] = link
        supports: list = [{j} for j in range(first)]
        for k in range(self.size - first):
            supports.append(set().union(*[supports[s] for s in self.operands(k)]))
        self.starts = np.cumsum([0, *map(len, supports)])
        self.variables = np.array([j for support in supports for j in sorted(support)], np.int64)
        self.slopes = np.ones(self.variables.shape[0])
        self.values, self.weights = np.zeros((2, self.size))
        self.places, self.gradient = np.arange(first), np.zeros(first)

    def operands(self, k: longlong) -> list:
        link = self.call_numbers[k]
        if link >= 0:
            return [s for s in (self.calls.arguments[link], self.calls.scales[link]) if s >= 0]
        found: list = []
        for t in range(self.sums.starts[k], self.sums.starts[k + 1]):
            term = self.sums.columns[t]
            for f in range(self.sums.products.starts[term], self.sums.products.starts[term + 1]):
                found.append(self.sums.products.variables[f])  # noqa: PERF401
        return found

    def at(self, point: np.ndarray, weights: np.ndarray) -> tuple:
        """All symbols' values and gradients, and the upper triangle of a weighted sum's Hessian."""
        np.asarray(self.values)[: self.first], np.asarray(self.weights)[:] = point, weights
        hessian, gradients = np.zeros((self.first, self.first)), np.zeros((self.size, self.first))
        self.write_values()
        self.write_gradients()
        self.write_hessian(hessian)
        owners = np.repeat(np.arange(self.size), np.diff(self.starts))
        gradients[owners, np.asarray(self.variables)] = self.slopes
        return np.array(self.values), gradients, hessian

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_values(self) -> void:
        for k in range(self.size - self.first):
            link = self.call_numbers[k]
            self.values[self.first + k] = (
                self.calls.value(link, self.values)
                if link >= 0
                else self.sums.value(k, self.values)
            )
        self.operations += 4 * self.sums.values.shape[0] + 15 * self.calls.total_effort

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def term_slope(self, t: longlong, a: longlong, b: longlong) -> double:
        """The derivative of term t by its factor a, and then by factor b unless that is -1."""
        term, result = self.sums.columns[t], self.sums.values[t]
        for f in range(self.sums.products.starts[term], self.sums.products.starts[term + 1]):
            power = self.sums.products.powers[f]
            if f == a:
                result, power = result * power, power - 1
            if f == b:
                result, power = result * power, max(power - 1, 0)
            result *= whole_power(self.values[self.sums.products.variables[f]], power)
        return result

    @cfunc
    @nogil
    @exceptval(check=False)
    def call_slopes(self, link: longlong) -> Pair:
        """The derivatives of s f(u / s) by u and by s."""
        u, p = self.calls.input_at(link, self.values), self.calls.parameters[link]
        slope = usable_slope(cast(Function, self.calls.function(link)).slope(u, p))
        if self.calls.scales[link] < 0:
            return slope, 0.0
        return slope, self.values[self.calls.results[link]] / self.values[
            self.calls.scales[link]
        ] - u * slope

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add_gradient(self, symbol: longlong, factor: double) -> void:
        for e in range(self.starts[symbol], self.starts[symbol + 1]):
            self.gradient[self.variables[e]] += factor * self.slopes[e]
        self.operations += 6 + self.starts[symbol + 1] - self.starts[symbol]

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_gradients(self) -> void:
        for k in range(self.size - self.first):
            link = self.call_numbers[k]
            if link >= 0:
                by_argument, by_scale = self.call_slopes(link)
                self.add_gradient(self.calls.arguments[link], by_argument)
                if self.calls.scales[link] >= 0:
                    self.add_gradient(self.calls.scales[link], by_scale)
            for t in range(self.sums.starts[k], self.sums.starts[k + 1]):
                term = self.sums.columns[t]
                for f in range(
                    self.sums.products.starts[term], self.sums.products.starts[term + 1]
                ):
                    self.add_gradient(self.sums.products.variables[f], self.term_slope(t, f, -1))
            for e in range(self.starts[self.first + k], self.starts[self.first + k + 1]):
                self.slopes[e] = usable_slope(self.gradient[self.variables[e]])
                self.gradient[self.variables[e]] = 0.0
        self.operations += 45 * self.calls.total_effort

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_outer(self, matrix: double[:, ::1], factor: double, a: longlong, b: longlong) -> void:
        """Add the factor times the gradient of a times that of b transposed, above the diagonal."""
        for e in range(self.starts[a], self.starts[a + 1] if factor != 0 else 0):
            row = self.places[self.variables[e]]
            if row >= 0:
                scaled = factor * self.slopes[e]
                for other in range(e if a == b else self.starts[b], self.starts[b + 1]):
                    column = self.places[self.variables[other]]
                    if column >= row:
                        matrix[row, column] += scaled * self.slopes[other]
                self.operations += 6 + self.starts[b + 1] - self.starts[b]

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_hessian(self, matrix: double[:, ::1]) -> void:
        """Add it to the matrix's upper triangle."""
        for k in range(self.size - self.first - 1, -1, -1):
            weight, self.weights[self.first + k] = self.weights[self.first + k], 0.0
            if weight != 0 and self.call_numbers[k] >= 0:
                self.add_call(matrix, weight, self.call_numbers[k])
            for t in range(self.sums.starts[k], self.sums.starts[k + 1] if weight != 0 else 0):
                self.add_term(matrix, weight, t)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def add_term(self, matrix: double[:, ::1], weight: double, t: longlong) -> void:
        term = self.sums.columns[t]
        first, last = self.sums.products.starts[term], self.sums.products.starts[term + 1]
        for a in range(first, last):
            symbol = self.sums.products.variables[a]
            if symbol >= self.first:
                self.weights[symbol] += weight * self.term_slope(t, a, -1)
            for b in range(first, last):
                if a != b or self.sums.products.powers[a] > 1:
                    second = weight * self.term_slope(t, a, b)
                    self.add_outer(matrix, second, symbol, self.sums.products.variables[b])

    @cfunc
    @nogil
    @exceptval(check=False)
    def slope_difference(self, link: longlong, u: double) -> double:
        """The second derivative by a central difference, for a function that states none."""
        function: p_void = self.calls.function(link)
        if self.calls.has_whole_values[link]:
            return 0.0
        p, step = self.calls.parameters[link], DIFFERENCE_STEP * max(fabs(u), 1e-3)
        above = cast(Function, function).slope(u + step, p)
        return (above - cast(Function, function).slope(u - step, p)) / (2 * step)

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_call(self, matrix: double[:, ::1], weight: double, link: longlong) -> void:
        argument, scale = self.calls.arguments[link], self.calls.scales[link]
        u, p = self.calls.input_at(link, self.values), self.calls.parameters[link]
        second = cast(Function, self.calls.function(link)).second(u, p)
        if isnan(second):
            second = self.slope_difference(link, u)
        by_argument, by_scale = self.call_slopes(link)
        self.weights[argument] += weight * by_argument
        second = weight * usable_slope(second)
        if scale >= 0:
            self.weights[scale] += weight * by_scale
            second /= self.values[scale]
            self.add_outer(matrix, -second * u, argument, scale)
            self.add_outer(matrix, -second * u, scale, argument)
            self.add_outer(matrix, second * u * u, scale, scale)
        self.add_outer(matrix, second, argument, argument)


@cfunc
@inline
@nogil
@exceptval(check=False)
def usable_slope(slope: double) -> double:
    return 0.0 if isnan(slope) else clip(slope, -STEEPEST_SLOPE, STEEPEST_SLOPE)
