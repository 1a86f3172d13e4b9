"""The results that Python's division and power can have, for operands in two intervals.

A rounded operation is as monotone as the exact one, so the ends need no outward rounding. Operands
without a result are left out. If that is all of them, the ends are NaN.
"""

from cython import cfunc, double, exceptval, nogil

from pyomo_polycuts.kernels.arithmetic import INFINITY, NAN, Pair
from pyomo_polycuts.kernels.libm import ceil, fabs, floor, fmax, fmin, fmod, pow


@cfunc
@nogil
@exceptval(check=False)
def division_results(a: double, b: double, c: double, d: double) -> Pair:
    """The quotients of [a, b] and [c, d]."""
    if c == 0 and d == 0:
        return NAN, NAN
    if a == 0 and b == 0:
        return 0.0, 0.0
    if c < 0 < d:
        return -INFINITY, INFINITY
    if d <= 0:
        a, b, c, d = -b, -a, -d, -c
    low: double = a / d if a >= 0 else (a / c if c > 0 else -INFINITY)
    high: double = b / d if b <= 0 else (b / c if c > 0 else INFINITY)
    return low, high


@cfunc
@nogil
@exceptval(check=False)
def power_results(a: double, b: double, c: double, d: double) -> Pair:
    """The powers of a base in [a, b] to an exponent in [c, d]."""
    low, high = NAN, NAN
    if b > 0 or (b == 0 and d >= 0):
        low, high = corner_powers(fabs(max(a, 0.0)), fabs(b), c, d)
    # A negative base needs a whole exponent.
    c, d = ceil(c), floor(d)
    if a < 0 and c <= d:
        least, most = corner_powers(fabs(min(b, 0.0)), -a, c, d)
        if c < d:
            least = -most
        elif fmod(c, 2.0) != 0:
            least, most = -most, -least
        low, high = fmin(low, least), fmax(high, most)
    return low, high


@cfunc
@nogil
@exceptval(check=False)
def corner_powers(a: double, b: double, c: double, d: double) -> Pair:
    """For a base that is not negative, the power is monotone in each operand."""
    p = pow(a, c)
    q = p if a == b else pow(b, c)
    r, s = p, q
    if c < d:
        r, s = pow(a, d), pow(b, d)
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))
