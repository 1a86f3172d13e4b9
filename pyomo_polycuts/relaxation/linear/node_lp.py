"""Building the compiled LPs that serve all parts of a relaxation's box."""

from collections.abc import Sequence

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import factor_arrays
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.simplex import lp_solver
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.cuts.pool import CutPool
from pyomo_polycuts.kernels.cuts.separator import Separator
from pyomo_polycuts.kernels.products import Products
from pyomo_polycuts.kernels.relaxation.node_lp import NodeLp
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.relaxation.linear.form_rows import Forms
from pyomo_polycuts.relaxation.linear.mccormick import McCormick
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


class NodeLps:
    """``rows`` are the constraints, linear forms, McCormick rows, and lines of links that are not
    convex. The last three kinds and the column bounds follow the box.
    """

    def __init__(self, relaxation: Relaxation, forms: Sequence[Forms] = ()) -> None:
        columns, box, lines = relaxation.columns, relaxation.problem.box, relaxation.link_rows
        self._relaxation, self._forms = relaxation, forms
        self._monomials = Products(*factor_arrays(relaxation.lifting.table))
        self._mccormick = McCormick.of(relaxation.lifting.factors, *relaxation.needed_sides)
        self._lines = lines[lines.bends(box) <= 0].spread(box)
        moving = [self._mccormick.rows(columns), self._lines.rows(box)]
        free = [Rows(own.bodies.matrix, Box.full(len(own.bodies))) for own in forms]
        self.rows = Rows.stack([relaxation.constraints, *free, *moving])
        self.set_pool(Rows.none(len(columns)), np.zeros(0))

    def set_pool(self, rows: Rows, thresholds: Floats) -> None:
        """Later LPs add each of these rows when it is violated by more than its threshold."""
        self._pool, self._thresholds = RowStore(rows), thresholds

    def new_lp(self, budget: Budget, separator: Separator) -> NodeLp:
        relaxation = self._relaxation
        solver = lp_solver(
            relaxation.cost,
            self.rows,
            relaxation.columns,
            budget,
            len(relaxation.constraints),
            relaxation.linear,
        )
        lines = self._lines.new_kernel(relaxation.problem.box)
        forms = None
        for own in reversed(self._forms):
            forms = own.new_kernel(relaxation, forms)
        parts = (relaxation.column_scaling, self._monomials, self._mccormick.kernel, lines, forms)
        return NodeLp(solver, parts, CutPool(self._pool, self._thresholds), separator)
