"""The linear relaxation of a polynomial problem on its box."""

from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Mask, sums
from pyomo_polycuts.algebra.intervals import Box, box_of, monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.relaxation.linear.lifting import Lifting
from pyomo_polycuts.relaxation.linear.link_rows import LinkRows
from pyomo_polycuts.relaxation.linear.rlt import envelope_rows, rlt_rows
from pyomo_polycuts.relaxation.linear.scaling import Scaling

#: Up to this many RLT rows start in the LP. More than that are added when they are violated.
_EAGER_ROWS = 2000
#: A row of up to this many terms may be squared.
_SHORT = 8


class Relaxation:
    """An LP in the monomials of the scaled variables.

    The monomials of any feasible point satisfy ``lp`` and ``lazy_rows``, at a cost no higher
    than the point's objective value. That is not ``rigorous`` if some product has a wide variable,
    which can magnify a rounding error past any allowance.
    """

    def __init__(self, problem: Problem, moments: bool = True) -> None:
        self.problem = problem
        self.scaling = Scaling.of(problem)
        self.column_scaling = self.scaling.kernel(problem.box)
        objective, objective_error = self.scaling.apply(problem.objective)
        bodies, errors = self.scaling.apply(problem.rows)
        self.lifting = Lifting.of(objective, bodies, self.scaling, moments)
        products = self.lifting.table[1 + problem.variable_count :]
        self.rigorous = not np.append(self.scaling.wide, False)[products].any()
        self.columns = monomial_ranges(self.lifting.table, self.scaling.box)
        self.cost = self.lifting.linearize(objective)[0].toarray()[0]
        self.cost[0] -= objective_error[0]
        self._unscaled = self.lifting.linearize(bodies)[0]
        self._errors, self._has_moments = errors + problem.slack, moments
        sides = problem.outer_sides.widened(errors)
        self.constraints = Rows(self._unscaled, sides, problem.slacks).cleaned(self.columns)
        self.check_rows("The relaxation of the constraints", self.constraints)
        self.link_rows = LinkRows.needed(problem, self.scaling, len(self.columns))
        #: Marks the columns of the variables that are in no product and no function.
        self.linear = np.zeros(len(self.columns), bool)
        self.linear[1 : 1 + problem.variable_count] = ~problem.nonlinear

    @cached_property
    def lp(self) -> LinearProgram:
        columns, parts, box = self.columns, [self.constraints], self.problem.box
        if not self._has_moments:
            parts.append(envelope_rows(self.lifting, columns, *self.needed_sides).cleaned(columns))
        else:
            parts += self._two_valued_sums() + ([] if self._has_lazy_rows else [self.product_rows])
        if len(self.link_rows):
            lines = self.link_rows.spread(box).rows(box)
            self.check_rows("The rows of the links", lines)
            parts.append(lines[lines.sides.has_end].cleaned(columns))
        return LinearProgram(self.cost, Rows.stack(parts), columns, self.linear)

    @property
    def _has_lazy_rows(self) -> bool:
        return not self._has_moments or len(self.product_rows) > _EAGER_ROWS

    @cached_property
    def product_rows(self) -> Rows:
        rows = rlt_rows(self.lifting, self.columns, self.constraints, self._equations())
        self.check_rows("The product rows", rows)
        return rows

    @property
    def lazy_rows(self) -> Rows:
        return self.product_rows if self._has_lazy_rows else Rows.none(len(self.lifting))

    def check_rows(self, step: str, rows: Rows) -> None:
        """Stop if rows over the LP's columns cut off the problem's known point."""
        self.problem.known.check_rows(step, self.problem.box, rows, self.lifted)

    def lifted(self, point: Floats) -> Floats:
        """The LP's columns at a point of the problem."""
        scaling = self.scaling
        scaled = (point - scaling.shift) / np.where(scaling.scale > 0, scaling.scale, np.inf)
        return monomials.evaluate(self.lifting.table, scaled)

    def _two_valued_sums(self) -> list[Rows]:
        """(g - a)(g - a - 1) = 0, for each short row that keeps an integer sum g in [a, a + 1]."""
        problem = self.problem
        owners, table, values = problem.rows.terms()
        broken = ~np.append(problem.integer, True)[table[:, 0]] | (values % 1 != 0)
        wanted = (problem.sides.width == 1) & (problem.sides.finite_magnitude % 1 == 0)
        wanted &= (sums(owners, broken, len(wanted)) == 0) & (problem.rows.term_counts <= _SHORT)
        if not (wanted := wanted & (problem.rows.degrees == 1) & (problem.slacks < 0.5)).any():
            return []
        sides, bodies = problem.sides[wanted], problem.rows[wanted]
        first, second = (bodies + Polynomials.constant(-end) for end in (sides.lower, sides.upper))
        rows = self.linearize(first * second, Box.full(len(sides), 0, 0))[0].cleaned(self.columns)
        self.check_rows("The equations of two-valued sums", rows)
        return [rows]

    def _equations(self) -> Mask:
        """Marks the constraints that count as equations in product rows.

        A narrow range will do, unless a wide variable could magnify its width. Then the sides
        may differ by the allowances for rounding alone, which come to at most four ``errors``.
        """
        rows = self.constraints
        narrow = (rows.solver_sides.width == 0) | (self.problem.sides.width == 0)
        if self.rigorous:
            return narrow
        units = Rows(self._unscaled[:, 1:], rows.sides).norms / rows.norms
        return narrow & (rows.sides.width <= 5 * self._errors / units)

    @cached_property
    def needed_sides(self) -> tuple[Mask, Mask]:
        """Marks the columns that need underestimators, and those that need overestimators."""
        rows = self.constraints
        below, above = self.cost > 0, self.cost < 0
        sides, positive = rows.sides[rows.owners], rows.matrix.data > 0
        below[rows.matrix.indices[np.isfinite(np.where(positive, sides.upper, sides.lower))]] = True
        above[rows.matrix.indices[np.isfinite(np.where(positive, sides.lower, sides.upper))]] = True
        w, u, v = self.lifting.factors
        for _ in range(self.lifting.degree.bit_length()):
            factors = np.concatenate([u[(below | above)[w]], v[(below | above)[w]]])
            below[factors] = above[factors] = True
        return below, above

    def original_point(self, point: Floats) -> Floats:
        """The problem's variables at a point of the LP."""
        return self.column_scaling.point_at(np.array(point, float))

    def narrowed(self, box: Box, columns: Box) -> Box:
        """The part of a box of the variables that these bounds on the LP's columns allow."""
        domain = domain_of(box)
        self.column_scaling.narrow_by(domain, domain_of(columns))
        return box_of(domain)

    def linearize(self, polynomials: Polynomials, sides: Box) -> tuple[Rows, Mask]:
        """LP rows for those constraints that the columns can express, and which they are."""
        scaled, errors = self.scaling.apply(polynomials)
        matrix, covered = self.lifting.linearize(scaled)
        return Rows(matrix, sides.widened(errors)[covered]), covered
