"""The proof that an exact point is near, on circles and lines whose crossings are known."""

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.search.incumbent.existence import distance_to_feasible


def circle_and_line(height):
    rows, sides = Polynomials.from_dicts([{(0, 0): 1, (1, 1): 1}, {(1,): 1}]), np.array([1, height])
    nothing = Polynomials.from_dicts([{}])
    return Problem(
        nothing, rows, Box(sides, sides), Box.full(2, -2, 2), np.zeros(2, bool), ("x", "y")
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_claimed_distance_reaches_a_true_crossing(seed):
    random, proofs = np.random.default_rng(seed), []
    for _ in range(100):
        height = 1 + random.choice([-1, -1, 1]) * 10 ** random.uniform(-12, -1)
        crossing = np.array([np.sqrt(abs(1 - np.longdouble(height) ** 2)), height])
        point = (crossing + 10 ** random.uniform(-12, -6) * random.normal(size=2)).astype(float)
        distance = distance_to_feasible(circle_and_line(height), point)
        proofs.append(distance is not None)
        if distance is not None:
            assert height < 1 and (np.abs(np.abs(point) - crossing) <= distance).all()
    assert 10 < sum(proofs) < 90


def test_an_exact_point_needs_no_distance():
    assert not distance_to_feasible(circle_and_line(1.0), np.array([0.0, 1.0])).any()
