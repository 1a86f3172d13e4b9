"""Proving that an affine form keeps its sign, from the box and one linear row."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.quadratic_forms import magnitudes

#: Longer rows are not consulted.
_MAX_TERMS = 60
#: The rows' slack can take a variable about this far past the place where a form's sign changes.
_SIGN_TOLERANCE = 1e-7


class Signs:
    """Forms are coefficients of ``variables``, whose first is ``PAD``: the constant 1."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.ranges = Box.stack([problem.box, Box.full(1, 1, 1)])

    def oriented(self, form: Floats, variables: Ints) -> tuple[Floats, float] | None:
        """The form or its negative, whichever is not negative at feasible points, and its floor.

        The floor is below zero by rounding errors and slack at most. If a row says g >= 0, a
        floor of z - t g on the box is one of z, for any t > 0. Each t that cancels a term is tried.
        """
        box, tolerance = self.ranges[variables], _SIGN_TOLERANCE * np.abs(form).sum()
        for z in (form, -form):
            if (floor := float(box.scaled(z).lower.sum())) >= -tolerance:
                return z, floor
        for g in self._inequalities(variables):
            for z in (form, -form):
                for t in z[z * g > 0] / g[z * g > 0]:
                    noise = ROUNDING * len(z) * (np.abs(z) + t * np.abs(g))
                    rest = np.where(np.abs(z - t * g) > noise, z - t * g, 0.0)
                    floor, error = box.scaled(rest).lower.sum(), 2 * noise @ magnitudes(box)
                    if floor >= -error - tolerance:
                        return z, float(floor - error)
        return None

    def _inequalities(self, variables: Ints) -> Iterator[Floats]:
        """The forms g in these variables for which a row says g >= 0."""
        known, sides = variables.tolist(), self._problem.outer_sides
        for variable in known[1:]:
            for row, terms in self._rows_by_rarest_variable.get(variable, ()):
                if terms.keys() <= set(known):
                    body = np.array([terms.get(j, 0.0) for j in known])
                    for sign, side in ((1, sides.lower[row]), (-1, sides.upper[row])):
                        if np.isfinite(side):
                            yield sign * np.append(body[0] - side, body[1:])

    @cached_property
    def _rows_by_rarest_variable(self) -> dict[int, list[tuple[int, dict[int, float]]]]:
        """Each short linear row under its rarest variable, so that a look-up meets few rows."""
        rows, found = self._problem.rows, defaultdict(list)
        starts = rows.coefficients.indptr.tolist()
        _, table, values = rows.terms()
        uses = rows.supports(self._problem.variable_count).sum(axis=0).tolist()
        for row in np.flatnonzero((rows.degrees == 1) & (rows.term_counts <= _MAX_TERMS)).tolist():
            span = slice(starts[row], starts[row + 1])
            terms = dict(zip(table[span, 0].tolist(), values[span].tolist(), strict=True))
            found[min(terms.keys() - {PAD}, key=uses.__getitem__)].append((row, terms))
        return found
