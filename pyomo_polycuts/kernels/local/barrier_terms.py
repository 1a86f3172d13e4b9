"""The logarithmic barrier of some bounded values, with the multipliers of their bounds."""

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

from pyomo_polycuts.kernels.arithmetic import clip
from pyomo_polycuts.kernels.libm import fabs, isfinite, log

#: A start is moved inside by this share of its range or size.
START_CLEARANCE = declare(double, 3e-3)
#: A step may use this share of the distance to a bound.
BOUNDARY_SHARE = declare(double, 0.995)
#: A multiplier stays within this factor of its value on the central path.
MULTIPLIER_SPREAD = declare(double, 1e6)


@final
@cclass
class BarrierTerms:
    """Index 0 of ``ends`` and ``duals`` is for lower bounds. Fixed values have no barrier."""

    size: longlong
    values: double[::1]
    steps: double[::1]
    ends: double[:, ::1]
    duals: double[:, ::1]
    #: The weight of the barrier.
    mu: double

    def __init__(self, size: longlong) -> None:
        self.size = size
        self.values, self.steps = np.zeros((2, size))
        self.ends, self.duals = np.zeros((2, 2, size))

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def is_free(self, j: longlong) -> bint:
        return self.ends[0, j] < self.ends[1, j]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def distance(self, j: longlong, end: longlong, value: double) -> double:
        return self.ends[1, j] - value if end else value - self.ends[0, j]

    @cfunc
    @nogil
    @exceptval(check=False)
    def start(self, j: longlong, value: double, unit: double) -> void:
        """A range too narrow to have an inside is closed."""
        low, high = self.ends[0, j], self.ends[1, j]
        value = clip(value, low, high)
        if high - low <= 1e-13 * fabs(value) + 1e-100:
            low = high = self.ends[0, j] = self.ends[1, j] = value
        clearance = START_CLEARANCE * min(high - low, max(unit, fabs(value)))
        self.values[j], self.steps[j] = clip(value, low + clearance, high - clearance), 0.0
        for end in range(2):
            self.duals[end, j] = (
                self.mu / self.distance(j, end, self.values[j]) if low < high else 0.0
            )

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def slope(self, j: longlong) -> double:
        value = self.values[j]
        return self.mu / self.distance(j, 1, value) - self.mu / self.distance(j, 0, value)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def curvature(self, j: longlong) -> double:
        value = self.values[j]
        return self.duals[0, j] / self.distance(j, 0, value) + self.duals[1, j] / self.distance(
            j, 1, value
        )

    @cfunc
    @nogil
    @exceptval(check=False)
    def change(self, trial: double[::1]) -> double:
        """The barrier's rise from the values to these. It is NaN or infinite outside."""
        total: double = 0.0
        for j in range(self.size):
            for end in range(2 if self.is_free(j) else 0):
                if isfinite(self.ends[end, j]):
                    total -= log(
                        self.distance(j, end, trial[j]) / self.distance(j, end, self.values[j])
                    )
        return self.mu * total

    @cfunc
    @nogil
    @exceptval(check=False)
    def longest_step(self) -> double:
        length: double = 1.0
        for j in range(self.size):
            if self.steps[j] != 0:
                room = self.distance(j, self.steps[j] > 0, self.values[j])
                length = min(length, BOUNDARY_SHARE * room / fabs(self.steps[j]))
        return length

    @cfunc
    @nogil
    @exceptval(check=False)
    def move_to(self, trial: double[::1], length: double) -> void:
        """Each multiplier takes its Newton step for the move that was made."""
        for j in range(self.size):
            for end in range(2 if self.is_free(j) else 0):
                if isfinite(self.ends[end, j]):
                    before, after = (
                        self.distance(j, end, self.values[j]),
                        self.distance(j, end, trial[j]),
                    )
                    dual: double = self.duals[end, j]
                    dual = max((self.mu - dual * (after - before) / length) / before, dual / 200)
                    central = self.mu / after
                    self.duals[end, j] = clip(
                        dual, central / MULTIPLIER_SPREAD, central * MULTIPLIER_SPREAD
                    )
            self.values[j] = trial[j]
