from itertools import product

import numpy as np
import pytest

from pyomo_polycuts.algebra.problem import uncrossed
from pyomo_polycuts.presolve.reductions import presolve
from tests.support.oracles import scip_optimum
from tests.support.problems import INF, problem_of

SIDES = [(1, 1), (1, INF), (-INF, 1), (-1, 1)]
BOUNDS = [(-INF, INF), (-0.5, INF), (-INF, 0.5), (-0.5, 0.5)]


@pytest.mark.parametrize(("cost", "slope"), list(product([1, -2], [3, -1])))
def test_the_optimum_is_kept(cost, slope):
    for (lower, upper), bounds in product(SIDES, BOUNDS):
        stops = lower if cost * slope > 0 else upper, bounds[cost < 0]
        if np.isinf(stops).all():
            continue
        row = (lower, {(1,): slope, (0, 0): 1, (0,): -1}, upper)
        problem = problem_of({(1,): cost, (0,): 0.3}, [(-2, 3), bounds], [row], integer=[0])
        optimum = scip_optimum(problem)
        assert scip_optimum(presolve(problem).problem) == pytest.approx(optimum, abs=1e-5)


def test_a_defined_variable_is_substituted_and_restored():
    problem = problem_of({(1,): 1}, [(0, 3), (-INF, INF)], [(1, {(1,): 2, (0, 0): -1}, INF)])
    presolved, point = presolve(problem), np.array([3.0, 0.0])
    assert len(presolved.problem.rows) == 0
    assert presolved.problem.value(point) == 5
    assert presolved.variables(point).tolist() == [3, 5]


def test_an_integer_variable_is_not_substituted():
    problem = problem_of({(1,): 1}, [(1, 3), (-INF, INF)], [(0, {(1,): 2, (0,): -1}, 0)], [1])
    assert scip_optimum(presolve(problem).problem) == pytest.approx(1)


def test_only_bounds_that_cross_within_tolerance_are_mended():
    box = uncrossed(problem_of({}, [(1 + 1e-9, 1), (1.1, 1)]).box)
    assert box.lower.tolist() == [1, 1.1]
