"""Digitization cuts. That they keep sampled points is also checked with the other families."""

from itertools import combinations

import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts import digit
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.lifted import assert_hold, lift
from tests.support.oracles import scip_optimum
from tests.support.problems import problem_of, random_problem, sample_box
from tests.support.solving import solve_root

#: The LP has -1.5 at the centre; the optimum is -1.
TRIANGLE = dict.fromkeys(combinations(range(3), 2), 1.0) | {(j,): -1.0 for j in range(3)}


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(digit, "_MAX_WORK", 1e6)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_do_not_pass_the_optimum(seed):
    problem, _ = random_problem(seed, 2 + seed % 2, ["unit", "mixed", "binary"], 4, seed % 3 == 0)
    results = solve_root(problem, cuts=["digit"], tighten_bounds=bool(seed % 4))
    best = scip_optimum(problem)
    assert results.objective_bound <= best + 1e-6 * max(1, abs(best))


def test_points_between_the_grid_lines_are_kept():
    problem = problem_of(TRIANGLE, [(0, 1)] * 3, [(1 / 9, {(0, 0): 1}, 1 / 9)])
    results = solve_root(problem, cuts=["digit"], tighten_bounds=False)
    assert results.objective_bound == pytest.approx(-1, abs=1e-2)
    assert results.objective_bound <= -1


def test_row_generation_finds_a_cut_that_the_objective_cannot_give(monkeypatch):
    monkeypatch.undo()
    rows = [(-5, TRIANGLE, -0.9), (0.3, {(3, 3): 1}, 5)]
    problem = problem_of({(3,): 1.0}, [(0, 1)] * 4, rows)
    relaxation = Relaxation(problem)
    values = lift(relaxation, np.array([[0.5, 0.5, 0.5, 0.6]]))[0]
    values[relaxation.lifting.pairs[[0, 0, 1], [1, 2, 2]]] = 0.02
    cut = digit.DigitCuts().separate(RelaxedPoint(relaxation, values, Budget(), np.inf))
    assert cut.violation(values)[0] > 1e-5
    points = sample_box(np.random.default_rng(0), problem.box, problem.integer, 500)
    assert_hold(cut, lift(relaxation, np.array([x for x in points if problem.is_feasible(x, 0)])))


@pytest.mark.parametrize("tighten_bounds", [False, True])
def test_a_run_that_used_a_cut_is_not_rigorous(tighten_bounds):
    problem = problem_of(TRIANGLE, [(0, 1)] * 3)
    results = solve_root(problem, cuts=["digit"], tighten_bounds=tighten_bounds)
    assert results.extra_info.families["digit"]["cuts"]
    assert -1.02 <= results.objective_bound <= -1
    assert not results.extra_info.rigorous


def test_a_run_that_needed_no_cut_is_rigorous():
    assert solve_root(problem_of({(0, 1): -1}, [(0, 1)] * 2), cuts=["digit"]).extra_info.rigorous
