"""Solving an LP to a safe bound: by the simplex method here, and by HiGHS where that fails."""

from typing import Any

import numpy as np
from cython import (
    bint,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    longlong,
    nogil,
    void,
    with_gil,
)

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.lp.basis import CUT_OFF, FAILED, INFEASIBLE, OPTIMAL, STOPPED, UNBOUNDED
from pyomo_polycuts.kernels.lp.dual_bound import DualBound
from pyomo_polycuts.kernels.lp.model import LpModel
from pyomo_polycuts.kernels.lp.simplex import Simplex

#: The operations in a unit of work, which is about a millisecond.
OPERATIONS_PER_WORK = declare(double, 7e5)
#: The budget is asked after this much work whether the time is up.
POLLING_WORK = declare(double, 100.0)
#: A simplex solve is given up after about this many iterations for each column.
ITERATIONS_PER_COLUMN = declare(double, 6.0)
#: HiGHS takes all LPs once the failed solves have cost this much more than the successful ones.
MOST_WASTED_WORK = declare(double, 100.0)


@final
@cclass
class LpSolver:
    """After ``solve``, ``proof`` holds the bound: infinite if the LP is proven infeasible.

    ``highs`` is a ``backends.highs_mirror.HighsMirror``.
    """

    model = declare(LpModel, visibility="readonly")
    simplex: Simplex
    highs: Any
    uses_simplex = declare(bint, visibility="readonly")
    status = declare(longlong, visibility="readonly")
    point = declare(double[::1], visibility="readonly")
    multipliers = declare(double[::1], visibility="readonly")
    proof = declare(DualBound, visibility="readonly")
    work = declare(double, visibility="readonly")
    solves = declare(longlong, visibility="readonly")
    highs_solves = declare(longlong, visibility="readonly")
    #: The work of failed simplex solves less that of successful ones.
    wasted_work: double
    next_poll: double
    is_out_of_time: bint
    has_restarted: bint

    def __init__(
        self, model: LpModel, highs: Any, uses_simplex: bint, linear: np.ndarray | None
    ) -> None:
        self.model, self.highs, self.uses_simplex = model, highs, uses_simplex
        if uses_simplex:
            self.simplex = Simplex(model)
        self.point = np.zeros(model.column_count)
        self.multipliers = np.zeros(model.rows.lower.shape[0])
        self.proof = DualBound(model.rows, model.box, linear)
        self.work = self.wasted_work = self.next_poll = 0.0
        self.solves = self.highs_solves = 0
        self.is_out_of_time = False

    @property
    def iterations(self) -> int:
        return self.simplex.basis.iterations if self.uses_simplex else 0

    def run(self, cutoff: double) -> None:
        with np.errstate(all="ignore"), nogil:
            self.solve(cutoff, INFINITY, False)

    @cfunc
    @nogil
    @exceptval(-1)
    def solve(self, cutoff: double, work: double, has_new_cost: bint) -> bint:
        """Solve until the bound reaches the cutoff, or the work is used. True if optimal."""
        self.solves += 1
        if self.uses_simplex:
            before = self.work
            is_solved = self.by_simplex(cutoff, work, has_new_cost)
            self.wasted_work += before - self.work if is_solved else self.work - before
            self.uses_simplex = self.wasted_work < MOST_WASTED_WORK
            if is_solved:
                return self.status == OPTIMAL
        self.by_highs()
        return self.status == OPTIMAL

    @cfunc
    @nogil
    @exceptval(-1)
    def by_simplex(self, cutoff: double, work: double, has_new_cost: bint) -> bint:
        """False if HiGHS should try, which it does not where the caller has limited the work."""
        size = 3 * self.model.rows.end + 20 * self.model.column_count
        most = (500 + ITERATIONS_PER_COLUMN * self.model.column_count) * size / OPERATIONS_PER_WORK
        last_work = self.work + min(work, most)
        self.simplex.has_new_cost = has_new_cost
        self.simplex.uses_slack = self.simplex.is_strict = self.has_restarted = False
        while True:
            if self.work >= self.next_poll:
                self.poll()
            left = 0.0 if self.is_out_of_time else min(last_work - self.work, POLLING_WORK)
            self.run_simplex(cutoff, left)
            if self.proof.value >= cutoff or self.status == UNBOUNDED or self.is_out_of_time:
                return True
            if self.status == OPTIMAL and self.proof.value > -INFINITY:
                return True
            if self.status == CUT_OFF:
                cutoff = INFINITY
            elif self.work >= last_work or not (self.status == STOPPED or self.prepare_retry()):
                return work < most

    @cfunc
    @nogil
    @exceptval(check=False)
    def prepare_retry(self) -> bint:
        """Apply the remedy for a solve that has proven nothing. False if it has been tried."""
        self.model.is_factorised = False
        if self.status == INFEASIBLE and not self.simplex.uses_slack:
            self.simplex.uses_slack = True
        elif self.status == OPTIMAL and not self.simplex.is_strict:
            self.simplex.is_strict = True
        elif self.status == FAILED and not self.has_restarted:
            self.model.reset_basis()
            self.has_restarted, self.simplex.has_new_cost = True, False
        else:
            return False
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def run_simplex(self, cutoff: double, work: double) -> void:
        before = self.simplex.basis.work()
        self.status = self.simplex.solve(cutoff, work * OPERATIONS_PER_WORK)
        self.work += (self.simplex.basis.work() - before) / OPERATIONS_PER_WORK
        if self.status == FAILED:
            self.model.is_factorised = False
            self.proof.value, self.proof.rigorous = -INFINITY, True
        else:
            self.simplex.write_solution(self.status, self.point, self.multipliers)
            self.prove()

    @cfunc
    @nogil
    @exceptval(check=False)
    def prove(self) -> void:
        if self.status == INFEASIBLE:
            self.proof.prove_infeasible(self.model.rows, self.model.box, self.multipliers)
        else:
            self.proof.prove(self.model.cost, self.model.rows, self.model.box, self.multipliers)
        operations: double = self.model.rows.count + 15 * self.model.column_count
        if self.proof.cancellation is not None:
            operations += self.proof.cancellation.elimination.operations
            self.proof.cancellation.elimination.operations = 0.0
        self.work += operations / OPERATIONS_PER_WORK

    @cfunc
    @with_gil
    @exceptval(-1)
    def poll(self) -> bint:
        """Python also handles Ctrl-C here. Once the time is up, every solve asks again."""
        self.is_out_of_time = self.highs.budget.expired
        self.next_poll = self.work + (0.0 if self.is_out_of_time else POLLING_WORK)
        return self.is_out_of_time

    @cfunc
    @with_gil
    @exceptval(-1)
    def by_highs(self) -> bint:
        self.highs_solves += 1
        statuses = {"OPTIMAL": OPTIMAL, "INFEASIBLE": INFEASIBLE, "UNBOUNDED": UNBOUNDED}
        while True:
            solution, work = self.highs.solve(self.model)
            self.status, self.work = statuses.get(solution.status.name, STOPPED), self.work + work
            np.asarray(self.point)[:] = solution.point
            np.asarray(self.multipliers)[: self.model.rows.count] = solution.multipliers
            self.prove()
            if self.status != INFEASIBLE or self.proof.value > 0 or not self.highs.open_sides():
                break
        if self.uses_simplex and self.status == OPTIMAL:
            self.model.load_states(self.highs.states(solution.point))
        return self.poll()
