"""The bounds from an objective's growth, against sampled points."""

import numpy as np
import pytest

from pyomo_polycuts.tightening.coercivity import below_cutoff
from tests.support.differential import our_answer
from tests.support.problems import INF, evaluate, problem_of, random_polynomial

RANGES = [(-INF, INF), (0, INF), (-INF, -1), (-3, 2), (-1e5, 1e7)]


@pytest.mark.parametrize("seed", range(60))
def test_no_point_below_the_cutoff_is_lost(seed):
    random = np.random.default_rng(seed)
    cost = random_polynomial(random, 3, 3 + (seed % 3 == 0), 8)
    cost |= {(j,) * 4: random.uniform(-0.1 * (seed % 2), 2) for j in range(3)}
    problem = problem_of(cost, [RANGES[k] for k in random.integers(len(RANGES), size=3)])
    points = problem.box.clip(
        random.normal(size=(3000, 3)) * 10 ** random.uniform(-1, 3, (3000, 1))
    )
    values = np.array([evaluate(cost, point) for point in points])
    for cutoff in np.quantile(values, [0, 0.01, 0.3]):
        box = below_cutoff(problem.objective, problem.box, cutoff)
        assert box.excess(points[values <= cutoff]).max() <= 0
        assert box.bounded.all() or seed % 2 or seed % 3 == 0


def test_a_free_quartic_with_mixed_terms_closes():
    """Each of the products (x**2 + x + 1)(y**2 + y + 1) is least at -1/2."""
    cost = {}
    for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2)):
        for a, b in np.ndindex(3, 3):
            cost[(i,) * a + (j,) * b] = cost.get((i,) * a + (j,) * b, 0) + 1
    ours = our_answer(problem_of(cost, [(-INF, INF)] * 3), node_limit=20_000)
    assert ours.status == "convergenceCriteriaSatisfied"
    assert ours.bound <= 5 * 0.75**2 == pytest.approx(ours.value)


def test_coefficients_that_would_overflow_give_no_bounds():
    problem = problem_of({(0,) * 12: 1e240, (0,) * 11: -1e240}, [(-INF, INF)])
    assert not below_cutoff(problem.objective, problem.box, 0.0).bounded.any()
