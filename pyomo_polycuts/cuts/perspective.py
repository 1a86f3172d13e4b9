"""Perspective cuts: tangents of a square that are raised where a binary switches its variable off.

The square w = t**2 lies above its tangent at p by (t - p)**2. If t is near a while the switch is
off, the tangent can thus be raised by about (a - p)**2 times "off", which is b or 1 - b.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.on_off import find_switches

#: Tangents of an unbounded variable are laid within this distance of zero.
_FARTHEST = 1e4


class PerspectiveCuts:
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
        self._box, self._count = scaling.box[variables], len(squares)

    def separate(self, point: RelaxedPoint) -> Rows | None:
        return self.at(point.values, violation=1e-9)

    def at(self, values: Floats, violation: float) -> Rows | None:
        """The deepest cut has p where t is while it is on."""
        if not len(self._states):
            return None
        _, bases, switches = values[self._columns]
        on = np.abs(switches - self._states)
        places = (bases - (1 - on) * self._off.lower) / np.maximum(on, 1e-9)
        cuts = self._cuts(self._box.clip(places))
        return cuts[(cuts.violation(values) > violation) & (self._off.excess(places) > 0)] or None

    def cones(self) -> SecondOrderCones:
        """(w - 2 a t + a**2) on >= (t - a)**2, but for the width of the range in which t is off."""
        columns, a = eye_array(self._count, format="csr"), self._off.lower
        w, t, b = (columns[own] for own in self._columns)
        square, on = w - diags_array(2 * a) @ t, diags_array(1 - 2 * self._states) @ b
        offsets: list[Floats | float] = [a**2 + self._states, a**2 - self._states, -2 * a]
        return SecondOrderCones.of([square + on, square - on, 2 * t], offsets)

    def aimed_by(self, duals: Floats) -> Rows:
        """Valid cuts next to those that these duals of the ``cones`` stand for."""
        weights = np.maximum(duals[:, 0] + duals[:, 1], 1e-12)
        return self._cuts(self._off.lower - duals[:, 2] / weights)

    def _cuts(self, places: Floats) -> Rows:
        places = places.clip(-_FARTHEST, _FARTHEST)
        lifts = np.maximum(self._off.excess(places), 0) ** 2 * (1 - ROUNDING)
        weights = np.array([np.ones(len(places)), -2 * places, lifts * (1 - 2 * self._states)])
        sides = lifts * (1 - self._states) - places**2 - ROUNDING * (places**2 + lifts)
        entries = (weights.T.ravel(), self._columns.T.ravel(), 3 * np.arange(len(places) + 1))
        return Rows.at_least(csr_array(entries, shape=(len(places), self._count)), sides)
