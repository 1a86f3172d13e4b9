import numpy as np
import pytest

from pyomo_polycuts.search.incumbent.multipliers import multipliers
from tests.support.problems import INF, problem_of


def test_multipliers_are_those_of_the_optimality_conditions():
    rows = [(-INF, {(0, 0): 1, (1, 1): 1}, 25), (-100, {(0,): 1}, INF)]
    problem = problem_of({(0,): -3, (1,): -4, (2,): 7}, [(-9, 9), (-9, 9), (1, 2)], rows)
    duals, reduced = multipliers(problem, np.array([3.0, 4.0, 1.0]))
    assert duals == pytest.approx([-0.5, 0])
    assert reduced == pytest.approx([0, 0, 7])


@pytest.mark.parametrize("penalty", [1e3, 1e10, 1e15, 1e25])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_an_unused_penalty_leaves_the_dual_alone(penalty, unit):
    cost = {(0,): unit, (1,): 2 * unit, (2,): penalty}
    problem = problem_of(cost, [(0, 5)] * 3, [(7, {(0,): 1, (1,): 1, (2,): 1}, INF)])
    duals, reduced = multipliers(problem, np.array([5.0, 2.0, 0.0]))
    assert duals / unit == pytest.approx([2])
    assert reduced / unit == pytest.approx([-1, 0, penalty / unit - 2])


def test_large_and_small_duals_side_by_side():
    cost = {(0,): 1, (1,): 2, (2,): 1e12, (3,): 1e22}
    rows = [(7, {(0,): 1, (1,): 1, (3,): 1}, INF), (-INF, {(2, 2): -1}, -4), (-INF, {(1,): 1}, 4)]
    duals, _ = multipliers(problem_of(cost, [(0, 5)] * 4, rows), np.array([5.0, 2.0, 2.0, 0.0]))
    assert duals == pytest.approx([2, -1e12 / 4, 0])
