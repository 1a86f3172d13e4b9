"""Tangents of convex powers: w >= p**k + k p**(k - 1) (u - p) for columns w = u**k."""

import numpy as np
from cython import cclass, cfunc, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, ROUNDING, clip, whole_power
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.libm import fabs, floor
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class PowerTangents(Separator):
    """An exponent is 2, or the base is never negative.

    The square of an integer lies above the chord between two neighbouring values, which is the
    tangent at their middle, raised by the square of half their distance.
    """

    powers: longlong[::1]
    bases: longlong[::1]
    exponents: longlong[::1]
    #: For the square of an integer, the distance between its scaled values; else zero.
    steps: double[::1]
    #: Tangents are laid within this distance of zero.
    reaches: double[::1]

    def __init__(self, columns: np.ndarray, steps: np.ndarray, reaches: np.ndarray) -> None:
        Separator.__init__(self)
        self.powers, self.bases, self.exponents = np.ascontiguousarray(columns, np.int64)
        self.steps, self.reaches = steps, reaches
        self.row_count, self.entry_count = len(steps), 2 * len(steps)

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        for k in range(self.row_count):
            exponent, step, reach = self.exponents[k], self.steps[k], self.reaches[k]
            place = clip(point[self.bases[k]], -reach if exponent == 2 else 0.0, reach)
            lift: double = 0.0
            if step > 0:
                place = (floor(place / step) + 0.5) * step
                lift = max(step * step / 4 - ROUNDING * step * (1 + fabs(place)), 0.0)
            slope = exponent * whole_power(place, exponent - 1)
            side = (1 - exponent) * whole_power(place, exponent)
            if cuts.has_room(2):
                cuts.add(self.powers[k], 1.0)
                cuts.add(self.bases[k], -slope)
                cuts.finish(side - ROUNDING * exponent * fabs(side) + lift, INFINITY)
                cuts.keep_last_if_violated(point, violation)
