"""Perspective cuts of squares. ``cuts/perspective.py`` has the method."""

import numpy as np
from cython import cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, ROUNDING, clip
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.row_store import RowStore

#: Tangents of an unbounded variable are laid within this distance of zero.
PERSPECTIVE_REACH = declare(double, 1e4)


@final
@cclass
class PerspectiveTangents(Separator):
    """Column ``squares[k]`` is the square of ``bases[k]``, whose range is in ``box``. It is within
    ``off`` while the binary column ``switches[k]`` has the value ``states[k]``."""

    squares: longlong[::1]
    bases: longlong[::1]
    switches: longlong[::1]
    states: double[::1]
    off: Domain
    box: Domain

    def __init__(self, columns: np.ndarray, states: np.ndarray, off: Domain, box: Domain) -> None:
        Separator.__init__(self)
        self.squares, self.bases, self.switches = np.ascontiguousarray(columns, np.int64)
        self.states, self.off, self.box = np.array(states, float), off, box
        self.row_count, self.entry_count = len(states), 3 * len(states)

    def cuts_through(self, places: double[::1]) -> RowStore:
        cuts: RowStore = RowStore(None, self.row_count, self.entry_count)
        for k in range(self.row_count):
            self.add_cut(k, places[k], cuts)
        return cuts

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        """The deepest cut touches where the variable is while it is on."""
        for k in range(self.row_count):
            on = fabs(point[self.switches[k]] - self.states[k])
            place = (point[self.bases[k]] - (1 - on) * self.off.lower[k]) / max(on, 1e-9)
            if (place < self.off.lower[k] or place > self.off.upper[k]) and cuts.has_room(3):
                self.add_cut(k, clip(place, self.box.lower[k], self.box.upper[k]), cuts)
                cuts.keep_last_if_violated(point, violation)

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_cut(self, k: longlong, place: double, cuts: RowStore) -> void:
        place = clip(place, -PERSPECTIVE_REACH, PERSPECTIVE_REACH)
        distance = max(self.off.lower[k] - place, place - self.off.upper[k], 0.0)
        lift, square = distance * distance * (1 - ROUNDING), place * place
        cuts.add(self.squares[k], 1.0)
        cuts.add(self.bases[k], -2 * place)
        cuts.add(self.switches[k], lift * (1 - 2 * self.states[k]))
        cuts.finish(lift * (1 - self.states[k]) - square - ROUNDING * (square + lift), INFINITY)
