"""Perspective cuts: tangents of a square that are raised where a binary switches its variable off.

The square w = t**2 lies above its tangent at p by (t - p)**2. If t is near a while the switch is
off, the tangent can thus be raised by about (a - p)**2 times "off", which is b or 1 - b.
"""

import numpy as np
from scipy.sparse import diags_array, eye_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask
from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.cuts.point_cuts import PointCuts
from pyomo_polycuts.kernels.cuts.perspective import PerspectiveTangents
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.on_off import find_switches


class PerspectiveCuts(PointCuts):
    name = "perspective"

    def __init__(self, relaxation: Relaxation) -> None:
        scaling, (w, u, v) = relaxation.scaling, relaxation.lifting.factors
        squares = np.zeros(len(relaxation.lifting), np.int64)
        squares[u[u == v]] = w[u == v]
        found = find_switches(relaxation.problem)
        kept = (squares[1 + found.variables] > 0) & scaling.binary[found.switches]
        variables, self._states = found.variables[kept], found.states[kept]
        self._columns = np.array([squares[1 + variables], 1 + variables, 1 + found.switches[kept]])
        self._off = scaling.scaled_box(found.ranges[kept], variables).widened(ROUNDING)
        self._box = scaling.box[variables]
        super().__init__(len(squares))

    def new_kernels(self, wanted: Mask) -> list[Separator]:
        return [self._new_kernel(wanted[self._columns[0]])]

    def _new_kernel(self, kept: Mask) -> PerspectiveTangents:
        ranges = domain_of(self._off[kept]), domain_of(self._box[kept])
        return PerspectiveTangents(self._columns[:, kept], self._states[kept], *ranges)

    def cones(self) -> SecondOrderCones:
        """(w - 2 a t + a**2) on >= (t - a)**2, but for the width of the range in which t is off."""
        columns, a = eye_array(self.column_count, format="csr"), self._off.lower
        w, t, b = (columns[own] for own in self._columns)
        square, on = w - diags_array(2 * a) @ t, diags_array(1 - 2 * self._states) @ b
        offsets: list[Floats | float] = [a**2 + self._states, a**2 - self._states, -2 * a]
        return SecondOrderCones.of([square + on, square - on, 2 * t], offsets)

    def aimed_by(self, duals: Floats) -> Rows:
        """Valid cuts next to those that these duals of the ``cones`` stand for."""
        weights = np.maximum(duals[:, 0] + duals[:, 1], 1e-12)
        kernel = self._new_kernel(np.ones(len(weights), bool))
        cuts = kernel.cuts_through(self._off.lower - duals[:, 2] / weights)
        return rows_of(cuts, self.column_count)
