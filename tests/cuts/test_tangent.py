"""Tangents, chords and cones keep the feasible points."""

import numpy as np
import pytest

from pyomo_polycuts.cuts.tangent import TangentCuts
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.cone_rows import second_order_cones
from tests.support import structures
from tests.support.lifted import assert_hold, lift
from tests.support.problems import INF, KINDS, problem_of, random_problem, sample_box

CONE = (-INF, {(0, 0): 1, (1, 1): -1}, 0)


def assert_tangents_keep(problem, points, random):
    relaxation = Relaxation(problem, moments=False)
    tangents, lifted = TangentCuts(relaxation), lift(relaxation, points)
    for place in lift(relaxation, sample_box(random, problem.box, False, 10)):
        assert_hold(tangents.at(place, violation=-INF), lifted)


@pytest.mark.parametrize("seed", range(12))
def test_tangents_of_powers_keep_feasible_points(seed):
    problem, points = random_problem(seed, 4, ("integer", "integer", *KINDS), count=3)
    assert_tangents_keep(problem, points, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("structure", "row_count", "seed_count"),
    [(structures.cone, 1, 20), (structures.cone_beside_a_row, 2, 80)],
)
def test_tangents_of_cones_keep_feasible_points(structure, row_count, seed_count):
    recognised = 0
    for seed in range(seed_count):
        random = np.random.default_rng(seed)
        problem = structure(random)
        points = sample_box(random, problem.box, problem.integer, 400)
        points = points[
            [problem.sides.excess(problem.rows(p))[:row_count].max() <= 0 for p in points]
        ]
        if len(points):
            recognised += len(second_order_cones(problem).rows)
            assert_tangents_keep(problem, points, random)
    assert recognised >= 5


@pytest.mark.parametrize(("axis", "count"), [((0, 3), 1), ((-3, 0), 1), ((-1, 3), 0)])
def test_a_cone_needs_an_axis_of_one_sign(axis, count):
    assert len(second_order_cones(problem_of({}, [(-2, 2), axis], [CONE])).rows) == count


@pytest.mark.parametrize(("lower", "upper", "count"), [(-INF, 0, 1), (-INF, 0.1, 0), (0, INF, 0)])
def test_a_linear_row_can_fix_the_sign_of_the_axis(lower, upper, count):
    """u (b + q) <= b q is (b - u)(b + q) >= b**2, a cone where u <= b."""
    queue = (-INF, {(0, 1): 1, (1, 2): 1, (0, 2): -1}, 0)
    switch = (lower, {(1,): 1, (0,): -1}, upper)
    problem = problem_of({}, [(0, 1), (0, 1), (0, INF)], [queue, switch], integer=[0])
    assert len(second_order_cones(problem).rows) == count


@pytest.mark.parametrize(("upper", "rigorous"), [(3, True), (INF, False)])
def test_a_cone_is_rigorous_on_a_bounded_box_only(upper, rigorous):
    relaxation = Relaxation(problem_of({}, [(-2, 2), (0, upper)], [CONE]), moments=False)
    assert TangentCuts(relaxation).rigorous == rigorous


def test_the_square_of_an_integer_gets_its_chord():
    relaxation = Relaxation(problem_of({(0, 0): 1}, [(-2, 3)], integer=[0]), moments=False)
    between, *neighbours = lift(relaxation, np.array([[1.3], [1], [2]]))
    chord = TangentCuts(relaxation).at(between, violation=1e-3)
    assert [chord.violation(point)[0] for point in neighbours] == pytest.approx([0, 0], abs=1e-12)
