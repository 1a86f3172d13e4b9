"""The LP's rows for links: y >= a u + b s, for lines a t + b below the function, and above it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Links
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.relaxation.linear.estimators import Estimator
from pyomo_polycuts.relaxation.linear.scaling import Scaling
from pyomo_polycuts.structure.monotonicity import monotonicity_of

#: An unbounded argument gets its first lines within this distance of its end, or of zero.
_REACH = 10.0


@dataclass(frozen=True)
class LinkRows:
    """Row k bounds the result of ``links[k]`` from below if ``signs[k]`` is 1, and else above.

    The rows are in the LP's ``column_count`` scaled columns, and keep their pattern on every box.
    ``shares`` say where in its argument's range each is tight, if no point is given.
    """

    links: Links
    signs: Floats
    shares: Floats
    scaling: Scaling
    column_count: int

    @staticmethod
    def needed(problem: Problem, scaling: Scaling, column_count: int) -> LinkRows:
        """One row for each side of a link that monotonicity does not make redundant."""
        links, sides = problem.links, np.zeros((2, 0), bool)
        if len(links):
            monotonicity = monotonicity_of(problem)
            sides = np.array([monotonicity.down[links.results], monotonicity.up[links.results]])
        side, link = np.nonzero(sides)
        return LinkRows(links[link], 1.0 - 2 * side, np.full(len(link), 0.5), scaling, column_count)

    def __len__(self) -> int:
        return len(self.signs)

    def __getitem__(self, which: Ints | Mask) -> LinkRows:
        parts = (self.links[which], self.signs[which], self.shares[which])
        return LinkRows(*parts, self.scaling, self.column_count)

    def bends(self, box: Box) -> Floats:
        """1 where tangents are valid on the box, -1 where the chord is, 0 for mixed curvature."""
        return self.signs * self.links.curvatures(box)

    def spread(self, box: Box) -> LinkRows:
        """Three rows, at the ends and the middle, in the place of each that is not a chord."""
        curved = np.flatnonzero(self.bends(box) >= 0)
        rows = self[np.concatenate([np.arange(len(self)), curved, curved])]
        rows.shares[len(self) :] = np.repeat([0.0, 1.0], len(curved))
        return rows

    def violations(self, point: Floats) -> Floats:
        """How far each result is on the wrong side, in the LP's units. Undefined is infinite."""
        links = self.links
        misses = self.signs * (links.values(point) - point[links.results])
        units = np.maximum(self.scaling.scale[links.results], 1e-300)
        with np.errstate(over="ignore"):
            return np.where(np.isnan(misses), np.inf, misses / units)

    def rows(self, box: Box, point: Floats | None = None) -> Rows:
        values, sides = self.entries(box, point)
        starts = np.append(0, self._stored.sum(axis=1).cumsum())
        entries = (values, 1 + self.links.table[self._stored], starts)
        return Rows.at_least(csr_array(entries, shape=(len(self), self.column_count)), sides)

    def entries(self, box: Box, point: Floats | None = None) -> tuple[Floats, Floats]:
        """The stored coefficients and lower sides of rows that hold on a box of the variables."""
        links, inputs = self.links, self.links.input_ranges(box)
        places = self._places(inputs) if point is None else np.nan_to_num(links.inputs(point)[0])
        slopes, offsets = np.empty((2, len(self)))
        for function, own, parameters in links.groups:
            estimator = Estimator(function, parameters, self.signs[own], inputs[own])
            slopes[own], offsets[own] = estimator.lines(places[own])
        valid = np.isfinite(offsets)
        weights = np.column_stack([self.signs, -slopes, -np.where(valid, offsets, 0.0)])
        # A link without a scale has the constant 1 in its place.
        shifts = weights * np.append(self.scaling.shift, 1.0)[links.table]
        values = weights * np.append(self.scaling.scale, 0.0)[links.table]
        reach = np.append(box.finite_magnitude, 0.0)[links.table]
        margin = ROUNDING * (np.abs(shifts) + np.abs(weights) * reach * (reach < 1e9)).sum(axis=1)
        largest = np.abs(values).max(axis=1)
        factors = np.ldexp(1.0, 1 - np.frexp(np.where(largest > 1e-290, largest, 1.0))[1])
        sides = np.where(valid, (-shifts.sum(axis=1) - margin) * factors, -np.inf)
        return (values * factors[:, None])[self._stored], sides

    @cached_property
    def _stored(self) -> Mask:
        return self.links.table != PAD

    def _places(self, inputs: Box) -> Floats:
        centre = inputs.clip(np.zeros(len(inputs)))
        near = inputs.where(inputs.bounded, inputs & Box(centre - _REACH, centre + _REACH))
        return near.lower + self.shares * near.width
