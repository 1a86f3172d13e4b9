import math
from itertools import product

import numpy as np
import pytest

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.intervals import monomial_ranges
from tests.support.problems import INF, box_of

INTERVALS = [(-2, 3), (-3, -0.5), (0.5, 2), (0, 0), (0, INF), (-INF, -1), (-INF, INF)]


@pytest.mark.parametrize("monomial", [(), (0, 1), (0, 0), (0, 0, 0), (0, 0, 1, 1, 1), (0,) * 4])
def test_monomial_ranges_are_the_extremes_over_ends_and_zero(monomial):
    for bounds in product(INTERVALS, repeat=2):
        candidates = [np.clip([-1e30, 0, 1e30], *interval) for interval in bounds]
        values = np.array([math.prod(x[j] for j in monomial) for x in product(*candidates)])
        values = np.where(np.abs(values) > 1e20, np.copysign(INF, values), values)
        table, box = monomials.from_tuples([monomial]), box_of(bounds)
        found = monomial_ranges(table, box)
        assert (found.lower[0], found.upper[0]) == (values.min(), values.max())


def test_scaling_turns_ends_and_takes_zero_times_infinity_as_zero():
    scaled = box_of([(1, INF), (-INF, INF)]).scaled(np.array([-2.0, 0.0]))
    assert (scaled.lower.tolist(), scaled.upper.tolist()) == ([-INF, 0], [-2, 0])
