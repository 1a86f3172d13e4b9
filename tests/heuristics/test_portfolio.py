"""Every registered heuristic finds points, and only feasible ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pyomo_polycuts.algebra.links import Call, Links
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.off_jump import OffJump
from pyomo_polycuts.heuristics.off_pole import OffPole
from pyomo_polycuts.heuristics.portfolio import HEURISTICS
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.scattered_starts import ScatteredStarts
from pyomo_polycuts.heuristics.trivial import Trivial
from pyomo_polycuts.kernels.functions.exp import Exp
from pyomo_polycuts.kernels.functions.jumps import Floor
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.presolve.presolved import unchanged
from pyomo_polycuts.search.progress import Progress
from tests.support.differential import our_answer, scip_answer, verdict
from tests.support.oracles import expressions
from tests.support.problems import INF, MODERATE, problem_of, random_problem, sample_box

KINDS = (MODERATE, ("unit", "mixed", "negative"), ("binary", "integer"))


@cache
def seeded(seed):
    """A problem, and its worst known point."""
    problem, points = random_problem(seed, kinds=KINDS[seed % 3], count=6)
    return problem, max(points, key=problem.value)


@cache
def turns_of(build, seed):
    """The progress after a few turns, and the value that it started from."""
    problem, worst = seeded(seed)
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    context = HeuristicContext(unchanged(problem), progress)
    if seed % 2:
        context.offer(worst)
    before, heuristic = progress.value, build(context)
    for point in sample_box(np.random.default_rng(seed), problem.box, False, 3):
        if heuristic.suits(reference := ReferencePoint(point, problem.box)):
            heuristic.search(reference)
    return progress, before


@pytest.mark.parametrize("side", [1, -1])
def test_a_point_at_a_pole_moves_to_the_side_with_room(side):
    """Minimise side times x, with y = 1 / x."""
    problem = problem_of({(0,): side}, [sorted((0, side)), (-INF, INF)])
    problem = replace(problem, links=Links.of([1], [Call(Reciprocal(), 0.0, 0)]))
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    heuristic = OffPole(HeuristicContext(unchanged(problem), progress))
    assert not heuristic.suits(ReferencePoint(np.full(2, side), problem.box))
    heuristic.search(ReferencePoint(np.zeros(2), problem.box))
    assert 0 < progress.value < 2e-3


@pytest.mark.parametrize(("denominator", "is_accepted"), [(0.5, True), (1e-11, False)])
def test_a_missed_row_is_not_excused_beside_a_pole(denominator, is_accepted):
    """Minimise -z y with y = 1 / x, where a row says that z is zero."""
    problem = problem_of({(1, 2): -1}, [(0, 1), (0, INF), (0, 1)], [(-INF, {(2,): 1}, 0)])
    problem = replace(problem, links=Links.of([1], [Call(Reciprocal(), 0.0, 0)]))
    context = HeuristicContext(unchanged(problem), Progress(problem, Budget(), 1e-4, 1e-6))
    assert context.offer(np.array([denominator, 1 / denominator, 1e-8]), 1e-6) == is_accepted


@pytest.mark.parametrize(("side", "least"), [(1, 2.0), (-1, -3.0)])
def test_a_point_at_a_jump_moves_to_the_side_of_its_floor(side, least):
    """Minimise side times x, with y = floor(x) = 2."""
    problem = problem_of({(0,): side}, [(0, 9), (2, 2)], integer=[1])
    problem = replace(problem, links=Links.of([1], [Call(Floor(), 0.0, 0)]))
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    heuristic = OffJump(HeuristicContext(unchanged(problem), progress))
    heuristic.search(ReferencePoint(np.array([3.0, 2.0]), problem.box))
    assert least <= progress.value < least + 1e-6


@pytest.mark.parametrize(
    "build", [b for b in HEURISTICS if b not in (OffPole, OffJump, ScatteredStarts)]
)
def test_a_heuristic_improves_on_poor_points_with_feasible_ones(build):
    improved = 0
    for seed in range(18):
        progress, before = turns_of(build, seed)
        problem, point = progress.problem, progress.point
        assert progress.bound == -np.inf
        if progress.value < before:
            improved += 1
            assert problem.sides.excess(np.array(expressions(problem.rows, point))).max() < 2e-5
            assert problem.box.excess(point).max() <= 0
            assert (point == point.round())[problem.integer].all()
            assert progress.value == pytest.approx(expressions(problem.objective, point)[0])
    assert improved >= 3


@pytest.mark.parametrize("build", HEURISTICS)
def test_a_heuristic_repeats_itself(build):
    for seed in range(3):
        assert turns_of(build, seed)[0].value == turns_of.__wrapped__(build, seed)[0].value


def blending():
    """Haverly's pool of quality x0, with a binary x7 that opens it. Nothing has to flow."""
    quality = {(0, 3): 1, (0, 4): 1, (1,): -3, (2,): -1}
    rows = [
        (0, {(1,): 1, (2,): 1, (3,): -1, (4,): -1}, 0),
        (0, quality, 0),
        (-INF, {(0, 3): 1, (5,): -0.5, (3,): -2.5}, 0),
        (-INF, {(0, 4): 1, (6,): 0.5, (4,): -1.5}, 0),
        (-INF, {(3,): 1, (5,): 1}, 100),
        (-INF, {(4,): 1, (6,): 1}, 200),
        (-INF, {(1,): 1, (2,): 1, (7,): -300}, 0),
        (50, {(8,): 1, (3,): 1}, 50),
    ]
    cost = {(1,): 6, (2,): 16, (3,): -9, (4,): -15, (5,): 1, (6,): -5, (7,): 10}
    return problem_of(cost, [(1, 3), *[(0, 300)] * 6, (0, 1), (0, 80)], rows, [7])


