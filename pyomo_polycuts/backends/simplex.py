"""Setting up the compiled simplex method, with HiGHS behind it."""

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.highs_mirror import HighsMirror
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels import IS_COMPILED
from pyomo_polycuts.kernels.lp.model import LpModel
from pyomo_polycuts.kernels.lp.solver import LpSolver

#: HiGHS solves all LPs with more columns than this. ``benchmarks/nodes.py --highs`` times both.
MOST_COLUMNS = 3000


def lp_solver(
    cost: Floats,
    rows: Rows,
    box: Box,
    budget: Budget,
    first_moving: int,
    linear: Mask | None = None,
    start: LinearProgram | None = None,
) -> LpSolver:
    """A solver for an LP whose rows from ``first_moving`` on will change their coefficients.

    ``start`` is an LP of the same shape, from whose basis HiGHS starts if it is needed.
    """
    model = LpModel(cost, rows, box, rows.solver_sides[:first_moving])
    highs = HighsMirror(rows, box, first_moving, budget, start)
    return LpSolver(model, highs, IS_COMPILED and len(box) <= MOST_COLUMNS, linear)
