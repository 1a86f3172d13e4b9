"""Constants and scalar operations that all kernels share."""

import cython
import numpy as np
from cython import cfunc, declare, double, exceptval, inline, longlong, nogil

from pyomo_polycuts.kernels.libm import copysign, fabs, ilogb, isfinite, ldexp

#: The two ends of an interval, or the slope and the offset of a line.
Pair = cython.typedef(tuple[cython.double, cython.double])

INFINITY = declare(double, np.float64("inf"))
NAN = declare(double, np.float64("nan"))
EPSILON = declare(double, 2.0**-52)
#: As ``ROUNDING`` of ``algebra/arrays.py``.
ROUNDING = declare(double, 16 * 2.0**-52)


@cfunc
@inline
@nogil
@exceptval(check=False)
def times(a: double, b: double) -> double:
    """The product, with zero times infinity taken as zero."""
    return 0.0 if a == 0 or b == 0 else a * b


@cfunc
@inline
@nogil
@exceptval(check=False)
def clip(x: double, low: double, high: double) -> double:
    """The place of the interval that is nearest to x. NaN stays NaN."""
    return low if x < low else (high if x > high else x)


@cfunc
@inline
@nogil
@exceptval(check=False)
def finite_size(low: double, high: double) -> double:
    """The largest absolute value among the interval's finite ends, or zero."""
    return max(fabs(low) if isfinite(low) else 0.0, fabs(high) if isfinite(high) else 0.0)


@cfunc
@inline
@nogil
@exceptval(check=False)
def ordered(a: double, b: double) -> Pair:
    """The interval with these ends. If one is NaN, both are."""
    if a <= b:
        return a, b
    if b < a:
        return b, a
    return NAN, NAN


@cfunc
@inline
@nogil
@exceptval(check=False)
def product_range(a: double, b: double, c: double, d: double) -> Pair:
    """The products of [a, b] and [c, d]."""
    p, q, r, s = times(a, c), times(a, d), times(b, c), times(b, d)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@cfunc
@inline
@nogil
@exceptval(check=False)
def rounded_down(x: double, share: double) -> double:
    """x less this share of its size."""
    return x * (1 - copysign(share, x))


@cfunc
@inline
@nogil
@exceptval(check=False)
def rounded_up(x: double, share: double) -> double:
    return x * (1 + copysign(share, x))


@cfunc
@inline
@nogil
@exceptval(check=False)
def whole_power(base: double, exponent: longlong) -> double:
    result: double = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result


@cfunc
@inline
@nogil
@exceptval(check=False)
def unit_scale(largest: double) -> double:
    """The power of two that brings a size into [1, 2). Multiplying by it is exact."""
    return ldexp(1.0, -ilogb(largest)) if 1e-290 < largest < INFINITY else 1.0


@cfunc
@inline
@nogil
@exceptval(check=False)
def sum_error(a: double, b: double) -> double:
    """The exact sum less the rounded one."""
    total = a + b
    return (a - total) + b if fabs(a) >= fabs(b) else (b - total) + a


@cfunc
@inline
@nogil
@exceptval(check=False)
def product_error(a: double, b: double) -> double:
    """The exact product less the rounded one, from the products of the factors' halves."""
    a_high, b_high = high_half(a), high_half(b)
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


@cfunc
@inline
@nogil
@exceptval(check=False)
def high_half(x: double) -> double:
    """x rounded to 26 binary digits."""
    spread = 134217729.0 * x
    return spread - (spread - x)
