"""The engine for large continuous problems where a Lagrangian bound may close the gap."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.heuristics.local_search import iteration_limit, local_solver
from pyomo_polycuts.relaxation.lagrangian import lagrangian_bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.structure.monotonicity import nonconvex_links

#: With fewer nonlinear variables, an LP with tangents is as quick.
_MIN_NONLINEAR = 40


class LocalProof:
    """One local solve, and a bound from its multipliers. That closes the gap of a convex quadratic
    problem, and of some others, such as any on a sphere."""

    is_final = False

    def method(self, shape: Shape) -> str | None:
        problem = shape.problem
        if (
            shape.wants_rounds
            or shape.node_limit == 1
            or problem.integer.any()
            or problem.nonlinear.sum() < _MIN_NONLINEAR
        ):
            return None
        table = Polynomials.stack([problem.objective, problem.rows]).table
        squared = np.unique(table[monomials.repeats(table)])
        # A convex form has a square for each of its variables.
        suits = table.shape[1] <= 2 and np.isin(table[monomials.degrees(table) == 2], squared).all()
        return (
            "local solve with multipliers" if suits and not nonconvex_links(problem).any() else None
        )

    def run(self, search: Search, shape: Shape) -> None:
        context, problem = search.heuristics.context, search.problem
        solver, box = local_solver(context.problem), context.problem.box
        point = solver.solve(search.start, box, search.progress.budget, iteration_limit(problem))
        context.work += solver.work
        context.offer_or_repair(point, box)
        if solver.multipliers is not None:
            bound = lagrangian_bound(problem, problem.box.clip(point), solver.multipliers)
            search.prove(bound, "The Lagrangian")
