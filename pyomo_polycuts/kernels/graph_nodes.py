"""The values and ranges of an expression graph's nodes, each from the symbols before it."""

import numpy as np
from cython import cclass, double, final, longlong, nogil, schar

from pyomo_polycuts.kernels.arithmetic import clip
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.link_set import LinkSet
from pyomo_polycuts.kernels.polynomial_set import PolynomialSet


@final
@cclass
class GraphNodes:
    """Node k is symbol ``first + k``: link ``call_numbers[k]``, or for -1 polynomial k.

    A symbol with an entry of 1 in ``signs`` is never negative, and one with -1 never positive.
    """

    first: longlong
    sums: PolynomialSet
    calls: LinkSet
    call_numbers: longlong[::1]
    signs: schar[::1]

    def __init__(
        self, first: longlong, sums: PolynomialSet, calls: LinkSet, signs: schar[::1]
    ) -> None:
        self.first, self.sums, self.calls, self.signs = first, sums, calls, signs
        self.call_numbers = np.full(signs.shape[0] - first, -1, np.int64)
        for link in range(calls.count):
            self.call_numbers[calls.results[link] - first] = link

    def write_values(self, symbols: double[::1]) -> None:
        """Fill in the nodes after the variables. An undefined one is NaN."""
        with np.errstate(all="ignore"), nogil:
            for j in range(self.first, symbols.shape[0]):
                link = self.call_numbers[j - self.first]
                if link >= 0:
                    value = self.calls.value(link, symbols)
                else:
                    value = self.sums.value(j - self.first, symbols)
                symbols[j] = 0.0 if value * self.signs[j] < 0 else value

    def write_ranges(self, ranges: Domain) -> None:
        with np.errstate(all="ignore"), nogil:
            for j in range(ranges.size):
                low, high = ranges.lower[j], ranges.upper[j]
                if j >= self.first and self.call_numbers[j - self.first] >= 0:
                    low, high = self.calls.result_range(self.call_numbers[j - self.first], ranges)
                elif j >= self.first:
                    low, high = self.sums.range(j - self.first, ranges)
                ranges.lower[j] = clip(0.0, low, high) if self.signs[j] > 0 else low
                ranges.upper[j] = clip(0.0, low, high) if self.signs[j] < 0 else high
