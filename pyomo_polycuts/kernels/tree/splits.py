"""Where to split a variable's range, and which ranges can still be split."""

from typing import Any

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, schar

from pyomo_polycuts.kernels.arithmetic import EPSILON, INFINITY, Pair, clip, finite_size
from pyomo_polycuts.kernels.domain import Domain, domain_of
from pyomo_polycuts.kernels.libm import fabs, floor, isfinite, isinf

#: A range is split this share of the way from the relaxation's value to its middle.
MIDPOINT_WEIGHT = declare(double, 0.4)
#: An unbounded range is not split beyond this multiple of the least size that the root allows, or
#: of 1. A range is not split below this share of its size, or of the root's range if that is less.
FARTHEST_SPLIT = declare(double, 1e9)
NARROWEST_SPLIT = declare(double, 1e-10)


@final
@cclass
class Splits:
    root: Domain
    integer: schar[::1]
    #: Marks the integers and the variables in nonlinear terms.
    splittable: schar[::1]

    def __init__(self, root: Any, integer: np.ndarray, nonlinear: np.ndarray) -> None:
        self.root = domain_of(root)
        self.integer, self.splittable = np.array([integer, integer | nonlinear], np.int8)

    @cfunc
    @nogil
    @exceptval(check=False)
    def is_wide(self, domain: Domain, j: longlong) -> bint:
        size = finite_size(domain.lower[j], domain.upper[j])
        least = NARROWEST_SPLIT * max(size, 1e-3 * min(1.0, self.root.width(j)))
        if self.integer[j] or size > self.root.width(j) > 1e-7:
            least = max(4 * EPSILON * size, min(0.5, NARROWEST_SPLIT * self.root.width(j)))
        farthest = FARTHEST_SPLIT * max(1.0, self.root.lower[j], -self.root.upper[j])
        return (
            self.splittable[j] != 0
            and domain.width(j) > least
            and (domain.width(j) < INFINITY or size < farthest)
        )

    @cfunc
    @nogil
    @exceptval(check=False)
    def ends(self, domain: Domain, j: longlong, value: double) -> Pair:
        """Where the lower child ends and the upper one starts.

        A bounded range is split between the value and its middle, an unbounded one near its end.
        """
        low, high = domain.lower[j], domain.upper[j]
        place: double = 0.0
        if isfinite(high - low):
            place = (1 - MIDPOINT_WEIGHT) * value + MIDPOINT_WEIGHT * (low + high) / 2
        elif isfinite(low):
            place = clip(value, low + 1 + fabs(low), low + 10 + 10 * fabs(low))
        elif isfinite(high):
            place = clip(value, high - 10 - 10 * fabs(high), high - 1 - fabs(high))
        place = clip(place, low, high)
        if not self.integer[j]:
            return place, place
        place = min(floor(place), high - 1)
        return place, place + 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def widest(self, domain: Domain, has_bound: bint) -> longlong:
        """The variable with most of its range left, or -1 if no split can raise the bound.

        Of unbounded variables, that is the one whose range starts nearest to zero.
        """
        best: double = -1.0
        chosen: longlong = -1
        for j in range(domain.size):
            if not self.is_wide(domain, j):
                if not has_bound and self.splittable[j] and isinf(domain.width(j)):
                    return -1
                continue
            size = 1 + finite_size(domain.lower[j], domain.upper[j])
            share = domain.width(j) / (self.root.width(j) if isfinite(self.root.width(j)) else size)
            if isinf(domain.width(j)):
                share = 3 + 1 / size
            if share > best:
                best, chosen = share, j
        return chosen
