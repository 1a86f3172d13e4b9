import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.tightening.obbt import obbt
from tests.support.problems import KINDS, problem_of, random_problem


@pytest.fixture(autouse=True)
def _for_any_size(monkeypatch):
    monkeypatch.setattr("pyomo_polycuts.tightening.obbt._FEWEST_ROWS", 0)
    monkeypatch.setattr("pyomo_polycuts.tightening.obbt._FEWEST_COLUMNS", 1)


@pytest.mark.parametrize("seed", range(10))
def test_points_below_the_cutoff_stay(seed):
    problem, points = random_problem(seed, 2 + seed % 2, list(KINDS), 4, seed % 2)
    values = np.array([problem.value(point) for point in points])
    cutoff = np.quantile(values, 0.3, method="nearest")
    box, _ = obbt(Relaxation(problem), cutoff, Budget(threads=3))
    kept = points[values <= cutoff]
    assert (box.excess(kept) <= 1e-9 * (1 + np.abs(kept))).all()


def test_each_thread_adds_its_bounds_and_any_may_empty_the_box():
    relaxation = Relaxation(problem_of({(0, 1): -1}, [(0, 2), (0, 4)]))
    box, rigorous = obbt(relaxation, -6, Budget(threads=2))
    assert rigorous and box.lower == pytest.approx([1.5, 3])
    assert obbt(relaxation, -8.1, Budget(threads=2))[0] is None
    assert relaxation.original_point(relaxation.lp.solve(Budget()).point) == pytest.approx([2, 4])
