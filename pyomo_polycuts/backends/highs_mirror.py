"""A copy in HiGHS of a compiled LP, for large LPs and those that the simplex kernel cannot end."""

import numpy as np
from numpy.typing import NDArray

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.backends.lp import LinearProgram, LpSolution, LpStatus
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.lp.model import LpModel


class HighsMirror:
    """``rows`` are the model's fixed rows. Those from ``first_moving`` on change between solves.

    The copy is made for the first solve. It takes its basis from ``start``, if that is given.
    """

    def __init__(
        self, rows: Rows, box: Box, first_moving: int, budget: Budget, start: LinearProgram | None
    ) -> None:
        self._rows, self._box, self._first_moving = rows, box, first_moving
        self.budget, self._start = budget, start
        self._lp: LinearProgram | None = None
        self._serials = np.zeros(0, np.int64)

    def solve(self, model: LpModel) -> tuple[LpSolution, float]:
        """The solution of the model as it is now, and the work."""
        lp = self._lp = self._lp or self._first_copy(model)
        self._update(lp, model)
        before, solution = lp.work, lp.solve(self.budget)
        if solution.status is LpStatus.UNBOUNDED:
            point = lp.solve_in_trial_box(self.budget).point
            solution = LpSolution(solution.status, point, solution.multipliers)
        return solution, lp.work - before

    def open_sides(self) -> bool:
        return self._lp is not None and self._lp.open_sides()

    def states(self, point: Floats) -> NDArray[np.int8]:
        assert self._lp is not None
        return active_states(self._lp, point)

    def _first_copy(self, model: LpModel) -> LinearProgram:
        lp = LinearProgram(np.array(model.cost), self._rows, self._box)
        if self._start is not None:
            lp.start_from(self._start)
        if self._first_moving < len(self._rows):
            lp.expect_short_solves()
        return lp

    def _update(self, lp: LinearProgram, model: LpModel) -> None:
        if not np.array_equal(lp.cost, model.cost):
            # The LP gives no cost to a column that is fixed at that moment.
            lp.set_box(self._box)
            lp.set_cost(np.array(model.cost))
        lp.set_box(box_of(model.box))
        store, first, fixed = model.rows, self._first_moving, model.fixed_count
        values = np.asarray(store.values[store.starts[first] : store.starts[fixed]])
        lp.change_rows(first, values, np.asarray(store.lower[first:fixed]))
        serials = np.array(model.serials[fixed : store.count])
        kept = np.isin(self._serials, serials)
        if not kept.all():
            lp.remove_rows(np.append(np.zeros(fixed, bool), ~kept))
        if len(lp.rows) < store.count:
            lp.add_rows(rows_of(store, model.column_count, first=len(lp.rows)))
        self._serials = serials


def active_states(lp: LinearProgram, point: Floats) -> NDArray[np.int8]:
    """For each column and row: 0 if it is basic, 1 at its lower side and -1 at its upper."""
    values, sides = np.append(point, lp.rows.matrix @ point), Box.stack([lp.box, lp.rows.sides])
    states = np.where(values - sides.lower <= sides.upper - values, 1, -1).astype(np.int8)
    basic = lp.basic_variables()
    states[np.where(basic >= 0, basic, len(point) - 1 - basic)] = 0
    return states
