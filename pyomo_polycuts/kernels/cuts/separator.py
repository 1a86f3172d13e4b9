"""What a node's LP asks of a family of cuts that needs only its point."""

from __future__ import annotations

import numpy as np
from cython import cclass, cfunc, double, exceptval, longlong, nogil, void

from pyomo_polycuts.kernels.row_store import RowStore


@cclass
class Separator:
    """Its rows hold at every feasible point of the relaxation's box. This base class has none.

    Families form a linked list, since a Python list cannot be read without the GIL.
    """

    following: Separator | None
    #: The most rows and entries that one call of ``separate`` writes.
    row_count: longlong
    entry_count: longlong

    def __init__(self) -> None:
        self.following, self.row_count, self.entry_count = None, 0, 0

    def append(self, family: Separator) -> None:
        """Put a family, which is in no other list, at the end of this one."""
        last: Separator = self
        while last.following is not None:
            last = last.following
        last.following = family

    def cuts_at(self, point: double[::1], violation: double) -> RowStore:
        """The cuts of this family and the following ones."""
        family: Separator = self
        row_count, entry_count = self.row_count, self.entry_count
        while family.following is not None:
            family = family.following
            row_count, entry_count = row_count + family.row_count, entry_count + family.entry_count
        cuts: RowStore = RowStore(None, row_count, entry_count)
        with np.errstate(all="ignore"), nogil:
            self.separate_all(point, violation, cuts)
        return cuts

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate_all(self, point: double[::1], violation: double, cuts: RowStore) -> longlong:
        """Run this family and the following ones. Returns the number of operations."""
        self.separate(point, violation, cuts)
        operations = 20 * self.row_count + 3 * self.entry_count
        if self.following is not None:
            operations += self.following.separate_all(point, violation, cuts)
        return operations

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        """Append the cuts that the point violates by more than ``violation``, while they fit."""
