"""The ranges of monomials over a domain."""

import numpy as np
from cython import bint, cclass, cfunc, double, exceptval, final, inline, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import Pair, product_range, times, whole_power
from pyomo_polycuts.kernels.domain import Domain


@final
@cclass
class Products:
    """Product i has the factors k from ``starts[i]`` on, each ``x[variables[k]] ** powers[k]``."""

    starts: longlong[::1]
    variables: longlong[::1]
    powers: longlong[::1]

    def __init__(
        self, starts: longlong[::1], variables: longlong[::1], powers: longlong[::1]
    ) -> None:
        self.starts, self.variables, self.powers = starts, variables, powers

    def ranges(self, domain: Domain, ranges: Domain) -> None:
        with np.errstate(all="ignore"), nogil:
            self.write_ranges(domain, ranges)

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_ranges(self, domain: Domain, ranges: Domain) -> void:
        for term in range(ranges.size):
            ranges.lower[term], ranges.upper[term] = self.term_range(domain, 1.0, term, -1)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def term_range(self, domain: Domain, value: double, term: longlong, skipped: longlong) -> Pair:
        """The range of ``value`` times a product without its factor ``skipped``."""
        low, high = value, value
        for k in range(self.starts[term], self.starts[term + 1]):
            if k == skipped:
                continue
            a, b = domain.lower[self.variables[k]], domain.upper[self.variables[k]]
            if self.powers[k] > 1:
                dips: bint = self.powers[k] % 2 == 0 and a < 0 < b
                a, b = whole_power(a, self.powers[k]), whole_power(b, self.powers[k])
                a, b = (0.0 if dips else min(a, b)), max(a, b)
            if low == high:
                a, b = times(low, a), times(low, b)
                low, high = min(a, b), max(a, b)
            else:
                low, high = product_range(low, high, a, b)
        # An overflowed product is huge, not infinite.
        return min(low, 1e300), max(high, -1e300)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def value(self, term: longlong, point: double[::1], offset: longlong) -> double:
        """The product's value where variable j is ``point[offset + j]``."""
        result: double = 1.0
        for k in range(self.starts[term], self.starts[term + 1]):
            result *= whole_power(point[offset + self.variables[k]], self.powers[k])
        return result
