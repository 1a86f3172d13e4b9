"""Successive linear programming (SLP), with a trust region and an l1 penalty."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.budget import Budget

#: The penalty on violations starts at this multiple of the largest cost. It grows by the second
#: factor whenever an LP leaves more than ``_REMAINING_SHARE`` of them, up to the third in all.
_FIRST_PENALTY, _PENALTY_GROWTH, _MOST_GROWTH = 5.0, 3.0, 1e5
_REMAINING_SHARE = 0.3
#: Linear rows cost this many times more, so that they hold from the first steps on.
_LINEAR_PENALTY = 100.0
#: A step is accepted if it achieves this share of the decrease that the LP predicted.
_ACCEPTED = 0.02
#: The method has converged when the predicted decrease is below this share of the merit.
_CONVERGED = 1e-6
_FEASIBLE = 1e-10
#: The trust regions of the final steps, which restore feasibility, and their penalties' growth.
_RESTORATION_RADII, _RESTORATION_GROWTH = (3e-3, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8), 1e3
#: The work of evaluating and building one LP, and what each term adds to it.
_STEP_WORK, _WORK_PER_TERM = 2.5, 5e-4


class SuccessiveLp:
    """Minimises the merit function: the objective plus each row's violation times its penalty."""

    def __init__(self, problem: Problem, box: Box, budget: Budget) -> None:
        self._problem, self._box, self._budget = problem, box, budget
        self._linear, self._nonlinear = Linearisation(problem), problem.nonlinear
        self._lp: LinearProgram | None = None
        self.work = 0.0

    def solve(self, point: Floats, radius: float, steps: int) -> Floats:
        """``radius`` is the first trust region, as a share of each nonlinear variable's size."""
        box, linear = self._box, self._linear
        sizes = np.minimum(box.width, 10 * (1 + np.abs(point)))
        radii, last = radius * sizes, 0 * point
        with np.errstate(all="ignore"):
            penalties, growth = self._first_penalties(point), 1.0
            for _ in range(steps):
                merit, violation = self._merit(point, penalties * growth)
                found = self._step(point, radii, penalties * growth) if np.isfinite(merit) else None
                if found is None:
                    break
                step, value, left = found
                predicted = merit - self._problem.value(point) - value
                trial = box.clip(point + step)
                gain = merit - self._merit(trial, penalties * growth)[0]
                if gain >= _ACCEPTED * predicted and gain > 0:
                    # A variable that turns back has overshot, and one at its limit may go further.
                    at_limit = (np.abs(step) > 0.99 * radii) & (gain > 0.5 * predicted)
                    radii = radii * np.where(step * last < 0, 0.5, np.where(at_limit, 2.0, 1.0))
                    point, last = trial, step
                else:
                    radii = np.where(step != 0, 0.35 * np.minimum(radii, 4 * np.abs(step)), radii)
                if predicted <= _CONVERGED * (1e-3 + abs(merit)):
                    violation = linear.sides.excess(linear.values(point)).max(initial=0.0)
                    if violation <= _FEASIBLE or growth >= _MOST_GROWTH:
                        break
                    growth *= _PENALTY_GROWTH**2
                elif left > _REMAINING_SHARE * violation + _FEASIBLE and growth < _MOST_GROWTH:
                    growth *= _PENALTY_GROWTH
            return self._restored(point, sizes, penalties * max(growth, _RESTORATION_GROWTH))

    def _restored(self, point: Floats, sizes: Floats, penalties: Floats) -> Floats:
        """Restore feasibility by ever shorter steps: one of length h leaves violations of h**2."""
        linear = self._linear
        for radius in _RESTORATION_RADII:
            violation = self._merit(point, penalties)[1]
            if not _FEASIBLE < linear.sides.excess(linear.values(point)).max(initial=0.0) < np.inf:
                break
            found = self._step(point, radius * sizes, penalties)
            if found is None or found[2] > _REMAINING_SHARE * violation:
                break
            point = self._box.clip(point + found[0])
        return point

    def _first_penalties(self, point: Floats) -> Floats:
        linear, problem = self._linear, self._problem
        norms = Rows(linear.jacobian(point), linear.sides).norms.clip(1e-3, None)
        is_linear = np.append(problem.rows.degrees <= 1, np.zeros(len(problem.links), bool))
        cost = np.abs(linear.gradient(point)[self._box.width > 0]).max(initial=0.0) or 1.0
        return _FIRST_PENALTY * cost * np.where(is_linear, _LINEAR_PENALTY, 1.0) / norms

    def _merit(self, point: Floats, penalties: Floats) -> tuple[float, float]:
        """The merit, and its penalty term."""
        misses = np.maximum(self._linear.sides.excess(self._linear.values(point)), 0)
        return self._problem.value(point) + float(penalties @ misses), float(penalties @ misses)

    def _step(
        self, point: Floats, radii: Floats, penalties: Floats
    ) -> tuple[Floats, float, float] | None:
        """The LP's step, its value, and the penalty term of that value."""
        linear, count = self._linear, len(penalties)
        values, jacobian = linear.values(point), linear.jacobian(point)
        if self._budget.expired or not np.isfinite(jacobian.data).all():
            return None
        room = self._box.room(point)
        room = (room & Box(-radii, radii)).where(self._nonlinear, room)
        norms = Rows(jacobian, linear.sides).norms.clip(1e-6, None)
        sides = Box(linear.sides.lower - values, linear.sides.upper - values).scaled(1 / norms)
        matrix = hstack([diags_array(1 / norms) @ jacobian, eye_array(count), -eye_array(count)])
        cost = np.concatenate([linear.gradient(point), penalties * norms, penalties * norms])
        misses = np.where(np.isfinite(np.append(sides.lower, sides.upper)), np.inf, 0.0)
        columns = Box.stack([room, Box(np.zeros(2 * count), misses)])
        lp = LinearProgram(cost, Rows(csr_array(matrix), sides), columns)
        if self._lp is not None:
            lp.start_from(self._lp)
        solution, self._lp = lp.solve(self._budget), lp
        self.work += lp.work + _STEP_WORK + _WORK_PER_TERM * self._problem.term_count
        if solution.status is not LpStatus.OPTIMAL:
            return None
        step, paid = solution.point[: len(point)], cost[len(point) :] @ solution.point[len(point) :]
        return step, float(cost @ solution.point), float(paid)
