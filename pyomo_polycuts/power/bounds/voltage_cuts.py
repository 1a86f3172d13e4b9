"""Cuts on products of voltages, which outlive changes of loads, generators and branches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.power.bounds.columns import Columns


@dataclass(frozen=True, eq=False)
class VoltageCuts:
    """Rows that V V* satisfies for all voltages V within the buses' upper limits.

    They rest on no branch's admittance, rating or angle limit. Their columns are |V|^2 by bus,
    then the real and then the imaginary parts of the products of ``pairs``.
    """

    pairs: Ints
    rows: Rows

    @staticmethod
    def of(columns: Columns, rows: Rows) -> VoltageCuts:
        """From rows over ``columns`` whose allowance for rounding covers ``voltage_box``."""
        pairs = np.column_stack([columns.pairs.first, columns.pairs.second])
        kept = np.concatenate([columns.square, columns.real, columns.imaginary])
        return VoltageCuts(pairs, Rows(rows.matrix[:, kept], rows.sides))

    def over(self, columns: Columns) -> Rows:
        """The rows for a grid with the same buses, whose columns include ``pairs``."""
        pair, matrix = columns.pairs.find(*self.pairs.T), self.rows.matrix
        places = np.concatenate([columns.square, columns.real[pair], columns.imaginary[pair]])
        entries = (matrix.data, places[matrix.indices], matrix.indptr)
        moved = csr_array(entries, shape=(len(self.rows), columns.count), copy=True)
        return Rows(moved, self.rows.sides)


def voltage_box(columns: Columns) -> Box:
    """Limits on the squares and products of voltages that hold whatever the angle limits."""
    highest, pairs = columns.grid.buses.voltage.upper, columns.pairs
    size = np.full(columns.count, np.inf)
    size[columns.square] = highest**2
    size[columns.real] = size[columns.imaginary] = highest[pairs.first] * highest[pairs.second]
    return Box(-size, size)
