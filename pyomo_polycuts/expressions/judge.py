"""Judging the points of a restated problem on the model as it was written."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.expressions.restatement import Restatement
from pyomo_polycuts.expressions.tape import Tape

#: While all values are below this, their rounding errors are within the feasibility tolerance.
_LARGE = 1e6
#: A variable may move by this share of its size to make a row hold in its last digits.
_LAST_DIGITS = 1e-9
#: Moving one variable can break the next row, so the rows get this many passes.
_PASSES = 4


@dataclass(frozen=True)
class Judge:
    """The only source of a point's value and feasibility. The tape has the model's outputs."""

    restatement: Restatement
    tape: Tape
    #: Further expressions in the model's variables, and the sides that they must be within.
    conditions: tuple[Tape, Box] | None = None

    def feasible_value(self, point: Floats, tolerance: float) -> float | None:
        """The objective, or None if the point is not feasible.

        A side that is large only because of the origins earns no more tolerance.
        """
        model, point = self.restatement.model, self.restatement.model_point(point)
        values, tolerances = self.tape.values(point), tolerance * self._side_ratios
        if values is None or (point != point.round())[model.integer].any():
            return None
        if (tolerant(model.sides, tolerances).excess(values[1:]) > 0).any():
            return None
        if self.conditions is not None:
            further = self.conditions[0].values(point)
            if further is None or (tolerant(self.conditions[1]).excess(further) > 0).any():
                return None
        symbols = model.graph.symbols(point)
        symbols[~np.isfinite(symbols)] = 0.0
        holds = self._over_symbols.holds_rows(symbols, tolerances, values[1:])
        return float(values[0]) if holds else None

    def completed(self, point: Floats) -> Floats:
        """The point with its last digits mended, and the added variables worked out anew."""
        restatement = self.restatement
        own = restatement.model_point(point)
        mended = self._mended(own)
        if mended is own and len(point) == len(own):
            return point
        exact = restatement.problem_point(mended)
        return np.where(np.isfinite(exact), exact, point)

    def _mended(self, point: Floats) -> Floats:
        """Where a row such as y = 2**n is missed in its last digits, move its linear variable."""
        model = self.restatement.model
        for _ in range(_PASSES if _LARGE < np.abs(point).max(initial=0.0) < np.inf else 0):
            if (values := self.tape.values(point)) is None:
                break
            rows, variables, slopes = self._linear_terms
            steps = (model.sides.clip(values[1:]) - values[1:])[rows] / slopes
            usable = np.flatnonzero(
                (steps != 0) & (np.abs(steps) <= _LAST_DIGITS * np.abs(point[variables]))
            )
            if not len(chosen := usable[np.unique(rows[usable], return_index=True)[1]]):
                break
            point = point.copy()
            point[variables[chosen]] += steps[chosen]
            point = model.box.clip(np.where(model.integer, np.round(point), point))
        return point

    @cached_property
    def _linear_terms(self) -> tuple[Ints, Ints, Floats]:
        """The row, variable and coefficient of each, first those whose variable has fewest uses."""
        graph = self.restatement.model.graph
        owners, table, values = graph.outputs.terms()
        count, variables = graph.variable_count, table[:, 0]
        linear = (monomials.degrees(table) == 1) & (variables < count) & (owners > 0)
        weights = np.append(False, self.restatement.model.sides.width == 0)[owners] + 0.01
        uses = np.bincount(variables[linear], weights[linear], count)
        chosen = np.flatnonzero(linear)[np.argsort(uses[variables[linear]], kind="stable")]
        return owners[chosen] - 1, variables[chosen], values[chosen]

    @cached_property
    def _side_ratios(self) -> Floats:
        written = self.restatement.model.sides.finite_magnitude
        moved = self.restatement.problem.sides.finite_magnitude[: len(written)]
        return np.minimum(1, np.maximum(1, moved) / np.maximum(1, written))

    @cached_property
    def _over_symbols(self) -> Problem:
        model = self.restatement.model
        count, rows = len(model.graph.nodes), model.graph.outputs[1:]
        box = Box.stack([model.box, Box.full(count)])
        integer = np.append(model.integer, np.zeros(count, bool))
        return Problem(Polynomials.constant(np.zeros(1)), rows, model.sides, box, integer, ())
