"""The change of variables x = shift + scale t, where t of variable j is the LP's column 1 + j."""

from typing import Any

import numpy as np
from cython import cclass, cfunc, double, exceptval, final, nogil, void

from pyomo_polycuts.kernels.arithmetic import ROUNDING, clip, finite_size, times
from pyomo_polycuts.kernels.domain import Domain, domain_of
from pyomo_polycuts.kernels.libm import fabs


@final
@cclass
class ColumnScaling:
    shift: double[::1]
    scale: double[::1]
    #: The box of the relaxation, in the variables x.
    box: Domain

    def __init__(self, shift: np.ndarray, scale: np.ndarray, box: Any) -> None:
        self.shift, self.scale = np.array([shift, scale], float)
        self.box = domain_of(box)

    def point_at(self, columns: double[::1]) -> np.ndarray:
        point = np.empty(self.box.size)
        self.write_point(columns, point)
        return point

    def narrow_by(self, domain: Domain, columns: Domain) -> None:
        self.narrow(domain, columns)

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_scaled(self, domain: Domain, scaled: Domain) -> void:
        for j in range(domain.size):
            divisor = self.scale[j] if self.scale[j] != 0 else 1.0
            scaled.lower[j] = (domain.lower[j] - self.shift[j]) / divisor
            scaled.upper[j] = (domain.upper[j] - self.shift[j]) / divisor

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_point(self, columns: double[::1], point: double[::1]) -> void:
        """The variables at a point of the LP."""
        for j in range(self.box.size):
            value = self.shift[j] + self.scale[j] * columns[1 + j]
            point[j] = clip(value, self.box.lower[j], self.box.upper[j])

    @cfunc
    @nogil
    @exceptval(check=False)
    def narrow(self, domain: Domain, columns: Domain) -> void:
        """Intersect the variables' domain with the bounds of their columns, rounded outwards."""
        for j in range(domain.size):
            low = times(columns.lower[1 + j], self.scale[j])
            high = times(columns.upper[1 + j], self.scale[j])
            margin = ROUNDING * (fabs(self.shift[j]) + finite_size(low, high))
            domain.lower[j] = max(domain.lower[j], self.shift[j] + low - margin)
            domain.upper[j] = min(domain.upper[j], self.shift[j] + high + margin)
