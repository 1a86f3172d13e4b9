"""Outer approximation: the tangent cuts of the problem's convex parts at a given point."""

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.cuts.links import LinkCuts
from pyomo_polycuts.cuts.perspective import PerspectiveCuts
from pyomo_polycuts.cuts.point_cuts import PointCuts
from pyomo_polycuts.cuts.tangent import TangentCuts
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class OuterApproximation(PointCuts):
    """The families that need no vertex and no LP, for the trees and the heuristics."""

    def __init__(self, relaxation: Relaxation) -> None:
        tangents = TangentCuts(relaxation)
        self._families = (tangents, LinkCuts(relaxation), PerspectiveCuts(relaxation))
        self.rigorous = tangents.rigorous
        below = relaxation.needed_sides[0]
        self._is_useful = below | (monomials.degrees(relaxation.lifting.table) <= 1)
        super().__init__(len(below))

    def new_kernels(self, wanted: Mask) -> list[Separator]:
        """Without the cuts on columns that need no underestimator, which could never bind."""
        return [
            k for family in self._families for k in family.new_kernels(wanted & self._is_useful)
        ]
