"""The problem type that everything between the Pyomo edges works on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import KnownPoint
from pyomo_polycuts.algebra.links import NO_LINKS, Links
from pyomo_polycuts.algebra.matrices import absolute
from pyomo_polycuts.algebra.polynomials import Polynomials

#: A row holds if it misses its side by at most this, times the side's size where that exceeds 1.
FEASIBILITY_TOLERANCE = 1e-6
#: Points are first checked with this tolerance. In a degenerate row, such as x y = 0 at the origin,
#: a violation of e can improve the objective by about sqrt(e).
STRICT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Problem:
    """Minimise ``objective`` with ``rows`` within ``sides`` and the variables within ``box``,
    and with the variables in ``links`` tied together by functions.

    Points are sought within the sides, but bounds must cover all within ``outer_sides``: those
    that miss each row by no more than its ``slack``.
    """

    objective: Polynomials
    rows: Polynomials
    sides: Box
    box: Box
    integer: Mask
    names: tuple[str, ...]
    known: KnownPoint = KnownPoint()
    slack: Floats | float = 0.0
    links: Links = NO_LINKS
    #: For each group of variables that a restatement added, its first and the rule for its values.
    derived: tuple[tuple[int, Callable[[Floats], Floats]], ...] = ()

    @property
    def slacks(self) -> Floats:
        return np.zeros(len(self.sides)) + self.slack

    @property
    def outer_sides(self) -> Box:
        return self.sides.widened(self.slack)

    @property
    def variable_count(self) -> int:
        return len(self.box)

    @property
    def term_count(self) -> int:
        return int(self.objective.coefficients.nnz + self.rows.coefficients.nnz)

    @cached_property
    def nonlinear(self) -> Mask:
        """Marks the variables that appear in a product, a power or a link."""
        marks = np.zeros(self.variable_count + 1, bool)
        for table in (self.objective.table, self.rows.table):
            marks[table[monomials.degrees(table) > 1]] = True
        marks[self.links.table] = True
        return marks[:-1]

    @cached_property
    def added(self) -> Mask:
        """Marks the variables that are not the user's. They have no names."""
        return np.array([not name for name in self.names], bool)

    @property
    def binary(self) -> Mask:
        return self.integer & (self.box.lower == 0) & (self.box.upper == 1)

    @property
    def linear_cost(self) -> Floats:
        """Each variable's coefficient in the linear part of the objective."""
        _, table, values = self.objective.terms()
        linear = monomials.degrees(table) == 1
        return sums(table[linear, 0], values[linear], self.variable_count)

    def with_rows(self, rows: Polynomials, sides: Box, slack: Floats | float = 0.0) -> Problem:
        """The problem with further rows."""
        return replace(
            self,
            rows=Polynomials.stack([self.rows, rows]),
            sides=Box.stack([self.sides, sides]),
            slack=np.append(self.slacks, np.zeros(len(sides)) + slack)
            if np.any(self.slack) or np.any(slack)
            else 0.0,
        )

    def with_only_rows(self, which: Ints | Mask) -> Problem:
        return replace(
            self, rows=self.rows[which], sides=self.sides[which], slack=self.slacks[which]
        )

    def with_variables(
        self, box: Box, integer: bool, values: Callable[[Floats], Floats]
    ) -> Problem:
        """The problem with further variables, nameless, whose ``values`` follow from a point."""
        return replace(
            self,
            box=Box.stack([self.box, box]),
            integer=np.append(self.integer, np.full(len(box), integer)),
            names=self.names + ("",) * len(box),
            known=self.known.carried(lambda point: np.append(point, values(point))),
            derived=(*self.derived, (self.variable_count, values)),
        )

    def extended(self, point: Floats) -> Floats:
        """A point from before some restatements, with the variables that they added."""
        for first, values in self.derived:
            if len(point) == first:
                point = np.append(point, values(point))
        return point

    def value(self, point: Floats) -> float:
        return float(self.objective(point)[0])

    def is_feasible(self, point: Floats, tolerance: Floats | float = FEASIBILITY_TOLERANCE) -> bool:
        """Whether the point is in the box, integral where it must be, and holds every row."""
        if not np.isfinite(point).all() or (self.box.excess(point) > 0).any():
            return False
        if (point != np.round(point))[self.integer].any():
            return False
        if len(self.links):
            results = point[self.links.results]
            allowed = tolerant(Box(results, results), float(np.max(tolerance)))
            if not (allowed.excess(self.links.values(point)) <= 0).all():
                return False
        return self.holds_rows(point, tolerance)

    def holds_rows(
        self, point: Floats, tolerance: Floats | float, values: Floats | None = None
    ) -> bool:
        """Whether the rows hold, with these ``values`` at the point if they are given.

        A row whose products are so large that rounding hides its value does not hold. Products of
        integers with whole coefficients are exact below 2**53.
        """
        matrix, table = self.rows.coefficients, self.rows.table
        with np.errstate(over="ignore", invalid="ignore"):
            terms, sizes = monomials.evaluate(table, point), absolute(matrix)
            values = matrix @ terms if values is None else values
            products = np.abs(terms) * (monomials.degrees(table) > 1)
            noise, mass = np.finfo(float).eps * (sizes @ products), sizes @ np.abs(terms)
            noise[self._has_whole_products & (mass < 2.0**53)] = 0.0
            allowed = self._allowed(terms, ROUNDING * mass, tolerance)
            return bool((allowed.excess(values) + noise <= 0).all())

    @cached_property
    def _has_whole_products(self) -> Mask:
        owners, table, values = self.rows.terms()
        whole = np.append(self.integer, True)[table].all(axis=1) & (values == np.round(values))
        return sums(owners, ~whole & (monomials.degrees(table) > 1), len(self.rows)) == 0

    def _allowed(self, terms: Floats, rounding: Floats, tolerance: Floats | float) -> Box:
        """The tolerant sides, at a point whose monomials have the values ``terms``.

        Terms in integers alone are exact, so what they cancel of a side earns no tolerance. Else
        x + M b <= M + 5 would let x pass 5 by M times the tolerance.
        """
        allowed = tolerant(self.sides, tolerance)
        if not self.integer.any():
            return allowed
        whole = np.append(self.integer, True)[self.rows.table].all(axis=1)
        exact = self.rows.coefficients @ (terms * whole)
        rest = tolerant(Box(self.sides.lower - exact, self.sides.upper - exact), tolerance)
        return allowed & Box(rest.lower + exact, rest.upper + exact).widened(rounding)


def tolerant(sides: Box, tolerance: Floats | float = FEASIBILITY_TOLERANCE) -> Box:
    """The intervals widened by the feasibility tolerance."""
    return Box(
        sides.lower - tolerance * np.maximum(1, np.abs(sides.lower)),
        sides.upper + tolerance * np.maximum(1, np.abs(sides.upper)),
    )


def uncrossed(box: Box) -> Box:
    """The box with one value for each interval whose ends cross within the tolerance."""
    barely_crossed = (box.lower > box.upper) & (box.lower <= tolerant(box).upper)
    return Box(np.where(barely_crossed, box.upper, box.lower), box.upper)
