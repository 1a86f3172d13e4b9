"""The multipliers of a problem's rows and bounds at a feasible point."""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.presolve.kinks import SplitKinks

#: Steps reach this share of a variable's size: well past the tolerances, and still local.
_RADIUS = 1e-2
#: A step within the LP's feasibility tolerance of a bound is at it.
_AT_BOUND = 1e-8
#: A reduced cost below this share of the terms that it sums is rounding.
_NOISE = 1e-13
#: A correction caps costs at this multiple of the error, a range that the LP solver resolves.
_COST_RANGE = 1e4
#: Each correction gains five digits or more, so these cover costs that are 1e30 apart.
_CORRECTIONS = 6


def multipliers(problem: Problem, point: Floats) -> tuple[Floats, Floats]:
    """The rows' multipliers and the reduced costs at a point, with its integers held fixed.

    They are the duals of the linearised problem in a small box about the point, that is, the
    multipliers which come closest to stationarity and complementarity there.
    """
    if smooth := SplitKinks().apply(problem):  # a kink has no single slope
        problem = smooth.problem
    linear = Linearisation(problem)
    gradient, jacobian = linear.gradient(point), linear.jacobian(point)
    radius = np.where(problem.integer, 0.0, _RADIUS * np.maximum(1, np.abs(point)))
    steps = problem.box.room(point) & Box(-radius, radius)
    norms = Rows(jacobian, linear.sides).norms
    sides = linear.sides.room(linear.values(point)).scaled(1 / norms)
    rows = Rows(csr_array(jacobian.multiply(1 / norms[:, None])), sides)
    duals = _duals(gradient, rows, steps) / norms
    return duals, gradient - duals @ jacobian


def _duals(cost: Floats, rows: Rows, box: Box) -> Floats:
    """An LP's duals, by iterative refinement: one solve misses costs far below the largest.

    With a slack column for each row, the reduced costs state the same LP. Those that hold their
    columns at a bound can then be capped, so that the LP solver resolves the smaller ones.
    """
    solution = LinearProgram(cost, rows, box).solve(Budget())
    duals, point = solution.multipliers, np.append(solution.point, rows.matrix @ solution.point)
    matrix = csr_array(hstack([rows.matrix, -eye_array(len(rows))]))
    equations = Rows(matrix, Box.full(len(rows), 0, 0))
    cost, box = np.append(cost, np.zeros(len(rows))), Box.stack([box, rows.sides])
    for _ in range(_CORRECTIONS):
        reduced = cost - duals @ matrix
        reduced[np.abs(reduced) <= _NOISE * (np.abs(cost) + np.abs(duals) @ abs(matrix))] = 0.0
        can_improve = np.where(reduced > 0, point - box.lower, box.upper - point) > _AT_BOUND
        cap = _COST_RANGE * np.abs(reduced[can_improve]).max(initial=0.0)
        if not cap:
            break
        solution = LinearProgram(reduced.clip(-cap, cap), equations, box).solve(Budget())
        if solution.status is not LpStatus.OPTIMAL:
            break
        duals, point = duals + solution.multipliers, solution.point
    return duals
