"""Quadratic forms as squares and cones: tiny eigenvalues still count, and sparsity is kept."""

import numpy as np
import pytest

from pyomo_polycuts.structure.cone_rows import second_order_cones
from pyomo_polycuts.structure.convex_forms import diagonalised
from tests.support.problems import INF, problem_of


@pytest.mark.parametrize("reach", [1e12, INF])
@pytest.mark.parametrize(("square", "cones"), [(0, 0), (2, 1)])
def test_a_large_side_does_not_make_a_cone_of_an_indefinite_row(square, cones, reach):
    row = (-INF, {(0, 0): square, (0, 1): 2, (1, 1): 2}, 5e13)
    assert len(second_order_cones(problem_of({}, [(-reach, reach)] * 2, [row])).rows) == cones


@pytest.mark.parametrize("reach", [1e12, INF])
@pytest.mark.parametrize("square", [-1e-8, 1e-2])
def test_a_large_square_does_not_hide_a_concave_one(square, reach):
    problem = problem_of({(0, 0): 1e8, (0, 1): 1e-3, (1, 1): square}, [(-reach, reach)] * 2)
    _, table, values = diagonalised(problem).objective.terms()
    assert sorted(values[table[:, 0] >= 2]) == pytest.approx([square, 1e8], rel=1e-4)


@pytest.mark.parametrize("reach", [10, INF])
@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_definite_form_gives_sparse_squares_of_the_same_value(seed, reach):
    random, count = np.random.default_rng(seed), 30
    terms = {(0, j): random.uniform(-0.3, 0.3) for j in range(1, count)}
    terms |= {(j, j): random.uniform(1, 5) for j in range(count)}
    problem = problem_of(terms, [(-reach, reach)] * count)
    squares = diagonalised(problem)
    assert len(squares.rows) == count
    assert len(squares.rows.terms()[2]) < 3 * count
    for point in random.uniform(-10, 10, (20, count)):
        extended, value = squares.extended(point), problem.value(point)
        assert squares.is_feasible(extended, 1e-12)
        assert value - 1e-8 <= squares.value(extended) <= value + 1e-11
