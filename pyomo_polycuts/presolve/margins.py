"""Moving a point just inside the inequalities whose values rounding hides."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.quadratic_forms import side_signs

#: While all values are below this, their rounding errors are within the feasibility tolerance.
_LARGE = 1e7


def with_margins(problem: Problem, point: Floats) -> Floats:
    """The point, with a margin on each binding inequality that has a variable of its own.

    Such a variable is continuous, linear and in no other row, as z is in z >= x**2. At z = 1e12
    its last digits are worth more than the tolerance, so only a margin shows that the row holds.
    """
    if not _LARGE < np.abs(point).max(initial=0.0) < np.inf:
        return point
    owners, table, values = problem.rows.terms()
    linear = monomials.degrees(table) == 1
    rows, variables, slopes = owners[linear], table[linear, 0], values[linear]
    own = np.bincount(variables, minlength=len(point)) == 1
    own &= ~problem.nonlinear & ~problem.integer
    with np.errstate(over="ignore", invalid="ignore"):
        margins = ROUNDING * abs(problem.rows)(np.abs(point))
        binding = np.abs(problem.sides.excess(problem.rows(point))) < margins
    steps = np.where(binding, -2 * margins, 0.0) * side_signs(problem.sides)
    moved = point.copy()
    moved[variables] += np.where(own[variables], steps[rows] / slopes, 0.0)
    return problem.box.clip(moved)
