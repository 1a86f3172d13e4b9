"""Lines that touch the graphs of links at the LP's point."""

import numpy as np
from cython import cclass, cfunc, double, exceptval, final, nogil, void

from pyomo_polycuts.kernels.arithmetic import clip
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.libm import isnan
from pyomo_polycuts.kernels.relaxation.link_lines import LinkLines
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class LinkTangents(Separator):
    lines: LinkLines
    variables: double[::1]

    def __init__(self, lines: LinkLines) -> None:
        Separator.__init__(self)
        self.lines, self.variables = lines, np.empty(lines.scaling.box.size)
        self.row_count, self.entry_count = lines.links.count, 3 * lines.links.count

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        self.lines.scaling.write_point(point, self.variables)
        for k in range(self.row_count):
            if cuts.has_room(3):
                place = self.lines.links.input_at(k, self.variables)
                place = 0.0 if isnan(place) else clip(place, -1e308, 1e308)
                self.lines.add_pattern(k, cuts)
                self.lines.write_line(k, self.lines.scaling.box, place, cuts, cuts.count - 1)
                cuts.keep_last_if_violated(point, violation)
