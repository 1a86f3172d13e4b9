"""Tangents of second-order cones |v| <= z: z >= d'v for the unit vector d along v."""

from typing import Any

import numpy as np
from cython import cclass, cfunc, double, exceptval, final, longlong, nogil, schar, void

from pyomo_polycuts.kernels.arithmetic import EPSILON, INFINITY
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.libm import fabs, sqrt
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class ConeTangents(Separator):
    """Cone c has the ``forms`` from ``starts[c]`` on: its axis z, and the entries of v.

    Each form is exact but for its entry of ``errors``.
    """

    forms: RowStore
    errors: double[::1]
    is_axis: schar[::1]
    starts: longlong[::1]
    values: double[::1]
    #: A cut's coefficients by column. They are all zero between two cuts.
    sums: double[::1]

    def __init__(
        self, forms: Any, errors: double[::1], is_axis: np.ndarray, starts: longlong[::1]
    ) -> None:
        Separator.__init__(self)
        self.forms, self.errors, self.starts = RowStore(forms), errors, starts
        self.is_axis = is_axis.astype(np.int8)
        self.values, self.sums = np.empty(len(forms)), np.zeros(forms.matrix.shape[1])
        self.row_count, self.entry_count = starts.shape[0] - 1, self.forms.end

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        for cone in range(self.row_count):
            first, last = self.starts[cone], self.starts[cone + 1]
            axis, squares = 0.0, 0.0
            for form in range(first, last):
                self.values[form] = self.forms.activity(form, point)
                if self.is_axis[form]:
                    axis = self.values[form]
                else:
                    squares += self.values[form] * self.values[form]
            length = self.forms.starts[last] - self.forms.starts[first]
            if (
                1e-290 < squares < INFINITY
                and sqrt(squares) - axis > violation
                and cuts.has_room(length)
            ):
                self.add_tangent(first, last, sqrt(squares), cuts)

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_tangent(self, first: longlong, last: longlong, norm: double, cuts: RowStore) -> void:
        # The norm is rounded up, so that d is no longer than 1.
        norm *= 1 + 1e-14 + EPSILON * (last - first)
        error: double = 0.0
        for form in range(first, last):
            weight = 1.0 if self.is_axis[form] else -self.values[form] / norm
            error += fabs(weight) * self.errors[form]
            for k in range(self.forms.starts[form], self.forms.starts[form + 1]):
                self.sums[self.forms.columns[k]] += weight * self.forms.values[k]
        for k in range(self.forms.starts[first], self.forms.starts[last]):
            j = self.forms.columns[k]
            if self.sums[j] != 0:
                cuts.add(j, self.sums[j])
                self.sums[j] = 0.0
        cuts.finish(-error, INFINITY)
