import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.tightening.obbt import obbt
from tests.support.problems import KINDS, problem_of, random_problem


@pytest.mark.parametrize("seed", range(20))
def test_points_below_the_cutoff_stay(seed):
    problem, points = random_problem(seed, 2 + seed % 3, list(KINDS), 3, seed % 2)
    values = np.array([problem.value(point) for point in points])
    cutoff = np.quantile(values, 0.3, method="nearest")
    box, _ = obbt(Relaxation(problem), cutoff, Budget())
    kept = points[values <= cutoff]
    assert (box.excess(kept) <= 1e-9 * (1 + np.abs(kept))).all()


def test_the_cutoff_narrows_the_box_and_leaves_the_lp_as_it_was():
    relaxation = Relaxation(problem_of({(0, 1): -1}, [(0, 2), (0, 4)]))
    box, rigorous = obbt(relaxation, -6, Budget())
    assert rigorous
    assert (box.lower, box.upper) == (pytest.approx([1.5, 3]), pytest.approx([2, 4]))
    assert obbt(relaxation, -8.1, Budget())[0] is None
    assert obbt(relaxation, np.inf, Budget())[0].lower.tolist() == [0, 0]
    assert relaxation.original_point(relaxation.lp.solve(Budget()).point) == pytest.approx([2, 4])
