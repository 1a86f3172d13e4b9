"""Linear rows: the constraints and cuts of a relaxation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.algebra.matrices import csr, take_rows
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.kernels.row_store import RowStore

#: A term is dropped when it cannot reach this fraction of its row's largest coefficient.
_NEGLIGIBLE = 1e-10
#: A row whose coefficients are all below this is not scaled, since that could overflow.
_TINY = 1e-290
#: Sides closer than this differ by rounding allowances only.
_EQUATION_WIDTH = 1e-9
#: A slack past this size is more than the tolerances of solvers, so they are told of it.
_VISIBLE_SLACK = 1e-7


@dataclass(frozen=True)
class Rows:
    """The constraints that ``matrix @ y`` lies within ``sides``.

    The sides include ``slack``, a tolerance that bounds must cover but solutions should not use.

    Examples:
        >>> from pyomo_polycuts import Rows
        >>> first = Rows.at_least([[1, -1, 0]], 2)  # y[0] - y[1] >= 2
        >>> len(Rows.stack([first, Rows.none(3), first]))
        2
    """

    matrix: csr_array
    sides: Box
    slack: Floats | None = None

    @staticmethod
    def at_least(matrix: csr_array | Floats, lower: Floats | float) -> Rows:
        """The rows ``matrix @ y >= lower``.

        Args:
            matrix: A dense or sparse matrix, with a column for each of the LP's.
            lower: One number, or one for each row.
        """
        if not (isinstance(matrix, csr_array) and matrix.dtype == float):
            matrix = csr_array(matrix, dtype=float)
        count = matrix.shape[0]
        return Rows(matrix, Box(np.zeros(count) + lower, np.full(count, np.inf)))

    @staticmethod
    def none(column_count: int) -> Rows:
        """No rows at all.

        Args:
            column_count: The number of the LP's columns.
        """
        return Rows(
            csr(np.zeros(0), np.zeros(0, np.int64), np.zeros(1, np.int64), column_count),
            Box.full(0),
        )

    @staticmethod
    def stack(parts: Sequence[Rows]) -> Rows:
        """The rows of all parts, one below the other.

        Args:
            parts: At least one ``Rows``, all over the same columns.
        """
        matrices = [part.matrix for part in parts]
        counts = np.concatenate([[0], *(m.indptr[1:] - m.indptr[:-1] for m in matrices)])
        data = np.concatenate([m.data for m in matrices])
        indices = np.concatenate([m.indices for m in matrices])
        matrix = csr(data, indices, counts.cumsum(), matrices[0].shape[1])
        slack = None
        if any(part.slack is not None for part in parts):
            slack = np.concatenate(
                [np.zeros(len(p)) if p.slack is None else p.slack for p in parts]
            )
        return Rows(matrix, Box.stack([part.sides for part in parts]), slack)

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, which: Ints | Mask) -> Rows:
        slack = None if self.slack is None else self.slack[which]
        return Rows(take_rows(self.matrix, which), self.sides[which], slack)

    @property
    def owners(self) -> Ints:
        """The row of each stored coefficient."""
        return entry_rows(self.matrix.indptr)

    @property
    def norms(self) -> Floats:
        """Euclidean row norms, with 1 for an empty row."""
        norms = np.sqrt(sums(self.owners, self.matrix.data**2, len(self)))
        return np.where(norms > 0, norms, 1.0)

    @property
    def solver_sides(self) -> Box:
        """The sides to give a solver: without a small slack, and with equations closed again."""
        sides = self.sides
        if self.slack is not None:
            sides = sides.widened(np.where(self.slack < _VISIBLE_SLACK, -self.slack, 0.0))
        with np.errstate(invalid="ignore"):  # both sides of a row can have overflowed
            equation = sides.width <= _EQUATION_WIDTH
        middle = np.zeros(len(self))
        middle[equation] = (sides.lower[equation] + sides.upper[equation]) / 2
        return Box(middle, middle).where(equation, sides)

    @property
    def fingerprints(self) -> Floats:
        """Numbers that agree for rows of one direction, and almost surely differ otherwise."""
        return np.round(self.matrix @ _probe(self.matrix.shape[1]) / self.norms, 12)

    def violation(self, point: Floats) -> Floats:
        return self.sides.excess(self.matrix @ point)

    def cleaned(self, box: Box) -> Rows:
        """Rows that these imply on the box, with largest coefficient in [1, 2).

        Fixed columns and negligible terms move into the sides at their worst case.
        """
        owners, sizes, ranges = self.owners, np.abs(self.matrix.data), box[self.matrix.indices]
        fixed = ranges.lower == ranges.upper
        largest = np.zeros(len(self))
        np.maximum.at(largest, owners, sizes * ~fixed)
        negligible = times(sizes, ranges.magnitude) <= _NEGLIGIBLE * largest[owners]
        moved = fixed | negligible
        rows = self.without(moved, box)
        factors = np.ldexp(1.0, 1 - np.frexp(np.where(largest > _TINY, largest, 1.0))[1])
        rows.matrix.data *= factors[owners[~moved]]
        slack = None if self.slack is None else self.slack * factors
        return Rows(rows.matrix, rows.sides.scaled(factors), slack)

    def without(self, moved: Mask, box: Box) -> Rows:
        """The rows with the marked coefficients' terms moved into the sides at their worst case."""
        count, matrix, places = len(self), self.matrix, np.flatnonzero(moved)
        origin = matrix.indptr.searchsorted(places, side="right") - 1
        terms = box[matrix.indices[places]].scaled(matrix.data[places])
        margin = ROUNDING * sums(origin, terms.finite_magnitude, count)
        sides = Box(
            self.sides.lower - sums(origin, terms.upper, count),
            self.sides.upper - sums(origin, terms.lower, count),
        )
        starts = matrix.indptr - places.searchsorted(matrix.indptr)
        matrix = csr(matrix.data[~moved], matrix.indices[~moved], starts, matrix.shape[1])
        return Rows(matrix, sides.widened(margin), self.slack)


@lru_cache(maxsize=4)
def _probe(length: int) -> Floats:
    return np.sin(1.0 + np.arange(length) ** 2.0)


def rows_of(store: RowStore, column_count: int, first: int = 0) -> Rows:
    """A copy of the rows that a kernel has written, from row ``first`` on."""
    starts, own = np.array(store.starts[first : store.count + 1]), slice(first, store.count)
    values, columns = (np.array(p[starts[0] : starts[-1]]) for p in (store.values, store.columns))
    matrix = csr(values, columns, starts - starts[0], column_count)
    return Rows(matrix, Box(np.array(store.lower[own]), np.array(store.upper[own])))
