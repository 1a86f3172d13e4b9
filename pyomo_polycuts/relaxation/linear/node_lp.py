"""One LP for all parts of a relaxation's box."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import factor_arrays
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.kernels.compiled import propagation
from pyomo_polycuts.relaxation.linear.mccormick import McCormick
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class MonomialRanges:
    """``monomial_ranges`` for one table and many boxes, compiled."""

    def __init__(self, table: Ints) -> None:
        self._count, self._products = len(table), propagation.Products(*factor_arrays(table))

    def __call__(self, box: Box) -> Box:
        ranges = Box(np.empty(self._count), np.empty(self._count))
        self._products.ranges(box.lower, box.upper, ranges.lower, ranges.upper)
        return ranges


class NodeLp(LinearProgram):
    """The McCormick rows, the lines of links that are not convex and the column bounds follow the
    box. Rows that are added later must hold on the whole of the relaxation's box."""

    def __init__(self, relaxation: Relaxation) -> None:
        root, box, lines = relaxation.lp, relaxation.problem.box, relaxation.link_rows
        self._scaling, self._ranges = relaxation.scaling, MonomialRanges(relaxation.lifting.table)
        sides = relaxation.needed_sides(root.cost)
        self._envelopes = McCormick.of(relaxation.lifting.factors, *sides)
        self._lines = lines[lines.bends(box) <= 0].spread(box)
        parts = [relaxation.constraints, self._envelopes.rows(root.box), self._lines.rows(box)]
        self._first_envelope, self._first_line = len(parts[0]), len(parts[0]) + len(parts[1])
        super().__init__(root.cost, Rows.stack(parts), root.box)
        self.expect_short_solves()

    def move_to(self, box: Box) -> None:
        columns = self._ranges(self._scaling.scaled_box(box))
        self.set_box(columns)
        self.change_rows(self._first_envelope, *self._envelopes.entries(columns))
        if len(self._lines):
            self.change_rows(self._first_line, *self._lines.entries(box))
