import numpy as np
import pytest

from pyomo_polycuts.tightening.fbbt import Propagator
from tests.support.problems import INF, KINDS, problem_of, random_problem


@pytest.mark.parametrize("degree", range(1, 7))
def test_no_feasible_point_below_the_cutoff_is_lost(degree):
    for seed in range(25):
        problem, points = random_problem(seed, degree, list(KINDS), 1 + seed % 3, seed % 2)
        values = np.array([problem.value(point) for point in points])
        for cutoff in (INF, np.median(values)):
            box = Propagator(problem).tighten(problem.box, cutoff)
            kept = points[values <= cutoff]
            assert (box.excess(kept) <= 1e-9 * (1 + np.abs(kept))).all()


@pytest.mark.parametrize(
    ("row", "bounds", "integer", "expected"),
    [
        ((-8, {(0, 0, 0): 1}, 27), (-INF, INF), [], (-2, 3)),
        ((1, {(0, 0): 1}, 4), (-INF, INF), [], (-2, 2)),
        ((1, {(0, 0): 1}, 4), (-0.5, INF), [], (1, 2)),
        ((1, {(0, 0, 0, 0): 1}, 16), (-INF, 0.5), [], (-2, -1)),
        ((2, {(0, 1): 1}, INF), (-INF, INF), [], (0.5, INF)),
        ((-INF, {(0,): 1, (1,): 1}, 3), (-INF, INF), [], (-INF, 3)),
        ((-3, {(0,): 2}, 5), (-INF, INF), [0], (-1, 2)),
    ],
)
def test_known_bounds(row, bounds, integer, expected):
    problem = problem_of({}, [bounds, (0, 4)], [row], integer)
    box = Propagator(problem).tighten(problem.box)
    assert (box.lower[0], box.upper[0]) == pytest.approx(expected)


def test_a_cutoff_bounds_the_objective_for_one_call_only():
    problem = problem_of({(0, 0): 1}, [(-INF, INF)])
    propagator = Propagator(problem)
    assert propagator.tighten(problem.box, 9).upper == pytest.approx([3])
    assert propagator.tighten(problem.box, -1) is None
    assert propagator.tighten(problem.box).upper == [INF]


def test_no_integer_between_the_sides():
    problem = problem_of({}, [(-5, 5)], [(2, {(0, 0): 1}, 3)], [0])
    assert Propagator(problem).tighten(problem.box) is None
