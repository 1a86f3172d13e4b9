"""Lines that touch the graphs of links at the LP's point."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class LinkCuts:
    """Chords are left out: the relaxation starts with them, and no point gives a better one."""

    name = "links"

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, rows = relaxation, relaxation.link_rows
        self._rows = rows[rows.bends(relaxation.problem.box) >= 0]

    def separate(self, point: RelaxedPoint) -> Rows | None:
        return self.at(point.values, violation=1e-9)

    def at(self, values: Floats, violation: float) -> Rows | None:
        """The cuts at a point which it violates by more than ``violation``."""
        if not len(self._rows):
            return None
        relaxation = self._relaxation
        cuts = self._rows.rows(relaxation.problem.box, relaxation.original_point(values))
        wanted = np.isfinite(cuts.sides.lower) & (cuts.violation(values) > violation)
        return cuts[wanted] if wanted.any() else None
