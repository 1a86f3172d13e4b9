"""Tangents of convex powers and of second-order cones. They are sparse and need no vertex."""

import numpy as np
from scipy.sparse import eye_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.point_cuts import PointCuts
from pyomo_polycuts.kernels.cuts.cone_tangents import ConeTangents
from pyomo_polycuts.kernels.cuts.power_tangents import PowerTangents
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.relaxation.linear.mccormick import HUGE
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.cone_rows import second_order_cones
from pyomo_polycuts.structure.quadratic_forms import is_rounding_bounded


class TangentCuts(PointCuts):
    """Tangents of w = u**2, of w = t**k where t >= 0, and of the rows that say |v(x)| <= z(x)."""

    name = "tangent"

    def __init__(self, relaxation: Relaxation) -> None:
        lifting, scaling = relaxation.lifting, relaxation.scaling
        w, u, v = lifting.factors
        first, degrees = lifting.table[:, 0], monomials.degrees(lifting.table)
        pure = (degrees > 2) & (monomials.exponents(lifting.table)[:, 0] == degrees)
        pure = np.flatnonzero(pure & (np.append(scaling.box.lower, 0)[first] >= 0))
        self._powers = np.concatenate([w[u == v], pure])
        self._bases = np.concatenate([u[u == v], first[pure] + 1])
        self._exponents = np.concatenate([np.full(np.count_nonzero(u == v), 2), degrees[pure]])
        integer = np.flatnonzero(relaxation.problem.integer & (scaling.scale > 0))
        steps = np.zeros(len(lifting))
        steps[1 + integer] = 1 / scaling.scale[integer]
        # For the square of an integer, the distance between its scaled values; else zero.
        self._steps = steps[self._bases] * (self._exponents == 2)
        cones = second_order_cones(relaxation.problem)
        self._owners, self._is_axis = cones.owners, cones.is_axis
        rows, _ = relaxation.linearize(cones.forms, Box.full(len(cones.forms), 0, 0))
        self._forms, self._errors = rows.matrix, rows.sides.upper + cones.errors
        in_cones = cones.forms.table[cones.forms.table != PAD]
        self.rigorous = is_rounding_bounded(relaxation.problem.box[in_cones])
        super().__init__(len(lifting))

    def new_kernels(self, wanted: Mask) -> list[Separator]:
        """The compiled separators, without the tangents on columns that are not ``wanted``."""
        columns = np.array([self._powers, self._bases, self._exponents])
        kept = wanted[self._powers] & wanted[self._bases]
        powers = PowerTangents(columns[:, kept], self._steps[kept], HUGE ** (1 / columns[2, kept]))
        starts = np.append(0, np.bincount(self._owners).cumsum())
        forms = Rows(self._forms, Box.full(len(self._owners)))
        return [powers, ConeTangents(forms, self._errors, self._is_axis, starts)]

    def cones(self) -> list[SecondOrderCones]:
        """The rows' cones, in groups of one size, and w >= u**2 as w + 1 >= |(w - 1, 2 u)|."""
        columns, square = eye_array(self._forms.shape[1], format="csr"), self._exponents == 2
        w, u = columns[self._powers[square]], columns[self._bases[square]]
        found = [SecondOrderCones.of([w, w, 2 * u], [1.0, -1.0, 0.0])] if square.any() else []
        sizes = np.bincount(self._owners)
        for size in np.unique(sizes).tolist():
            forms = np.flatnonzero(sizes[self._owners] == size)
            offset = np.zeros((len(forms) // size, size))
            offset[:, 0] = self._errors[forms].reshape(-1, size).sum(axis=1)
            found.append(SecondOrderCones(self._forms[forms], offset))
        return found