def test_zero_flow_is_found_although_one_variable_cannot_be_zero():
    problem = blending()
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    Trivial(HeuristicContext(unchanged(problem), progress)).search(
        ReferencePoint(problem.box.lower, problem.box)
    )
    assert progress.value == 0
    assert progress.point[8] == pytest.approx(50)


def test_the_search_does_not_stop_at_zero_flow():
    ours = our_answer(blending())
    assert ours.value < -300
    assert verdict(ours, scip_answer(blending(), 5)) == "agreed"


@pytest.mark.parametrize("build", HEURISTICS)
def test_a_heuristic_copes_with_open_ranges_fixed_variables_links_and_no_rows(build):
    cost, row = {(0, 0): 1, (0, 1): 1, (1, 1): 1, (2,): 1}, (1, {(0, 1): 1, (2,): 1}, INF)
    free = problem_of(cost, [(-INF, INF), (0, INF), (2, 2)], integer=[0])
    linked = replace(
        problem_of(cost, [(0, 1), (-INF, INF), (0, INF)], [row], [0]),
        links=Links.of([2], [Call(Exp(), 0.0, 1)]),
    )
    for problem in (free, problem_of(cost, [(2, 2)] * 3, [row], [0]), linked):
        progress = Progress(problem, Budget(), 1e-4, 1e-6)
        context = HeuristicContext(unchanged(problem), progress)
        heuristic, reference = (
            build(context),
            ReferencePoint(problem.box.clip(np.full(3, 0.4)), problem.box),
        )
        for start in (problem.box.clip(np.array([1, 1, np.e])), None):
            if heuristic.suits(reference):
                heuristic.search(reference)
            assert start is None or context.offer(start)
        assert problem.is_feasible(progress.point)


def test_the_tolerance_gives_no_better_point_at_a_complementarity():
    problem = problem_of({(0,): -1, (1,): -1, (0, 0): 50}, [(0, 1e-3)] * 2, [(0, {(0, 1): 1}, 0)])
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    context = HeuristicContext(unchanged(problem), progress)
    assert context.offer(np.array([0, 1e-3]))
    assert not context.offer(np.array([9e-4, 1e-3]), 1e-6)
    assert progress.value == -1e-3
