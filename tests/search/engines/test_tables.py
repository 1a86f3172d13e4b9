"""The solver on discrete models of small tree-width."""

from itertools import combinations

import numpy as np
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition

from pyomo_polycuts.algebra.slack import SLACK
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.search.engines.small_tables import small_tables
from pyomo_polycuts.sparsity.dynamic import minimise
from tests.support.oracles import brute_force
from tests.support.problems import INF, evaluate, problem_of, random_polynomial
from tests.support.solving import solve_root

DYNAMIC = "dynamic programming"


def integer_problem(objective, bounds, rows=()):
    return problem_of(objective, bounds, rows, range(len(bounds)))


def sparse_parts(seed, count=8):
    """An objective, bounds and rows on a few variables each; the data are whole on odd seeds."""
    random = np.random.default_rng(seed)
    lower = random.integers(-3, 2, count)
    upper = lower + random.integers(0, 4, count)

    def local():
        scope = random.choice(count, 3, replace=False).tolist()
        terms = random_polynomial(random, 3, 3, 3).items()
        return {
            tuple(scope[j] for j in m): float(np.ceil(abs(3 * c)) * np.sign(c)) if seed % 2 else c
            for m, c in terms
        }

    rows, point = [], random.integers(lower, upper + 1).tolist()
    for _ in range(random.integers(4)):
        body = local()
        side = evaluate(body, point) + (random.random() < 0.2)
        rows.append([(side, body, side), (side, body, INF), (-INF, body, side)][random.integers(3)])
    return local() | local() | local(), list(zip(lower, upper, strict=True)), rows


def assert_solved(problem, best, slack=0.0):
    results = solve_root(problem)
    assert results.extra_info.method in (DYNAMIC, *["bound propagation"] * (best == INF))
    assert results.extra_info.rigorous
    if best == INF:
        assert results.termination_condition == TerminationCondition.provenInfeasible
    else:
        assert results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
        assert results.incumbent_objective == pytest.approx(best, abs=1e-9)
        assert best - slack - 1e-9 <= results.objective_bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(80))
def test_against_brute_force(seed):
    problem = integer_problem(*sparse_parts(seed))
    assert_solved(problem, brute_force(problem))


@pytest.mark.parametrize("seed", range(10))
def test_an_objective_variable(seed):
    objective, bounds, rows = sparse_parts(seed)
    best = brute_force(integer_problem(objective, bounds, rows))
    definition = (0 if seed % 2 else -INF, objective | {(8,): -2}, 0)
    problem = problem_of({(8,): 2}, [*bounds, (-INF, INF)], [*rows, definition], range(8))
    assert_solved(problem, best, slack=SLACK)


def test_one_infeasible_component():
    assert_solved(integer_problem({(0, 1): 1}, [(0, 3)] * 4, [(5, {(2, 3): 1}, 5)]), INF)


def test_many_fixed_variables_beside_a_hub():
    objective = {(hub, leaf): -1 for hub in (0, 1) for leaf in range(2, 7)}
    objective |= {(j,): 1 for j in range(7, 507)}
    assert_solved(integer_problem(objective, [(0, 1)] * 7 + [(1, 1)] * 500), 490)


def test_a_large_side_is_not_exceeded():
    row = (-INF, {(0,): 2e9, (1,): 1}, 2e9)
    assert_solved(integer_problem({(0,): -2, (1,): -1}, [(0, 1)] * 2, [row]), -2)


def test_a_large_side_of_the_wrong_parity_is_not_met():
    row = (9000121, {(0,): 200002, (1,): 300004, (2,): 500008, (3,): 700006}, 9000121)
    assert_solved(integer_problem({(0,): 1}, [(0, 20)] * 4, [row]), INF)


def test_rounded_data_are_not_called_infeasible():
    assert_solved(integer_problem({(0, 0): 1}, [(0, 5)], [(1, {(0,): 0.3333333}, 1)]), 9)


def test_a_row_that_overflows_does_not_prove_infeasibility():
    problem = integer_problem({(0,): 1}, [(1000, 1001)], [(0, {(0,) * 120: 1}, INF)])
    assert minimise(*small_tables(problem), Budget()).bound == 1000


def test_missing_bounds_are_derived():
    row = (-INF, {(0,): 1, (1,): 1}, 7)
    assert_solved(integer_problem({(0, 1): -1}, [(0, INF)] * 2, [row]), -12)


def test_the_time_limit():
    results = solve_root(integer_problem(*sparse_parts(1)), time_limit=0)
    assert results.termination_condition == TerminationCondition.maxTimeLimit


@pytest.mark.parametrize(
    "problem",
    [
        problem_of({(0, 1): 1}, [(0, 1)] * 2, integer=[0]),
        integer_problem({(0, 1): 1}, [(0, INF)] * 2),
        integer_problem({(0, 1): 1}, [(0, 10**4)] * 2),
        integer_problem(dict.fromkeys(combinations(range(30), 2), 1), [(0, 1)] * 30),
        integer_problem(dict.fromkeys(combinations(range(21), 4), 1), [(0, 1)] * 21),
    ],
    ids=["continuous", "unbounded", "many values", "wide", "many terms"],
)
def test_other_problems_are_left_to_the_cuts(problem):
    assert small_tables(problem) is None
