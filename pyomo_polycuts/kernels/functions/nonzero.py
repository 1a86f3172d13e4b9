"""The condition that a denominator is not zero, which q d = n alone would allow."""

from typing import Any

from cython import cclass, cfunc, double, exceptval, nogil

from pyomo_polycuts.kernels.arithmetic import NAN
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import isnan


@cclass
class Nonzero(Function):
    """Zero everywhere but at zero, where it has no value."""

    name = "a division"

    def expression(self, u: Any, p: Any, casadi: Any) -> Any:
        return casadi.sign(u) * 0.0

    def is_undefined_at_zero(self, p: float) -> bool:
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return NAN if isnan(u) else 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def slope(self, u: double, p: double) -> double:
        return 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def curvature(self, a: double, b: double, p: double) -> double:
        return 1.0
