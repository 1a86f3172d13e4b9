"""Rows whose values are so large that rounding exceeds the tolerance."""

from fractions import Fraction

import numpy as np
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts.presolve.margins import with_margins
from tests.support.problems import INF, problem_of
from tests.support.solving import model_of


@pytest.mark.parametrize("lower", [100000.1, 3333333.3, 1e8 / 7])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_huge_epigraph_holds_in_exact_arithmetic(lower, sign):
    sides = sorted([0, sign * INF])
    row = (sides[0], {(1,): sign, (0, 0): -sign}, sides[1])
    model = model_of(problem_of({(1,): 1}, [(lower, 2 * lower), (-INF, INF)], [row]))
    results = SolverFactory("polycuts").solve(model, node_limit=50)
    x, z = (Fraction(variable.value) for variable in model.x.values())
    assert z >= x**2
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"
    assert results.incumbent_objective == pytest.approx(lower**2, rel=1e-4)


def test_a_variable_that_another_row_uses_stays():
    rows = [(0, {(1,): 1, (0, 0): -1}, INF), (-INF, {(1,): 1}, 1e18)]
    point = np.array([1e9, 1e18])
    assert (with_margins(problem_of({}, [(0, INF)] * 2, rows), point) == point).all()
    assert with_margins(problem_of({}, [(0, INF)] * 2, rows[:1]), point)[1] > 1e18
