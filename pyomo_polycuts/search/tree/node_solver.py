"""What the tree asks of the solver that bounds its nodes."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.kernels.compiled import scores
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Cuts

#: A violated row counts as this share of the largest cost, so that errors without a price count.
_VIOLATED_ROW_PRICE = 0.01
#: Scores scale with the width to this power. Above 1, it favours variables split less often.
_WIDTH_POWER = 1.25


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A node's bound, and the part of its box that may hold points below the cutoff.

    ``errors`` has each variable's violation score: its share in the infeasibility of the
    relaxation's ``point``. ``warm`` is the warm start for the node's children.
    """

    bound: Bound
    box: Box
    point: Floats
    errors: Floats
    row_count: int
    warm: Any = None


class NodeSolver(Protocol):
    #: The observations that make a pseudocost reliable. Until then, strong branching is used.
    reliability: int

    def evaluate(self, box: Box, warm: Any) -> Evaluation: ...

    def estimate(self, box: Box) -> Bound:
        """A quick bound, for strong branching."""

    def require(self, cuts: Cuts) -> None:
        """Take note of cuts that have joined the search's problem."""


class ViolationScores:
    """Attributes the differences between columns and their monomials to the variables."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._table, self._count = relaxation.lifting.table, relaxation.problem.variable_count
        self._cost, self._relaxation = relaxation.lp.cost, relaxation
        self._cost_size = np.abs(self._cost[1:]).max(initial=0.0) or 1.0
        matrix, sides = relaxation.constraints.matrix, relaxation.constraints.sides
        indptr, indices = (part.astype(np.int64) for part in (matrix.indptr, matrix.indices))
        self._rows = (indptr, indices, matrix.data, sides.lower, sides.upper)

    def errors(self, values: Floats, multipliers: Floats, widths: Floats) -> Floats:
        """A column's error is weighted by its price in the bound and in the rows it violates.

        Of a product's variables, those with the larger share of their range left take more.
        """
        errors, weights = np.zeros((2, self._count))
        scores.share_out(
            self._table, np.ascontiguousarray(values), self._cost, self._cost_size, *self._rows,
            np.ascontiguousarray(multipliers), _VIOLATED_ROW_PRICE, errors, weights,
        )  # fmt: skip
        if len(self._relaxation.link_rows):
            errors += self._link_errors(values, weights)
        return errors * np.minimum(widths, 2.0) ** _WIDTH_POWER

    def _link_errors(self, values: Floats, weights: Floats) -> Floats:
        """A link's violation, times the weight of its result, is attributed to its arguments."""
        rows = self._relaxation.link_rows
        violations = rows.violations(self._relaxation.original_point(values)).clip(0, 1)
        link_scores = violations * (weights[rows.links.results] + _VIOLATED_ROW_PRICE)
        arguments = 1 + rows.links.table[:, 1:].ravel()
        return sums(arguments, np.repeat(link_scores, 2), 1 + self._count)[1:]
