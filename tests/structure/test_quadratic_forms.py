"""An eigenvalue that is tiny beside the largest still counts on a variable without bounds."""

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
