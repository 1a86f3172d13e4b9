import numpy as np
import pytest

from tests.support.problems import INF, problem_of


@pytest.mark.parametrize(("x", "holds"), [(5, True), (5 + 4e-6, True), (5.001, False)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_big_m_in_the_side_earns_no_tolerance(x, holds, sign):
    lower, upper = sorted([-sign * INF, sign * (1e9 + 5)])
    row = (lower, {(0,): sign, (1,): sign * 1e9}, upper)
    problem = problem_of({}, [(0, 10), (0, 1)], [row], integer=[1])
    assert problem.is_feasible(np.array([x, 1.0])) == holds


def test_a_large_side_that_continuous_terms_meet_earns_tolerance():
    problem = problem_of({}, [(0, INF), (0, 1)], [(-INF, {(0,): 1, (1,): 1}, 1e9)], integer=[1])
    assert problem.is_feasible(np.array([1e9 + 100, 1.0]))
