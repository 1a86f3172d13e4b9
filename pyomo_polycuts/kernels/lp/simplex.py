"""A simplex solve from any basis: dual steps until it is feasible, then primal steps."""

from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import clip
from pyomo_polycuts.kernels.libm import isfinite
from pyomo_polycuts.kernels.lp.basis import FAILED, INFEASIBLE, OPTIMAL, Basis
from pyomo_polycuts.kernels.lp.dual_simplex import DualSimplex
from pyomo_polycuts.kernels.lp.model import LpModel
from pyomo_polycuts.kernels.lp.primal_simplex import PrimalSimplex

#: A constraint may be missed by this much at most, or by the second amount where slack is used too.
PRIMAL_TOLERANCE = declare(double, 2e-9)
LOOSE_TOLERANCE = declare(double, 3e-8)
#: A multiplier may have the wrong sign by this much, where the largest cost is 1. The second
#: tolerance is for a repeated solve, since on an unbounded column any wrong sign loses the bound.
DUAL_TOLERANCE = declare(double, 2e-10)
STRICT_TOLERANCE = declare(double, 1e-15)
#: The solve fails if rounding makes it change between the two methods this often.
MOST_PASSES = declare(longlong, 8)
#: A bound is not flipped to if it is farther away than this.
LONGEST_FLIP = declare(double, 1e6)


@final
@cclass
class Simplex:
    """Nothing that it returns is verified. ``DualBound`` turns its multipliers into a bound."""

    basis: Basis
    dual: DualSimplex
    primal: PrimalSimplex
    tolerance: double
    #: Whether the start is likely to be primal feasible, whether solutions may use the rows' slack,
    #: and whether the strict tolerance holds.
    has_new_cost: bint
    uses_slack: bint
    is_strict: bint

    def __init__(self, model: LpModel) -> None:
        self.basis, self.tolerance = Basis(model), PRIMAL_TOLERANCE
        self.dual, self.primal = DualSimplex(self.basis), PrimalSimplex(self.basis)

    @cfunc
    @nogil
    @exceptval(check=False)
    def solve(self, cutoff: double, work: double) -> longlong:
        """Solve from the model's states, and return the status. ``work`` counts operations."""
        last_work = self.basis.work() + work
        self.basis.primal_tolerance = LOOSE_TOLERANCE if self.uses_slack else self.tolerance
        self.basis.dual_tolerance = STRICT_TOLERANCE if self.is_strict else DUAL_TOLERANCE
        self.basis.load_sides(self.uses_slack)
        if not (self.basis.model.is_factorised or self.basis.factorise()):
            return FAILED
        self.basis.load_cost()
        self.basis.compute_duals()
        if not self.has_new_cost:
            self.flip_wrong_signs()
        self.basis.compute_values()
        self.dual.reset_weights()
        for _ in range(MOST_PASSES):
            if self.dual.choose_entering():
                status = self.dual.run(cutoff, last_work)
                self.basis.load_cost()
            elif self.primal.choose_leaving(False) >= 0:
                status = self.primal.run(last_work)
            else:
                return OPTIMAL if isfinite(self.basis.objective()) else FAILED
            if status in (FAILED, INFEASIBLE):
                return status
            self.basis.compute_duals()
            if status != OPTIMAL:
                return status
            self.basis.compute_values()
        return FAILED

    @cfunc
    @nogil
    @exceptval(check=False)
    def flip_wrong_signs(self) -> void:
        for k in range(self.basis.size):
            i = self.basis.active[k]
            if self.basis.dual_violation(k) > self.basis.dual_tolerance and (
                self.basis.upper[i] - self.basis.lower[i] <= LONGEST_FLIP
            ):
                self.basis.model.states[i] = -self.basis.model.states[i]

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_solution(
        self, status: longlong, point: double[::1], multipliers: double[::1]
    ) -> void:
        """The rows' multipliers are positive on lower sides. If infeasible, they are a ray."""
        n = self.basis.size
        for j in range(n):
            value = self.basis.values[j] if isfinite(self.basis.values[j]) else 0.0
            point[j] = clip(value, self.basis.lower[j], self.basis.upper[j])
        for row in range(self.basis.model.rows.count):
            multipliers[row] = 0.0
        for k in range(n):
            row = self.basis.active[k] - n
            if row >= 0 and status == INFEASIBLE:
                multipliers[row] = -self.dual.state * self.basis.combination[k]
            elif row >= 0:
                multipliers[row] = self.basis.duals[k] * self.basis.cost_unit
        if status == INFEASIBLE and self.dual.entering >= n:
            multipliers[self.dual.entering - n] = self.dual.state
