"""The equations for whole sums that take one of two values, against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.lifted import assert_hold, lift
from tests.support.problems import problem_of

BOUNDS = [(0, 1), (-3, -2), (-2, 3), (0, 1)]
POINTS = np.array(list(product(*(range(low, high + 1) for low, high in BOUNDS))), float)
PRODUCTS = {(0, 1): 1, (1, 2): -1, (2, 3): 1}


@pytest.mark.parametrize("seed", range(12))
def test_the_equation_holds_exactly_where_the_row_does(seed):
    random = np.random.default_rng(seed)
    weights = random.choice([-3, -1, 1, 2], 4)
    lower = random.choice(POINTS @ weights)
    row = (lower, {(j,): a for j, a in enumerate(weights)}, lower + 1)
    relaxation = Relaxation(problem_of(PRODUCTS, BOUNDS, [row], range(4)))
    (rows,), lifted = relaxation._two_valued_sums(), lift(relaxation, POINTS)
    holds = np.isin(POINTS @ weights, [lower, lower + 1])
    assert_hold(relaxation.lp.rows, lifted[holds])
    assert [rows.violation(values)[0] < 1e-9 for values in lifted] == holds.tolist()


@pytest.mark.parametrize(
    ("row", "integer", "slack"),
    [
        ((0, {(0,): 0.5, (2,): 1}, 1), range(4), 0),
        ((0, {(0,): 1, (2,): 1, (): 0.5}, 1), range(4), 0),
        ((-0.5, {(0,): 1, (2,): 1}, 0.5), range(4), 0),
        ((0, {(0,): 1, (2,): 1}, 1), [0, 1, 3], 0),
        ((0, {(0,): 1, (2,): 1}, 1), range(4), 1),
    ],
)
def test_a_sum_with_other_values_gets_no_equation(row, integer, slack):
    problem = replace(problem_of(PRODUCTS, BOUNDS, [row], integer), slack=slack)
    assert Relaxation(problem)._two_valued_sums() == []
