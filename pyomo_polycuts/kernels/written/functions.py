"""The functions that only a tape applies, since the graph restates them by others.

A tape needs no more of a function than its domain, its value and its range.
"""

from cython import cclass, cfunc, double, exceptval, nogil

from pyomo_polycuts.kernels.arithmetic import INFINITY, Pair, ordered
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import cos, log10, sqrt, tan


@cclass
class Log10(Function):
    lowest = 0.0

    def is_undefined_at_zero(self, p: float) -> bool:
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return log10(u)


@cclass
class SquareRoot(Function):
    lowest = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return sqrt(u)


@cclass
class Tan(Function):
    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return tan(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def range(self, a: double, b: double, p: double) -> Pair:
        """Poles are pi apart, and the cosine changes its sign at each."""
        if b - a < 3 and cos(a) * cos(b) > 0:
            return ordered(tan(a), tan(b))
        return -INFINITY, INFINITY
