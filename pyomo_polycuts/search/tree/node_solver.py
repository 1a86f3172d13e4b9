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
_SPOILT_ROW_PRICE = 0.01
#: Above 1, a variable that has been split less often takes more than its share of the blame.
_WIDTH_POWER = 1.25


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A node's bound, and the part of its box that may hold points below the cutoff.

    ``errors`` says how much each variable is to blame for the relaxation's ``point`` not being
    a true one. ``warm`` is handed to the node's children.
    """

    bound: Bound
    box: Box
    point: Floats
    errors: Floats
    row_count: int
    warm: Any = None


class NodeSolver(Protocol):
    #: Branchings on a variable that are tried out before its pseudocosts are trusted.
    reliability: int

    def evaluate(self, box: Box, warm: Any) -> Evaluation: ...

    def estimate(self, box: Box) -> Bound:
        """A quick bound, for trying out a branching."""

    def require(self, cuts: Cuts) -> None:
        """Take note of cuts that have joined the search's problem."""


class ViolationScores:
    """Shares out among the variables the difference between columns and their monomials."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._table, self._count = relaxation.lifting.table, relaxation.problem.variable_count
        self._cost, self._relaxation = relaxation.lp.cost, relaxation
        self._cost_size = np.abs(self._cost[1:]).max(initial=0.0) or 1.0
        matrix, sides = relaxation.constraints.matrix, relaxation.constraints.sides
        indptr, indices = (part.astype(np.int64) for part in (matrix.indptr, matrix.indices))
        self._rows = (indptr, indices, matrix.data, sides.lower, sides.upper)

    def errors(self, values: Floats, multipliers: Floats, widths: Floats) -> Floats:
        """A column's error counts by its price in the bound, and in the rows that it spoils.

        Of a product's variables, those with the larger share of their range left take more.
        """
        errors, weights = np.zeros((2, self._count))
        scores.share_out(
            self._table, np.ascontiguousarray(values), self._cost, self._cost_size, *self._rows,
            np.ascontiguousarray(multipliers), _SPOILT_ROW_PRICE, errors, weights,
        )  # fmt: skip
        if len(self._relaxation.link_rows):
            errors += self._link_errors(values, weights)
        return errors * np.minimum(widths, 2.0) ** _WIDTH_POWER

    def _link_errors(self, values: Floats, weights: Floats) -> Floats:
        """A link's error counts by the weight of its result, and is its argument's fault."""
        rows = self._relaxation.link_rows
        misses = rows.violations(self._relaxation.original_point(values)).clip(0, 1)
        blame = misses * (weights[rows.links.results] + _SPOILT_ROW_PRICE)
        culprits = 1 + rows.links.table[:, 1:].ravel()
        return sums(culprits, np.repeat(blame, 2), 1 + self._count)[1:]
