"""Optimisation-based bound tightening: minimising and maximising columns over an LP."""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, ROUNDING
from pyomo_polycuts.kernels.libm import fabs
from pyomo_polycuts.kernels.lp.basis import INFEASIBLE, OPTIMAL
from pyomo_polycuts.kernels.lp.solver import LpSolver
from pyomo_polycuts.kernels.row_store import RowStore

#: A pass ends early when it has used this share of its work since it last took the second share
#: off a range.
OBBT_PATIENCE = declare(double, 0.15)
OBBT_GAIN = declare(double, 0.05)


@final
@cclass
class Obbt:
    """Narrows the LP's box. The LP's cost and rows are left as they were."""

    solver: LpSolver
    #: The priority of each column's lower end (row 0) and upper end (row 1). Zero skips it.
    priorities = declare(double[:, ::1], visibility="readonly")
    rigorous = declare(bint, visibility="readonly")
    cost: double[::1]
    cutoff_row: RowStore

    def __init__(self, solver: LpSolver) -> None:
        count = solver.model.column_count
        self.solver, self.rigorous = solver, True
        self.priorities, self.cost = np.zeros((2, count)), np.zeros(count)
        self.cutoff_row = RowStore(None, 1, count)

    def run(self, cutoff: double, work: double) -> bool:
        feasible: bint = True
        with np.errstate(all="ignore"), nogil:
            feasible = self.tighten(cutoff, work)
        return bool(feasible)

    @cfunc
    @nogil
    @exceptval(-1)
    def tighten(self, cutoff: double, work: double) -> bint:
        """False if no point of the LP costs at most the cutoff."""
        row_count, n = self.solver.model.rows.count, self.solver.model.column_count
        self.rigorous = True
        if cutoff < INFINITY:
            self.add_cutoff_row(cutoff)
        for j in range(n):
            self.cost[j], self.solver.model.cost[j] = self.solver.model.cost[j], 0.0
        feasible = self.tighten_ends(work)
        for j in range(n):
            self.solver.model.cost[j] = self.cost[j]
        self.solver.model.rows.truncate(row_count)
        self.solver.model.is_factorised = False
        return feasible

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_cutoff_row(self, cutoff: double) -> void:
        """The terms of fixed columns move into the side."""
        side, mass = cutoff, 0.0
        self.cutoff_row.truncate(0)
        for j in range(self.solver.model.column_count):
            cost = self.solver.model.cost[j]
            if cost != 0 and self.solver.model.box.width(j) > 0:
                self.cutoff_row.add(j, -cost)
            elif cost != 0:
                side -= cost * self.solver.model.box.lower[j]
                mass += fabs(side) + fabs(cost * self.solver.model.box.lower[j])
        self.cutoff_row.finish(-side - ROUNDING * mass, INFINITY)
        self.solver.model.add_cut(self.cutoff_row, 0, -1)

    @cfunc
    @nogil
    @exceptval(-1)
    def tighten_ends(self, work: double) -> bint:
        last_work, last_gain = self.solver.work + work, self.solver.work
        while self.solver.work <= min(last_work, last_gain + OBBT_PATIENCE * work):
            place = self.next_end()
            if place < 0:
                break
            j, end = place // 2, place % 2
            self.priorities[end, j] = 0.0
            self.solver.model.cost[j] = 1 - 2 * end
            self.solver.solve(INFINITY, INFINITY, True)
            self.solver.model.cost[j] = 0.0
            if self.solver.status == INFEASIBLE:
                self.rigorous = self.rigorous and self.solver.proof.rigorous
                return self.solver.proof.value < INFINITY
            if self.solver.status == OPTIMAL:
                if self.narrow(j, end):
                    last_gain = self.solver.work
                self.skip_reached_ends()
            if self.solver.is_out_of_time:
                break
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def next_end(self) -> longlong:
        """Twice the column plus the end of the highest priority, or -1."""
        best: double = 0.0
        chosen: longlong = -1
        for end in range(2):
            for j in range(self.solver.model.column_count):
                if self.priorities[end, j] > best:
                    best, chosen = self.priorities[end, j], 2 * j + end
        return chosen

    @cfunc
    @nogil
    @exceptval(check=False)
    def narrow(self, j: longlong, end: longlong) -> bint:
        """Apply the last bound. Returns whether it took a fair share off the range."""
        low, high = self.solver.model.box.lower[j], self.solver.model.box.upper[j]
        value = self.solver.proof.value
        gain = value + high if end else value - low
        if not gain > 0:
            return False
        if end:
            self.solver.model.box.upper[j] = max(-value, low)
        else:
            self.solver.model.box.lower[j] = min(value, high)
        self.rigorous = self.rigorous and self.solver.proof.rigorous
        return not gain < OBBT_GAIN * (high - low)

    @cfunc
    @nogil
    @exceptval(check=False)
    def skip_reached_ends(self) -> void:
        for j in range(self.solver.model.column_count):
            near = 1e-6 * min(1.0, self.solver.model.box.width(j))
            if self.solver.point[j] <= self.solver.model.box.lower[j] + near:
                self.priorities[0, j] = 0.0
            if self.solver.point[j] >= self.solver.model.box.upper[j] - near:
                self.priorities[1, j] = 0.0
