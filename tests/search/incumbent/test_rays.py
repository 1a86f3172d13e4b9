import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.search.incumbent.rays import has_unbounded_ray
from tests.support.problems import INF, problem_of


@pytest.mark.parametrize(
    ("body", "unbounded"),
    [
        ({(0,): 1, (1,): -1}, True),
        ({(0,): 1, (1,): 1}, False),
        ({(0,): 1e-13, (1,): 1}, False),
        ({(0, 0): 1}, False),
    ],
)
def test_unbounded_rays(body, unbounded):
    problem = problem_of({(0,): -1}, [(0, INF)] * 2, [(-INF, body, 1)])
    assert has_unbounded_ray(problem, np.zeros(2), Budget()) == unbounded
