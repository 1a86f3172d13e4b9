"""Solving a discrete problem of small tree-width by dynamic programming."""

from dataclasses import replace

from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.engines.small_tables import small_tables
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.sparsity.dynamic import minimise


class Tables:
    """Holds the rows strictly, and to the feasibility tolerance only if that leaves no point.

    The tolerance is not scaled by the side: a row in integers can be held as closely at any size.
    """

    is_final = False

    def method(self, shape: Shape) -> str | None:
        self._tables = None if shape.wants_rounds else small_tables(shape.problem)
        return None if self._tables is None else "dynamic programming"

    def run(self, search: Search, shape: Shape) -> None:
        assert self._tables is not None
        (problem, tree), budget = self._tables, search.progress.budget
        optimum = minimise(problem, tree, budget)
        if optimum is not None and optimum.point is None:
            lenient = replace(problem, sides=shape.problem.sides.widened(FEASIBILITY_TOLERANCE))
            optimum = minimise(lenient, tree, budget)
        if optimum is None:
            return
        if optimum.point is not None:
            search.heuristics.context.offer(optimum.point, FEASIBILITY_TOLERANCE)
        search.prove(Bound(optimum.bound), "Dynamic programming")
