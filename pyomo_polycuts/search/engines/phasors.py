"""The engine for models of complex numbers, such as AC power flow in any coordinates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.budget import loading
from pyomo_polycuts.heuristics.local_search import with_free_results
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.relaxation.phasors.form import PhasorForm
from pyomo_polycuts.relaxation.phasors.recognition import recognised
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.tightening.fbbt import propagated_box

if TYPE_CHECKING:
    from pyomo_polycuts.relaxation.phasors.program import PhasorRelaxation

#: The most numbers in a semidefinite block, for each solve in turn after the one without blocks.
_BLOCK_LIMITS = (5, 8, 16)
#: A solve is started if it should take at most this share of the time left, and this many seconds.
_TIME_SHARE, _LONGEST_SOLVE = 0.5, 600.0
#: From a relaxed point, a local solve of a power flow converges in a third of this many steps.
_ITERATIONS = 120
#: The local solver ends within this of the rows.
_TOLERANCE = 1e-8
#: In a network, a number is in at most this many products with others, and about half of those are
#: imaginary parts. Distances between points in a plane look alike, but gain nothing.
_MOST_PRODUCTS, _IMAGINARY_SHARE = 9, 0.35


class Phasors:
    """Bounds from a few sparse conic solves. Other engines take over any gap that is left."""

    is_final = False

    def method(self, shape: Shape) -> str | None:
        """It reads the model before presolve, whose substitutions would hide the structure."""
        problem = shape.original or shape.problem
        self._form = None if shape.wants_rounds else recognised(problem, propagated_box)
        suits = self._form is not None and _is_network(self._form)
        return "conic relaxation in complex numbers" if suits else None

    def run(self, search: Search, shape: Shape) -> None:
        with loading():
            from pyomo_polycuts.relaxation.phasors.recovery import recovered
        form, progress = self._form, search.progress
        assert form is not None
        search.heuristics.context.offer(search.start)
        for relaxation in _relaxations(form):
            allowed = min(_TIME_SHARE * progress.budget.remaining, _LONGEST_SOLVE)
            if progress.finished or relaxation.program.seconds > allowed:
                return
            bound, columns = relaxation.solve(progress.budget)
            search.prove(bound, "The relaxation in complex numbers")
            start = recovered(form, relaxation, columns)
            if not progress.finished:
                _solve_locally(search, start)
            search.observe(search.presolved.reduced(start), len(relaxation.program.rows))


def _is_network(form: PhasorForm) -> bool:
    products = form.products
    weights = products.weight[products.ends[:, 0] != products.ends[:, 1]]
    is_sparse = len(weights) <= _MOST_PRODUCTS * len(form.size)
    return is_sparse and int((weights.imag != 0).sum()) >= _IMAGINARY_SHARE * len(weights)


def _solve_locally(search: Search, start: Floats) -> None:
    """Solve the model locally as it was written, and leave the rest to the heuristics."""
    with loading():
        from pyomo_polycuts.backends.nlp import LocalSolver
    problem, budget = search.progress.problem, search.progress.budget
    box = with_free_results(problem, problem.box)
    end = LocalSolver(problem, steady=True, regular=True).solve(start, box, budget, _ITERATIONS)
    point = search.problem.box.clip(search.presolved.reduced(end))
    if not search.heuristics.context.offer(point, _TOLERANCE):
        search.heuristics.round_point(ReferencePoint(point, search.problem.box))


def _relaxations(form: PhasorForm) -> Iterator["PhasorRelaxation"]:
    """The one with cones alone, and then those with growing blocks."""
    with loading():
        from pyomo_polycuts.relaxation.phasors.program import PhasorRelaxation
        from pyomo_polycuts.sparsity.capped_bags import CappedBags
    cones = PhasorRelaxation(form)
    yield cones
    first, second = cones.pairs.T
    bags = CappedBags(len(form.size), first, second, cones.strength)
    for size in sorted({min(limit, bags.largest) for limit in _BLOCK_LIMITS}):
        if stacks := bags.capped(size):
            yield PhasorRelaxation(form, stacks)
