"""The sine and the cosine."""

from typing import Any

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, inline, longlong, nogil

from pyomo_polycuts.kernels.arithmetic import NAN, Pair, clip, ordered
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import acos, asin, ceil, cos, fabs, floor, fmod, sin

PERIOD = declare(double, 2 * np.pi)
#: Relative allowance for the error in a multiple of the period.
PHASE_ERROR = declare(double, 1e-14)
#: Past this size of an argument, no more is said than that the values lie between -1 and 1.
LARGEST_ANGLE = declare(double, 1e6)


@cclass
class Cos(Function):
    name = "a cosine"

    def expression(self, u: Any, p: Any, casadi: Any) -> Any:
        return casadi.cos(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def crest(self) -> double:
        """Where it has a maximum."""
        return 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return cos(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def slope(self, u: double, p: double) -> double:
        return -sin(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def curvature(self, a: double, b: double, p: double) -> double:
        low, high = self.range(a, b, p)
        return (1.0 if high <= 0 else 0.0) - (1.0 if low >= 0 else 0.0)

    @cfunc
    @nogil
    @exceptval(check=False)
    def range(self, a: double, b: double, p: double) -> Pair:
        if not max(fabs(a), fabs(b)) < LARGEST_ANGLE:
            return -1.0, 1.0
        low, high = ordered(self.value(a, p), self.value(b, p))
        last = b + PHASE_ERROR * (1 + fabs(b))
        has_trough: bint = first_in_phase(self.crest() + PERIOD / 2, a) <= last
        has_crest: bint = first_in_phase(self.crest(), a) <= last
        return (-1.0 if has_trough else low), (1.0 if has_crest else high)

    @cfunc
    @nogil
    @exceptval(check=False)
    def inverse_range(self, low: double, high: double, a: double, b: double, p: double) -> Pair:
        """Each end moves in to the next place at the right distance from a crest."""
        size = max(fabs(a), fabs(b))
        if not size < LARGEST_ANGLE:
            return a, b
        near = acos(clip(high, -1.0, 1.0)) - PHASE_ERROR * (10 + size)
        far = acos(clip(low, -1.0, 1.0)) + PHASE_ERROR * (10 + size)
        crest = self.crest()
        return a + phase_step(a - crest, near, far), b - phase_step(crest - b, near, far)

    @cfunc
    @nogil
    @exceptval(check=False)
    def touch_count(self) -> longlong:
        return 4

    @cfunc
    @nogil
    @exceptval(check=False)
    def touch_point(self, slope: double, a: double, b: double, p: double, k: longlong) -> double:
        """Of the places with this slope, a period apart, only the first and the last can touch."""
        if not max(fabs(a), fabs(b)) < LARGEST_ANGLE:
            return NAN
        angle = asin(-clip(slope, -1.0, 1.0))
        phase = self.crest() + (angle if k < 2 else PERIOD / 2 - angle)
        return phase + PERIOD * floor((b - phase) / PERIOD) if k % 2 else first_in_phase(phase, a)


@cclass
class Sin(Cos):
    name = "a sine"

    def expression(self, u: Any, p: Any, casadi: Any) -> Any:
        return casadi.sin(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def crest(self) -> double:
        return PERIOD / 4

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return sin(u)

    @cfunc
    @nogil
    @exceptval(check=False)
    def slope(self, u: double, p: double) -> double:
        return cos(u)


@cfunc
@inline
@nogil
@exceptval(check=False)
def first_in_phase(phase: double, start: double) -> double:
    """The first place from ``start`` on that is whole periods from the phase."""
    return phase + PERIOD * ceil((start - phase) / PERIOD)


@cfunc
@nogil
@exceptval(check=False)
def phase_step(angle: double, near: double, far: double) -> double:
    """The least step up to an angle whose distance from a whole period is in [near, far]."""
    phase = fmod(angle, PERIOD)
    if phase < 0:
        phase += PERIOD
    if phase <= far:
        return max(near - phase, 0.0)
    if phase <= PERIOD - near:
        return max(PERIOD - far - phase, 0.0)
    return PERIOD + near - phase
