"""Solving a discrete problem of small tree-width by dynamic programming."""

from dataclasses import replace

from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.presolve import Presolved
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.small_tables import small_tables
from pyomo_polycuts.search.structure import Engine
from pyomo_polycuts.sparsity.dynamic import minimise


def solve_exactly(presolved: Presolved, progress: Progress) -> None:
    """Run the dynamic program if the problem suits it, and record what it proves.

    The rows are held strictly, and to the feasibility tolerance only if that leaves no point.
    That is not scaled by the side: a row in integers can be held as closely at any size.
    """
    tables = small_tables(presolved.problem)
    if tables is None:
        return
    problem, tree = tables
    optimum = minimise(problem, tree, progress.budget)
    if optimum is not None and optimum.point is None:
        lenient = replace(problem, sides=presolved.problem.sides.widened(FEASIBILITY_TOLERANCE))
        optimum = minimise(lenient, tree, progress.budget)
    if optimum is None:
        return
    progress.method = Engine.TABLES
    if optimum.point is not None:
        point = presolved.original(optimum.point, progress.problem)
        progress.offer(point, FEASIBILITY_TOLERANCE)
    progress.prove(Bound(optimum.bound))
