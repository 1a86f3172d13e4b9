"""Digitization cuts: inequalities that hold on a MILP relaxation, found by row generation."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.backends.milp import MilpLimits, Style, solve_milp
from pyomo_polycuts.cuts.digit_oracle import LiftedModel
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.milp.digitization import DigitizedMilp

_FIRST_DIGITS, _MORE_DIGITS, _MAX_DIGITS = 3, 3, 12
#: The work for one relaxation. A MILP takes its nonzeros times its nodes, and more at the root.
_MAX_WORK = 5e6
_ROOT_NODES = 150
#: The shares of the work left for the objective, and for this many directions of row generation.
_OBJECTIVE_SHARE = 0.5
_DIRECTIONS = 8
_GENERATION_SHARE = 0.1
#: A cut's side is the MILP's bound less this times the size of the cut's terms.
_MARGIN = 1e-6
#: A cut must be violated by this times its largest coefficient.
_DEPTH = 1e-5


class DigitCuts:
    """Separates the point from the convex hull of a MILP in which some variables have digits.

    When there is no cut, or the last one did not move the bound, more variables get digits, and
    once all violated constraints are covered they get more digits.
    """

    name = "digit"
    rigorous = False

    def __init__(self) -> None:
        self._model: LiftedModel | None = None
        self._milp: DigitizedMilp | None = None
        #: The points of ``_milp`` that are known.
        self._found: list[Floats] = []
        self._digitized = np.zeros(0, bool)
        self._constraint_count, self._digit_count = 1, _FIRST_DIGITS
        self._work = _MAX_WORK
        self._level = -np.inf

    def separate(self, point: RelaxedPoint) -> Rows | None:
        if self._model is None:
            self._model = LiftedModel(point.relaxation, point.values)
            self._digitized = np.zeros(len(point.values), bool)
        model, level = self._model, float(point.relaxation.lp.cost @ point.values)
        violated = model.violated(point.values)
        stuck, self._level = level <= self._level + 1e-9 * (1 + abs(level)), level
        self._cover(model, violated)
        while self._affordable_nodes(model.rows) > 0 and not point.budget.expired:
            if stuck and not self._refine(model, violated):
                return None
            cut = None
            if self._milp is None:
                self._milp, self._found = model.milp(self._digitized, self._digit_count), []
                cut = self._objective_cut(model, self._milp, point)
            cut = cut or self._generate(self._milp, model.columns(self._digitized), point)
            if cut is not None:
                return cut
            stuck = True
        return None

    def _cover(self, model: LiftedModel, violated: list[Ints]) -> bool:
        """Digitize the most violated constraints. Returns whether that took more variables."""
        products = np.concatenate([np.zeros(0, np.int64), *violated[: self._constraint_count]])
        digitized = model.cover(products, self._digitized)
        grown = bool((digitized != self._digitized).any())
        if grown:
            self._digitized, self._milp = digitized, None
        return grown

    def _refine(self, model: LiftedModel, violated: list[Ints]) -> bool:
        """Ask for a stronger MILP than the last, if there is one."""
        while self._milp is not None and self._constraint_count < len(violated):
            self._constraint_count *= 4
            self._cover(model, violated)
        if self._milp is not None and self._digit_count < _MAX_DIGITS and self._digitized.any():
            self._digit_count += _MORE_DIGITS
            self._milp = None
        return self._milp is None

    def _objective_cut(
        self, model: LiftedModel, milp: DigitizedMilp, point: RelaxedPoint
    ) -> Rows | None:
        """The cut that lifts the LP to the MILP's bound."""
        lp = point.relaxation.lp
        cut, optimum = self._support(milp, lp.cost * (lp.box.width > 0), _OBJECTIVE_SHARE, point)
        if optimum is not None and not model.violated(optimum[: len(lp.box)]):
            self._work = 0.0  # The MILP's optimum is the model's, so digits can add nothing.
        return cut

    def _generate(self, milp: DigitizedMilp, columns: Ints, point: RelaxedPoint) -> Rows | None:
        """Try directions that separate the point from the MILP's known points, in these columns."""
        reserve = (1 - _GENERATION_SHARE) * self._work
        for _ in range(_DIRECTIONS):
            if not self._found or self._work <= reserve:
                return None
            normal = _separating(np.array(self._found)[:, columns] - point.values[columns], point)
            if normal is None:
                return None
            direction = np.zeros(len(point.values))
            direction[columns] = normal
            cut, _ = self._support(milp, direction, _GENERATION_SHARE, point)
            if cut is not None:
                return cut
        return None

    def _support(
        self, milp: DigitizedMilp, direction: Floats, share: float, point: RelaxedPoint
    ) -> tuple[Rows | None, Floats | None]:
        """Minimise a direction over the MILP, within a share of the work that is left.

        The results are the cut from the dual bound if it is violated, and a minimiser if one was
        proven. A report that the MILP is infeasible has no margin, so it gives no cut.
        """
        nodes = int(share * self._affordable_nodes(milp.rows))
        if nodes < 1 or point.budget.expired or not milp.integer.any():
            return None, None
        direction = direction / (np.abs(direction).max() or 1.0)
        cost = np.append(direction, np.zeros(len(milp.box) - len(direction)))
        limits = MilpLimits(rel_gap=0.0, abs_gap=_MARGIN, nodes=nodes, style=Style.PLAIN)
        solution = solve_milp(replace(milp, cost=cost), point.budget, limits)
        self._work -= (solution.nodes + _ROOT_NODES) * _node_cost(milp.rows)
        self._found += solution.points
        optimum = solution.points[-1] if solution.complete and solution.points else None
        sizes = np.maximum(1, point.relaxation.lp.box.finite_magnitude)
        side = solution.bound - _MARGIN * (np.abs(direction) @ sizes)
        violated = direction @ point.values + _DEPTH < side < np.inf
        return Rows.at_least(direction[None, :], side) if violated else None, optimum

    def _affordable_nodes(self, rows: Rows) -> float:
        return self._work / _node_cost(rows) - _ROOT_NODES


def _node_cost(rows: Rows) -> int:
    return int(rows.matrix.nnz) + 200


def _separating(offsets: Floats, point: RelaxedPoint) -> Floats | None:
    """The a in [-1, 1]**n with the greatest least product with the offsets, if that is positive."""
    count, size = offsets.shape
    box = Box.stack([Box.full(size, -1, 1), Box.full(1)])
    rows = Rows.at_least(np.column_stack([offsets, -np.ones(count)]), 0.0).cleaned(box)
    solution = LinearProgram(np.append(np.zeros(size), -1.0), rows, box).solve(point.budget)
    separates = solution.status is LpStatus.OPTIMAL and solution.point[-1] > 10 * _DEPTH
    return solution.point[:-1] if separates else None
