"""The values and ranges of polynomials, one at a time or for all of them."""

from typing import Any

import numpy as np
from cython import cclass, cfunc, declare, double, exceptval, final, longlong, nogil

from pyomo_polycuts.kernels.arithmetic import ROUNDING, Pair
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.products import Products

#: A term that has overflowed is at least this large.
HUGE_TERM = declare(double, 1e290)


@final
@cclass
class PolynomialSet:
    """Polynomial i adds ``values[t]`` times product ``columns[t]``, for t from ``starts[i]`` on."""

    products: Products
    starts: longlong[::1]
    columns: longlong[::1]
    values: double[::1]
    #: No product has a higher degree.
    degree: longlong

    def __init__(self, products: Products, matrix: Any, degree: longlong) -> None:
        self.products, self.degree = products, degree
        self.starts = np.array(matrix.indptr, np.int64)
        self.columns = np.array(matrix.indices, np.int64)
        self.values = np.array(matrix.data, float)

    def write_ranges(self, domain: Domain, ranges: Domain) -> None:
        with np.errstate(all="ignore"), nogil:
            for i in range(ranges.size):
                ranges.lower[i], ranges.upper[i] = self.range(i, domain)

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, i: longlong, point: double[::1]) -> double:
        total: double = 0.0
        for t in range(self.starts[i], self.starts[i + 1]):
            total += self.values[t] * self.products.value(self.columns[t], point, 0)
        return total

    @cfunc
    @nogil
    @exceptval(check=False)
    def range(self, i: longlong, domain: Domain) -> Pair:
        """An interval that holds the polynomial's values, rounded outwards."""
        low, high, low_mass, high_mass = 0.0, 0.0, 0.0, 0.0
        for t in range(self.starts[i], self.starts[i + 1]):
            a, b = self.products.term_range(domain, self.values[t], self.columns[t], -1)
            a, b = min(a, HUGE_TERM), max(b, -HUGE_TERM)
            low, low_mass = low + a, low_mass + fabs(a)
            high, high_mass = high + b, high_mass + fabs(b)
        share = ROUNDING * (self.degree + self.starts[i + 1] - self.starts[i])
        return low - share * low_mass, high + share * high_mass
