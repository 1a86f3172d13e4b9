"""Binary digits for some columns of a MILP, which make their products nearly exact.

With n digits b, a column is u = l + h (b0 + 2 b1 + ...) + d, where 0 <= d <= h. A product u v is
then l v + h (b0 v + 2 b1 v + ...) + d v. McCormick rows are exact for each b v, and their error
in d v halves with each digit. Without the remainder d, u keeps to a grid and u v is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, ragged_range
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.relaxation.linear.mccormick import McCormick


@dataclass(frozen=True)
class BinaryExpansion:
    """How many digits each column has, most of them none, and whether they have remainders."""

    counts: Ints
    on_grid: bool = False


class DigitRows:
    """New columns after those of ``box``: the digits, the remainders, and their products.

    ``factors`` has the columns w, u and v of each product w = u v.
    """

    def __init__(self, expansion: BinaryExpansion, factors: Ints, box: Box) -> None:
        counts, first = expansion.counts * (box.width > 0), len(box)
        self._digitized = digitized = np.flatnonzero(counts)
        self._lower = box.lower[digitized]
        self._cells = 2.0 ** counts[digitized] - expansion.on_grid
        self._steps = box.width[digitized] / self._cells
        self._owners, self._places = ragged_range(counts[digitized])
        self.digits = first + np.arange(len(self._owners))
        remainders = Box(np.zeros(len(digitized)), self._steps * (not expansion.on_grid))
        box = Box.stack([box, Box.full(len(self.digits), 0, 1), remainders])
        # Row i of the parts says what column spelled[i] is made of, beside its lower bound.
        owners = np.append(self._owners, np.arange(len(digitized)))
        weights = np.append(self._steps[self._owners] * 2.0**self._places, np.ones(len(digitized)))
        parts = csr_array(
            (weights, (owners, np.arange(first, len(box)))), (len(digitized), len(box))
        )
        w, u, v = factors
        u, v = np.where(counts[u] >= counts[v], (u, v), (v, u))
        w, u, v = np.array([w, u, v])[:, (counts[u] > 0) & box.bounded[v] & (box.width[v] > 0)]
        pieces = parts[np.searchsorted(digitized, u)].tocoo()
        new = len(box) + np.arange(pieces.nnz)
        self._factors = np.array([new, pieces.col, v[pieces.row]])
        self.box = Box.stack([box, box[pieces.col] * box[v[pieces.row]]])
        every, count = np.ones(len(self.box), bool), len(self.box)
        numbers, products = np.arange(len(digitized)), len(digitized) + np.arange(len(w))
        entries = (
            np.concatenate(
                [np.ones(len(digitized)), -weights, np.ones(len(w)), -box.lower[u], -pieces.data]
            ),
            (
                np.concatenate([numbers, owners, products, products, products[pieces.row]]),
                np.concatenate([digitized, np.arange(first, len(box)), w, v, new]),
            ),
        )
        matrix = csr_array(entries, shape=(len(digitized) + len(w), count))
        sides = np.append(self._lower, np.zeros(len(w)))
        margin = ROUNDING * (abs(matrix) @ self.box.finite_magnitude)
        envelopes = McCormick.of(self._factors, every, every).rows(self.box)
        self.rows = Rows.stack([Rows(matrix, Box(sides, sides).widened(margin)), envelopes])

    def extended(self, values: Floats) -> Floats:
        """The values of the old columns, followed by those that they give the new ones."""
        offsets = values[self._digitized] - self._lower
        cells = np.floor(offsets / self._steps).clip(0, np.ceil(self._cells / 2) * 2 - 1)
        digits = cells[self._owners] // 2.0**self._places % 2
        values = np.concatenate([values, digits, offsets - cells * self._steps])
        return np.append(values, values[self._factors[1]] * values[self._factors[2]])
