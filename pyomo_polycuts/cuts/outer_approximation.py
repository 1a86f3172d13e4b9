"""Outer approximation: the tangent cuts of the problem's convex parts at a given point."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.links import LinkCuts
from pyomo_polycuts.cuts.perspective import PerspectiveCuts
from pyomo_polycuts.cuts.tangent import TangentCuts
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class OuterApproximation:
    """The families that need no vertex and no LP, for the trees and the heuristics."""

    def __init__(self, relaxation: Relaxation) -> None:
        tangents = TangentCuts(relaxation)
        self._families = (tangents, LinkCuts(relaxation), PerspectiveCuts(relaxation))
        self.rigorous = tangents.rigorous
        below = relaxation.needed_sides(relaxation.lp.cost)[0]
        self._needs_no_underestimator = ~below & (monomials.degrees(relaxation.lifting.table) > 1)

    def at(self, values: Floats, violation: float) -> Rows | None:
        """Those that the point violates by more than ``violation``, and that could ever bind."""
        found = [*filter(None, (family.at(values, violation) for family in self._families))]
        if not found:
            return None
        cuts = found[0] if len(found) == 1 else Rows.stack(found)
        useless = cuts.owners[self._needs_no_underestimator[cuts.matrix.indices]]
        return cuts[np.delete(np.arange(len(cuts)), useless)] or None if len(useless) else cuts
