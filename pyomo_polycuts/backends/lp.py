"""A warm-started HiGHS linear program."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import highspy
import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.highs_threads import call_serial
from pyomo_polycuts.budget import Budget

_Status = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "parallel": "off",
    "primal_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
    # HiGHS returns after this many iterations, which lets Ctrl-C through, and is then resumed.
    "simplex_iteration_limit": 2000,
}
#: HiGHS sees costs scaled to this size, which tightens its absolute dual tolerance.
_COST_SIZE = 256.0
_TRIAL_RANGE = 1e6
#: An LP with this many rows is presolved for its first solve, which may take so many iterations
#: before it is resumed.
_LARGE, _FIRST_ITERATIONS = 500, 30_000
#: The work of a solve, and of a simplex iteration for each row or each so many terms. Starting
#: costs as much as a few iterations.
_SOLVE_WORK, _WORK_PER_ROW, _TERMS_PER_ROW, _STARTING_ITERATIONS = 0.4, 1.8e-5, 6, 30
#: Past this size an iteration touches only some of the rows, and grows by this power of the size.
_SPARSE_SIZE, _SPARSE_POWER = 8000, 0.2


class LpStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()
    FAILED = auto()


_STATUSES = {
    _Status.kOptimal: LpStatus.OPTIMAL,
    _Status.kInfeasible: LpStatus.INFEASIBLE,
    _Status.kUnbounded: LpStatus.UNBOUNDED,
    _Status.kUnboundedOrInfeasible: LpStatus.UNBOUNDED,
    _Status.kTimeLimit: LpStatus.STOPPED,
    _Status.kIterationLimit: LpStatus.STOPPED,
}


@dataclass(frozen=True)
class LpSolution:
    """What HiGHS reports, none of it verified.

    Multipliers are positive on lower sides. For an infeasible LP they are its Farkas ray.
    """

    status: LpStatus
    point: Floats
    multipliers: Floats


class LinearProgram:
    """Minimise ``cost @ y`` over ``rows`` and ``box``; each solve starts from the last basis.

    ``linear`` marks the columns of variables in no product and no function, for the safe bounds.
    """

    def __init__(self, cost: Floats, rows: Rows, box: Box, linear: Mask | None = None) -> None:
        self.linear = linear
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(box), *_acceptable(box))
        self._columns = np.arange(len(box), dtype=np.int32)
        self.box = box
        self.rows = Rows.none(len(box))
        self.iterations, self._has_start = 0, False
        #: The effort of all solves so far. A unit is about a millisecond.
        self.work = 0.0
        self.set_cost(cost)
        self.add_rows(rows)

    def expect_short_solves(self) -> None:
        """Skip the preparations that a solve of a few iterations does not repay."""
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def start_from(self, other: "LinearProgram") -> None:
        """Take over the basis of an LP of the same shape."""
        self._highs.setBasis(other._highs.getBasis())
        self._has_start, self._cost_is_new = True, False

    def set_cost(self, cost: Floats) -> None:
        self.cost, self._cost_is_new = cost, True
        movable = np.where(self.box.width > 0, cost, 0.0)
        self._cost_unit = (np.abs(movable).max(initial=0.0) or 1.0) / _COST_SIZE
        self._highs.changeColsCost(len(cost), self._columns, movable / self._cost_unit)

    def set_box(self, box: Box) -> None:
        self.box = box
        self._highs.changeColsBounds(len(box), self._columns, *_acceptable(box))

    def add_rows(self, rows: Rows) -> None:
        """Append rows, which must be well scaled (see ``Rows.cleaned``)."""
        append_rows(self._highs, rows)
        self.rows = Rows.stack([self.rows, rows])

    def change_rows(self, first: int, values: Floats, lower: Floats) -> None:
        """Give new stored coefficients and lower sides to the rows from ``first`` on."""
        matrix, sides = self.rows.matrix, self.rows.sides
        start = matrix.indptr[first]
        changed = np.flatnonzero(values != matrix.data[start : start + len(values)])
        matrix.data[start + changed] = values[changed]
        rows = np.searchsorted(matrix.indptr, start + changed, side="right") - 1
        columns = matrix.indices[start + changed]
        for entry in zip(rows.tolist(), columns.tolist(), values[changed].tolist(), strict=True):
            self._highs.changeCoeff(*entry)
        rows = first + np.flatnonzero(lower != sides.lower[first : first + len(lower)])
        if len(rows):
            sides.lower[rows] = lower[rows - first]
            self._highs.changeRowsBounds(len(rows), rows, *_acceptable(sides[rows]))

    def open_sides(self) -> bool:
        """Let solutions use the rows' slack from now on. Returns whether there was any."""
        slack, self.rows = self.rows.slack, replace(self.rows, slack=None)
        if slack is None or not len(rows := np.flatnonzero(slack)):
            return False
        self._highs.changeRowsBounds(len(rows), rows, *_acceptable(self.rows.sides[rows]))
        return True

    def remove_rows(self, unwanted: Mask) -> None:
        self._highs.deleteRows(int(unwanted.sum()), np.flatnonzero(unwanted))
        self.rows = self.rows[~unwanted]

    def solve(self, budget: Budget) -> LpSolution:
        """By the dual simplex method, or by the primal one after a change of cost."""
        has_basis = self._has_start or self.iterations > 0
        primal, self._cost_is_new = self._cost_is_new and has_basis, False
        self._highs.setOptionValue("simplex_strategy", 4 if primal else 1)
        is_long = not has_basis and len(self.rows) >= _LARGE
        status = self._run_presolved(budget) if is_long else self._run(budget)
        # Only the dual simplex method leaves a Farkas ray.
        if status is LpStatus.FAILED or (primal and status is LpStatus.INFEASIBLE):
            self._highs.clearSolver()
            self._highs.setOptionValue("simplex_strategy", 1)
            status = self._run(budget)
        solution = self._highs.getSolution()
        point = _vector(solution.col_value, len(self.box))
        multipliers = _vector(solution.row_dual, len(self.rows)) * self._cost_unit
        if status is LpStatus.INFEASIBLE:
            _, found, ray = call_serial(self._highs, self._highs.getDualRay)
            multipliers = _vector(ray if found else [], len(self.rows))
        return LpSolution(status, self.box.clip(point), multipliers)

    def solve_in_trial_box(self, budget: Budget) -> LpSolution:
        """Solve an unbounded LP with made-up bounds: for a point to go on from, never a bound."""
        box = self.box
        reach = _TRIAL_RANGE + 2 * box.finite_magnitude
        self.set_box(box & Box(-reach, reach))
        solution = self.solve(budget)
        self.set_box(box)
        return solution

    def _run_presolved(self, budget: Budget) -> LpStatus:
        """Presolve and the best pricing pay on a first solve. Only an optimum is taken from it."""
        first: dict[str, object] = {"presolve": "on", "simplex_dual_edge_weight_strategy": -1}
        first |= {"simplex_iteration_limit": _FIRST_ITERATIONS}
        usual = {name: self._highs.getOptionValue(name)[1] for name in first}
        for name, value in first.items():
            self._highs.setOptionValue(name, value)
        status = self._run(budget)
        for name, value in usual.items():
            self._highs.setOptionValue(name, value)
        if status is LpStatus.OPTIMAL:
            return status
        self._highs.clearSolver()
        return self._run(budget)

    def _run(self, budget: Budget) -> LpStatus:
        limit = self.iterations + 10_000 + 50 * (len(self.rows) + len(self.box))
        while self.iterations < limit:
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + budget.remaining)
            call_serial(self._highs, self._highs.run)
            known, count = self._highs.getInfoValue("simplex_iteration_count")
            count = max(1, count) if known == highspy.HighsStatus.kOk else 1
            size = len(self.rows) + self.rows.matrix.nnz / _TERMS_PER_ROW
            size = min(size, _SPARSE_SIZE * (size / _SPARSE_SIZE) ** _SPARSE_POWER)
            self.iterations += count
            self.work += _SOLVE_WORK + (count + _STARTING_ITERATIONS) * size * _WORK_PER_ROW
            status = _STATUSES.get(self._highs.getModelStatus(), LpStatus.FAILED)
            if status is not LpStatus.STOPPED or budget.expired:
                return status
        return LpStatus.FAILED

    def basic_variables(self) -> Ints:
        """Per basis position its column j, or -1 - i for row i; empty if there is no basis."""
        # HiGHS drops tiny coefficients, and crashes here if that leaves none.
        if not self._highs.getNumNz():
            return np.zeros(0, np.int64)
        status, basic = self._highs.getBasicVariables()
        return np.array(basic if status == highspy.HighsStatus.kOk else [], np.int64)

    def inverse_row(self, position: int) -> Floats:
        """One row of the basis inverse, by a single backward solve."""
        return _vector(self._highs.getBasisInverseRow(position)[1], len(self.rows))


def append_rows(highs: highspy.Highs, rows: Rows) -> None:
    matrix = rows.matrix
    lower, upper = _acceptable(rows.solver_sides)
    highs.addRows(
        len(rows), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )


def _acceptable(ranges: Box) -> tuple[Floats, Floats]:
    """The ends, relaxed where HiGHS would refuse them: it takes 1e20 for infinity."""
    return np.minimum(ranges.lower, 1e18), np.maximum(ranges.upper, -1e18)


def _vector(values: list[float], length: int) -> Floats:
    """The solver's vector, or zeros where it has none that is usable."""
    vector = np.array(values, float)
    return vector if len(vector) == length and np.isfinite(vector).all() else np.zeros(length)
