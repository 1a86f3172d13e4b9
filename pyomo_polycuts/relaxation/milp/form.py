"""Rows over a relaxation's columns as a MILP, in units that HiGHS can be trusted with."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.milp.digit_rows import BinaryExpansion, DigitRows

#: Integers get back their own units. Other columns stay between 0 and 1, since HiGHS has given
#: wrong bounds in the model's units, unless their unit would be larger than this.
_LARGEST_UNIT = 1e3
#: A term that cannot reach this size is within HiGHS's tolerances, and only misleads it.
_TINY = 1e-7


class MilpForm:
    """``milp`` has the relaxation's columns first, and then those of any digits."""

    def __init__(
        self,
        relaxation: Relaxation,
        rows: Rows,
        columns: Box,
        expansion: BinaryExpansion | None = None,
    ) -> None:
        lifting, scale = relaxation.lifting, relaxation.scaling.scale
        spans = np.maximum(1, np.where(relaxation.problem.integer, scale, scale / _LARGEST_UNIT))
        self._units = units = monomials.evaluate(lifting.table, spans)
        integer = np.zeros(len(lifting), bool)
        integer[1 : 1 + len(scale)] = relaxation.problem.integer
        box, cost = columns.scaled(units).rounded(integer), relaxation.lp.cost / units
        rows = replace(rows, matrix=csr_array(rows.matrix.multiply(1 / units)))
        self._digits = None
        if expansion is not None and expansion.counts.any():
            self._digits = digits = DigitRows(expansion, lifting.factors, box)
            box, added = digits.box, len(digits.box) - len(box)
            rows.matrix.resize(len(rows), len(box))
            rows, cost = Rows.stack([rows, digits.rows]), np.append(cost, np.zeros(added))
            integer = np.append(integer, np.zeros(added, bool))
            integer[digits.digits] = True
        rows = rows[rows.sides.has_end].cleaned(box)
        reach = times(np.abs(rows.matrix.data), box.magnitude[rows.matrix.indices])
        self.milp = Milp(cost, rows.without(reach < _TINY, box), box, integer)

    def from_columns(self, values: Floats) -> Floats:
        """The MILP's columns, from those of the relaxation."""
        values = values * self._units
        return values if self._digits is None else self._digits.extended(values)

    def to_columns(self, values: Floats) -> Floats:
        return values[: len(self._units)] / self._units
