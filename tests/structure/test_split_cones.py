"""A split cone has the points of the long one, and no others."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_polycuts.structure.split_cones import with_split_cones
from tests.support.problems import INF, problem_of

COUNT = 7


def long_cone(random, sign=1, axis=(0, 4), side=0):
    body = {(j, j): sign * random.uniform(0.5, 2) for j in range(COUNT)}
    body[COUNT, COUNT] = -sign * random.uniform(0.5, 2)
    row = (-INF, body, side) if sign > 0 else (-side, body, INF)
    return problem_of({(0,): 1}, [(-1, 1)] * COUNT + [axis], [row])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_point_extends_to_the_split_cone_only_if_it_is_in_the_long_one(sign):
    random, verdicts = np.random.default_rng(0), []
    problem = long_cone(random, sign)
    split = with_split_cones(problem)
    assert split.variable_count == 2 * COUNT + 1
    for point in [np.zeros(COUNT + 1), *random.uniform(problem.box.lower, 1, (200, COUNT + 1))]:
        point[COUNT] *= 4
        verdicts.append(problem.is_feasible(point, 1e-12))
        # No smaller shares hold the short cones, so these are the best.
        shares = split.extended(point)
        assert split.rows(shares)[:COUNT] == pytest.approx(0)
        assert split.is_feasible(shares, 1e-12) == verdicts[-1]
    assert 20 < sum(verdicts) < 180


@pytest.mark.parametrize("height", [0.1, 0.7])
def test_the_split_cone_keeps_the_slack(height):
    problem = replace(long_cone(np.random.default_rng(1)), slack=1e-3)
    weights = problem.rows(np.eye(COUNT + 1)[0])[0], problem.rows(np.eye(COUNT + 1)[COUNT])[0]
    point = np.zeros(COUNT + 1)
    point[[0, COUNT]] = np.sqrt((1e-3 - weights[1] * height**2) / weights[0]), height
    split = with_split_cones(problem)
    assert split.outer_sides.excess(split.rows(split.extended(point))).max() < 1e-12


@pytest.mark.parametrize("change", [{"axis": (-1, 4)}, {"side": 0.5}])
def test_a_row_that_is_no_cone_stays(change):
    problem = long_cone(np.random.default_rng(0), **change)
    assert with_split_cones(problem) is problem
