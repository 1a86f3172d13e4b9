"""Lines that touch the graphs of links at the LP's point."""

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.cuts.point_cuts import PointCuts
from pyomo_polycuts.kernels.cuts.link_tangents import LinkTangents
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class LinkCuts(PointCuts):
    """Chords are left out: the relaxation starts with them, and no point gives a better one."""

    name = "links"

    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(len(relaxation.lifting))
        self._box, rows = relaxation.problem.box, relaxation.link_rows
        self._rows = rows[rows.bends(self._box) >= 0]

    def new_kernels(self, wanted: Mask) -> list[Separator]:
        return [LinkTangents(self._rows.new_kernel(self._box))]
