import numpy as np

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.presolve.presolved import unchanged
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Options
from pyomo_polycuts.search.engines.parts import Components
from pyomo_polycuts.search.progress import Progress
from tests.support.problems import INF, problem_of


def test_a_part_that_is_feasible_only_within_tolerance_does_not_settle_the_others():
    rows = [(1 + 1e-7, {(0,): 1}, INF)]
    problem = problem_of({(0,): 1, (1,): 1}, [(0, 1)] * 2, rows)
    progress = Progress(problem, Budget(), 1e-4, 1e-6)

    def solver(part, options, _):
        if options.start is not None and len(part.problem.rows):
            part.prove(Bound(INF))
        else:
            part.offer(np.ones(1), 1e-6)
            part.prove(Bound(0.0))

    parts = [np.array([0]), np.array([1])]
    Components(unchanged(problem), parts, progress, lambda *_: None).solve(
        solver, Options(None, True)
    )
    assert (progress.bound, progress.value) == (1, 2)
