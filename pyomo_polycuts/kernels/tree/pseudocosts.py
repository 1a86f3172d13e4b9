"""The gain in the bound per unit of distance, by variable, kind of branching and side.

It is a ratio of sums. A mean of ratios would be ruled by the branchings of tiny distance.
"""

import numpy as np
from cython import cclass, cfunc, declare, double, exceptval, final, inline, longlong, nogil, void

from pyomo_polycuts.kernels.libm import isfinite

#: A pseudocost starts from the mean of its kind, which counts as this many branchings.
PRIOR_WEIGHT = declare(double, 2.0)


@final
@cclass
class Pseudocosts:
    """Slot j is for branching on variable j's integrality, and slot ``count + j`` on its products.

    Entry 2 slot + side is for the lower or the upper child, and the last two entries total the two
    kinds. Threads update them without a lock, since a lost update only changes a choice.
    """

    count: longlong
    #: The sums of gains, their numbers and the sums of distances. Other trees' can be added.
    table = declare(double[:, ::1], visibility="readonly")

    def __init__(self, variable_count: longlong) -> None:
        self.count, self.table = variable_count, np.zeros((3, 4 * variable_count + 2))

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def total_of(self, entry: longlong) -> longlong:
        return 4 * self.count + (1 if entry >= 2 * self.count else 0)

    @cfunc
    @nogil
    @exceptval(check=False)
    def record(self, entry: longlong, gain: double, distance: double) -> void:
        if entry >= 0 and isfinite(gain):
            for k in range(2):
                place = self.total_of(entry) if k else entry
                self.table[0, place] += max(gain, 0.0)
                self.table[1, place] += 1
                self.table[2, place] += distance

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def mean(self, entry: longlong) -> double:
        total = self.total_of(entry)
        share = PRIOR_WEIGHT / max(self.table[1, total], 1.0)
        gains = self.table[0, entry] + share * self.table[0, total]
        return (gains + 1e-30) / (self.table[2, entry] + share * self.table[2, total] + 1e-30)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def observations(self, slot: longlong) -> double:
        return min(self.table[1, 2 * slot], self.table[1, 2 * slot + 1])
