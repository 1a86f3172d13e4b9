"""Tangents of convex powers and of second-order cones. They are sparse and need no vertex."""

import numpy as np
from scipy.sparse import csr_array, eye_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, sums
from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.mccormick import HUGE, tangents
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.cone_rows import second_order_cones
from pyomo_polycuts.structure.quadratic_forms import is_rounding_bounded


class TangentCuts:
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

    def separate(self, point: RelaxedPoint) -> Rows | None:
        return self.at(point.values, violation=1e-9)

    def at(self, values: Floats, violation: float) -> Rows | None:
        """The tangents at a point which it violates by more than ``violation``."""
        parts = [self._power_cuts(values, violation), self._cone_cuts(values, violation)]
        found = [part for part in parts if part is not None]
        return Rows.stack(found) if found else None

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

    def _power_cuts(self, values: Floats, violation: float) -> Rows | None:
        if not len(self._bases):
            return None
        bases, exponents = values[self._bases], self._exponents
        places, lifts = self._places(bases)
        heights = places ** (exponents - 1) * (places + exponents * (bases - places)) + lifts
        cut = np.flatnonzero(heights - values[self._powers] > violation)
        if not len(cut):
            return None
        rows = tangents(
            self._powers[cut], self._bases[cut], exponents[cut], places[cut], len(values)
        )
        return Rows(rows.matrix, Box(rows.sides.lower + lifts[cut], rows.sides.upper))

    def _places(self, bases: Floats) -> tuple[Floats, Floats]:
        """Where to put each tangent, and how far it may be raised.

        The square of an integer lies above the chord between two neighbouring values, which is
        the tangent at their middle, raised by the square of half their distance.
        """
        reach, steps = HUGE ** (1 / self._exponents), self._steps
        places = np.clip(bases, np.where(self._exponents == 2, -reach, 0.0), reach)
        whole = steps > 0
        places[whole] = (np.floor(places[whole] / steps[whole]) + 0.5) * steps[whole]
        return places, np.maximum(steps**2 / 4 - ROUNDING * steps * (1 + np.abs(places)), 0)

    def _cone_cuts(self, values: Floats, violation: float) -> Rows | None:
        """z >= d'v for the unit vector d along v."""
        if not len(self._owners):
            return None
        forms, count = self._forms @ values, int(self._owners[-1]) + 1
        norms = np.sqrt(sums(self._owners, forms**2 * ~self._is_axis, count))
        cut = np.flatnonzero((norms - forms[self._is_axis] > violation) & (norms > 0))
        if not len(cut):
            return None
        lengths = np.where(norms > 0, norms, 1.0)[self._owners] * (1 + 1e-14)
        weights = np.where(self._is_axis, 1.0, -forms / lengths)
        mixing = csr_array((weights, (self._owners, np.arange(len(weights)))))[cut]
        return Rows.at_least(mixing @ self._forms, -(abs(mixing) @ self._errors))
