import pytest
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.rows import Rows
from tests.support.problems import problem_of
from tests.support.solving import solve_root


class RepeatsAColumn:
    """(x0 - x1)**2 >= 0, with an entry for each of the two places of x0 x1 in the block."""

    name = "repeats"

    def separate(self, point):
        entries = ([1.0, -1.0, -1.0, 1.0], point.blocks[0][0, 1:, 1:].ravel(), [0, 4])
        return Rows.at_least(csr_array(entries, shape=(1, len(point.values))), 0)


def test_a_cut_may_name_a_column_twice():
    problem = problem_of({(0, 0): 1, (0, 1): -2, (1, 1): 1}, [(0, 1)] * 2)
    results = solve_root(problem, cuts=[RepeatsAColumn()], tighten_bounds=False)
    assert results.objective_bound == pytest.approx(0, abs=1e-6)
