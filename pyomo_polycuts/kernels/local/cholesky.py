"""A dense Cholesky factorisation that shifts the diagonal until the matrix is positive definite."""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.libm import fabs

#: A pivot below this share of its diagonal entry is rounding.
LEAST_DIAGONAL = declare(double, 1e-15)
#: The first shift that is tried, and the largest.
FIRST_SHIFT = declare(double, 1e-4)
LARGEST_SHIFT = declare(double, 1e60)


@final
@cclass
class ShiftedCholesky:
    """Only the upper triangle of ``matrix`` counts, in its first ``size`` rows."""

    size: longlong
    matrix: double[:, ::1]
    factor: double[:, ::1]
    #: Entry j of the diagonal is shifted by a multiple of ``units[j]``.
    units: double[::1]
    last_shift: double
    operations: double

    def __init__(self, capacity: longlong) -> None:
        self.matrix, self.factor = np.zeros((2, capacity, capacity))
        self.units, self.operations = np.ones(capacity), 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def clear(self) -> void:
        for i in range(self.size):
            for j in range(i, self.size):
                self.matrix[i, j] = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise(self) -> bint:
        """Try no shift, and then growing ones from below the last that was needed."""
        shift: double = 0.0
        while not self.factorise_with(shift):
            shift = 8 * shift if shift else max(self.last_shift / 5, 1e-30)
            if shift > LARGEST_SHIFT:
                return False
        self.last_shift = shift if shift else self.last_shift
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def factorise_with(self, shift: double) -> bint:
        n = self.size
        for i in range(n):
            for j in range(i, n):
                self.factor[i, j] = self.matrix[i, j]
            self.factor[i, i] += shift * self.units[i]
            least = LEAST_DIAGONAL * fabs(self.factor[i, i])
            for k in range(i):
                if self.factor[k, i] != 0:
                    multiple = self.factor[k, i] / self.factor[k, k]
                    for j in range(i, n):
                        self.factor[i, j] -= multiple * self.factor[k, j]
                    self.operations += 4 + (n - i) / 3.0
            self.operations += n
            if not least < self.factor[i, i] < INFINITY:
                return False
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve(self, vector: double[::1]) -> void:
        """In place."""
        n = self.size
        for i in range(n):
            multiple = vector[i] / self.factor[i, i]
            for j in range(i + 1, n):
                vector[j] -= multiple * self.factor[i, j]
        for i in range(n - 1, -1, -1):
            total: double = vector[i]
            for j in range(i + 1, n):
                total -= self.factor[i, j] * vector[j]
            vector[i] = total / self.factor[i, i]
        self.operations += n * n
