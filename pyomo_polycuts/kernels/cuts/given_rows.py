"""Rows that are known beforehand, such as a callback's cuts."""

from cython import cclass, cfunc, double, exceptval, final, nogil, void

from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class GivenRows(Separator):
    rows: RowStore

    def __init__(self, rows: RowStore) -> None:
        Separator.__init__(self)
        self.set_rows(rows)

    def set_rows(self, rows: RowStore) -> None:
        self.rows, self.row_count, self.entry_count = rows, rows.count, rows.end

    @cfunc
    @nogil
    @exceptval(check=False)
    def separate(self, point: double[::1], violation: double, cuts: RowStore) -> void:
        for row in range(self.rows.count):
            if self.rows.violation(row, point) > violation and cuts.has_room(self.rows.length(row)):
                for k in range(self.rows.starts[row], self.rows.starts[row + 1]):
                    cuts.add(self.rows.columns[k], self.rows.values[k])
                cuts.finish(self.rows.lower[row], self.rows.upper[row])
