"""The bounds of variables or columns, in arrays that the kernels narrow in place."""

from __future__ import annotations

from typing import Any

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
    schar,
    void,
)

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.libm import ceil, floor


@final
@cclass
class Domain:
    lower = declare(double[::1], visibility="readonly")
    upper = declare(double[::1], visibility="readonly")
    size: longlong

    def __init__(self, lower: double[::1], upper: double[::1]) -> None:
        self.lower, self.upper, self.size = lower, upper, lower.shape[0]

    @cfunc
    @nogil
    @exceptval(check=False)
    def assign(self, other: Domain) -> void:
        for j in range(self.size):
            self.lower[j] = other.lower[j]
        for j in range(self.size):
            self.upper[j] = other.upper[j]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def width(self, j: longlong) -> double:
        return self.upper[j] - self.lower[j]

    @cfunc
    @nogil
    @exceptval(check=False)
    def round_integers(self, integer: schar[::1]) -> bint:
        """Move the marked ends in to whole numbers. Returns whether any point is left."""
        for j in range(self.size):
            if integer[j]:
                self.lower[j] = ceil(self.lower[j] - 1e-6)
                self.upper[j] = floor(self.upper[j] + 1e-6)
            if self.lower[j] > self.upper[j]:
                return False
        return True


def domain_of(box: Any) -> Domain:
    """A domain with a copy of a ``Box``'s bounds."""
    return Domain(np.array(box.lower, float), np.array(box.upper, float))


def free_domain(size: longlong) -> Domain:
    domain: Domain = Domain(np.empty(size), np.empty(size))
    for j in range(size):
        domain.lower[j], domain.upper[j] = -INFINITY, INFINITY
    return domain
