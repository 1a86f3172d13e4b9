"""The values and ranges of links y = s f(u / s), one link at a time or for all of them."""

import cython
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
    schar,
    size_t,
)

from pyomo_polycuts.kernels.arithmetic import (
    INFINITY,
    NAN,
    ROUNDING,
    Pair,
    clip,
    product_range,
    rounded_down,
    rounded_up,
)
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import fabs, fmax, fmin, fmod, isnan

#: The relative error allowed for an inverse. A power's error grows with the logarithm of its base.
INVERSE_ERROR = declare(double, 1e-12)
#: An end that has overflowed is at least this large.
OVERFLOWED = declare(double, 1e300)


@final
@cclass
class LinkSet:
    """Link k ties the variables ``results[k]``, ``arguments[k]`` and ``scales[k]``, which is
    negative if there is no scale. Its *input* is u / s, or u."""

    functions: tuple
    #: The functions' addresses, since a tuple cannot be read without the GIL.
    addresses: size_t[::1]
    parameters: double[::1]
    results: longlong[::1]
    arguments: longlong[::1]
    scales: longlong[::1]
    lowest = declare(double[::1], visibility="readonly")
    highest = declare(double[::1], visibility="readonly")
    efforts: double[::1]
    total_effort: double
    undefined_at_zero = declare(schar[::1], visibility="readonly")
    needs_whole: schar[::1]
    has_whole_values: schar[::1]
    count: longlong

    def __init__(self, functions: tuple, parameters: np.ndarray, table: np.ndarray) -> None:
        self.functions, self.count = functions, len(functions)
        self.addresses = np.array([id(function) for function in functions], np.uintp)
        self.parameters = np.array(parameters, float)
        self.results, self.arguments, self.scales = np.array(table.T, np.int64, order="C")
        self.lowest = np.array([function.lowest for function in functions], float)
        self.highest = np.array([function.highest for function in functions], float)
        self.efforts = np.array([function.effort for function in functions], float)
        self.total_effort = sum([function.effort for function in functions])
        self.needs_whole = np.array([f.needs_whole_argument for f in functions], np.int8)
        self.has_whole_values = np.array([f.has_whole_values for f in functions], np.int8)
        pairs = zip(functions, parameters.tolist(), strict=True)
        self.undefined_at_zero = np.array([f.is_undefined_at_zero(p) for f, p in pairs], np.int8)

    def write_values(self, point: double[::1], values: double[::1]) -> None:
        with np.errstate(all="ignore"), nogil:
            for k in range(self.count):
                values[k] = self.value(k, point)

    def write_slopes(self, inputs: double[::1], slopes: double[::1]) -> None:
        with np.errstate(all="ignore"), nogil:
            for k in range(self.count):
                slopes[k] = cast(Function, self.function(k)).slope(inputs[k], self.parameters[k])

    def write_curvatures(self, domain: Domain, signs: double[::1]) -> None:
        with np.errstate(all="ignore"), nogil:
            for k in range(self.count):
                a, b = self.input_range(k, domain)
                signs[k] = cast(Function, self.function(k)).curvature(a, b, self.parameters[k])

    def write_input_ranges(self, domain: Domain, ranges: Domain) -> None:
        with np.errstate(all="ignore"), nogil:
            for k in range(self.count):
                ranges.lower[k], ranges.upper[k] = self.input_range(k, domain)

    def write_result_ranges(self, domain: Domain, ranges: Domain) -> None:
        with np.errstate(all="ignore"), nogil:
            for k in range(self.count):
                ranges.lower[k], ranges.upper[k] = self.result_range(k, domain)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def function(self, k: longlong) -> p_void:
        """Link k's function, which the caller casts to ``Function``."""
        if cython.compiled:
            return cast(p_void, self.addresses[k])
        else:  # noqa: RET505, since Cython drops this branch only as an else
            return self.functions[k]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def input_at(self, k: longlong, point: double[::1]) -> double:
        u = point[self.arguments[k]]
        return u if self.scales[k] < 0 else u / point[self.scales[k]]

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, k: longlong, point: double[::1]) -> double:
        """What the result should be. It is not finite where the function is undefined."""
        u = self.input_at(k, point)
        if u < self.lowest[k] or u > self.highest[k] or (u == 0 and self.undefined_at_zero[k]):
            return NAN
        if self.needs_whole[k] and fmod(u, 1.0) != 0:
            return NAN
        value = cast(Function, self.function(k)).value(u, self.parameters[k])
        return value if self.scales[k] < 0 else value * point[self.scales[k]]

    @cfunc
    @nogil
    @exceptval(check=False)
    def input_range(self, k: longlong, domain: Domain) -> Pair:
        """The range of the input, kept within the function's domain."""
        a, b, s = domain.lower[self.arguments[k]], domain.upper[self.arguments[k]], self.scales[k]
        if s >= 0:
            c, d = 1 / fabs(domain.upper[s]), 1 / fabs(max(domain.lower[s], 0.0))
            a, b = product_range(a, b, c, d)
            a, b = rounded_down(a, ROUNDING), rounded_up(b, ROUNDING)
        return clip(a, self.lowest[k], self.highest[k]), clip(b, self.lowest[k], self.highest[k])

    @cfunc
    @nogil
    @exceptval(check=False)
    def result_range(self, k: longlong, domain: Domain) -> Pair:
        a, b = self.input_range(k, domain)
        low, high = cast(Function, self.function(k)).range(a, b, self.parameters[k])
        low = -INFINITY if isnan(low) else min(low, OVERFLOWED)
        high = INFINITY if isnan(high) else max(high, -OVERFLOWED)
        s = self.scales[k]
        if s >= 0:
            low, high = product_range(low, high, domain.lower[s], domain.upper[s])
        return rounded_down(low, ROUNDING), rounded_up(high, ROUNDING)

    @cfunc
    @nogil
    @exceptval(check=False)
    def argument_range(self, k: longlong, domain: Domain) -> Pair:
        """An interval that holds the argument, given the range of the result."""
        if self.scales[k] >= 0:
            return (0.0 if self.lowest[k] == 0 else -INFINITY), INFINITY
        a, b = self.input_range(k, domain)
        low = rounded_down(domain.lower[self.results[k]], ROUNDING)
        high = rounded_up(domain.upper[self.results[k]], ROUNDING)
        a, b = cast(Function, self.function(k)).inverse_range(low, high, a, b, self.parameters[k])
        a, b = rounded_down(a, INVERSE_ERROR), rounded_up(b, INVERSE_ERROR)
        return fmax(a, self.lowest[k]), fmin(b, self.highest[k])
