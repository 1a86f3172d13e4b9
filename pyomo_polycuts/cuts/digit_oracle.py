"""A MILP over the LP's columns that holds every feasible point, for digitization cuts."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.milp.digitization import DigitizedMilp, digitized_milp

_TOLERANCE = 1e-6
#: Only factors within this range take part; the usual one, after scaling, is [0, 1].
_MAX_FACTOR = 2.0


class LiftedModel:
    """The model as linear rows in the LP's columns, and an equation for each of its products.

    Beside the model's own rows it keeps those of the LP that are tight at ``vertex``, so that
    its MILPs start from the LP's bound. Variables are named by their columns throughout.
    """

    def __init__(self, relaxation: Relaxation, vertex: Floats) -> None:
        lp, problem, table = relaxation.lp, relaxation.problem, relaxation.lifting.table
        self._cost, self._box = lp.cost, lp.box
        self._constraints = relaxation.linearize(problem.rows, problem.sides)[0].cleaned(lp.box)
        self._factors = np.where(table == PAD, PAD, table + 1)
        self._binary = np.zeros(len(table), bool)
        self._binary[1 : 1 + problem.variable_count] = relaxation.scaling.binary
        used = lp.cost != 0
        used[self._constraints.matrix.indices] = True
        moderate = np.append(lp.box.magnitude <= _MAX_FACTOR, True)[self._factors].all(axis=1)
        self._products = used & moderate & (monomials.degrees(table) > 1)
        tight = lp.rows.violation(vertex) > -_TOLERANCE
        self.rows = Rows.stack([self._constraints, lp.rows[tight]])

    def violated(self, values: Floats) -> list[Ints]:
        """The products of each constraint that the point's variables violate, the worst first.

        The objective counts as a constraint, that it be no greater than the LP takes it to be.
        """
        exact = np.where(self._products, monomials.evaluate(self._factors, values), values)
        level = Rows.at_least(-self._cost[None, :], -self._cost @ values).cleaned(self._box)
        rows = Rows.stack([level, self._constraints])
        worst = largest(rows.violation(exact), len(rows), _TOLERANCE)
        starts, columns = rows.matrix.indptr, rows.matrix.indices
        supports = (columns[starts[row] : starts[row + 1]] for row in worst)
        return [support[self._products[support]] for support in supports]

    def cover(self, products: Ints, digitized: Mask) -> Mask:
        """``digitized`` and enough more to leave each product one plain continuous factor."""
        digitized, factors = digitized.copy(), self._factors[products]
        while True:
            plain = np.append(~digitized & ~self._binary, False)[factors]
            plain &= plain.sum(axis=1, keepdims=True) > 1
            if not plain.any():
                return digitized
            digitized[np.bincount(factors[plain]).argmax()] = True

    def columns(self, digitized: Mask) -> Ints:
        """The products with a digitized or binary factor, and their variables."""
        discrete = digitized | self._binary
        marks = np.append(
            self._products & np.append(discrete, False)[self._factors].any(axis=1), False
        )
        marks[self._factors[marks[:-1]]] = True
        return np.flatnonzero(marks[:-1] | self._binary)

    def milp(self, digitized: Mask, digit_count: int) -> DigitizedMilp:
        """The relaxation in which these variables have digits. The LP's columns come first."""
        rows, products = self.rows, np.flatnonzero(self._products)
        linear = Polynomials.from_terms(
            len(rows), rows.owners, rows.matrix.indices[:, None].astype(np.int64), rows.matrix.data
        )
        definitions = Polynomials.from_table(self._factors[products]) + Polynomials.from_table(
            products[:, None]
        ).scaled(-1)
        names = ("",) * len(self._box)
        nothing = Polynomials.constant(np.zeros(1))
        problem = Problem(nothing, linear, rows.sides, self._box, self._binary, names)
        problem = problem.with_rows(definitions, Box.full(len(products), 0, 0))
        return digitized_milp(problem, digitized, digit_count)
