"""The LP's rows for links: y >= a u + b s, for lines a t + b below the function, and above it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Links
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.relaxation.link_lines import LinkLines
from pyomo_polycuts.relaxation.linear.scaling import Scaling
from pyomo_polycuts.structure.monotonicity import monotonicity_of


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

    def new_kernel(self, box: Box) -> LinkLines:
        """The compiled lines, for a relaxation on this box. Each thread needs its own."""
        return LinkLines(self.links.kernel, self.signs, self.shares, self.scaling.kernel(box))

    def rows(self, box: Box) -> Rows:
        """The rows that hold on a box of the variables."""
        return rows_of(self.new_kernel(box).rows(domain_of(box)), self.column_count)
