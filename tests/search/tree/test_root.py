"""The root's answers against the true optimum."""

from dataclasses import replace

import numpy as np
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition

from pyomo_polycuts.cuts.families import FAMILIES
from tests.support.differential import only_points_above
from tests.support.oracles import brute_force, scip_optimum
from tests.support.problems import INF, problem_of, random_problem
from tests.support.solving import solve_root


def assert_valid(results, optimum):
    slack = 1e-5 * (1 + abs(optimum)) if optimum < INF else 0
    assert results.objective_bound <= optimum + slack
    if results.incumbent_objective is not None:
        assert results.incumbent_objective >= optimum - slack
    match results.termination_condition:
        case TerminationCondition.convergenceCriteriaSatisfied:
            assert results.incumbent_objective == pytest.approx(optimum, rel=2e-4, abs=1e-5)
        case TerminationCondition.provenInfeasible:
            assert optimum == INF
        case other:
            assert other is TerminationCondition.iterationLimit


def assert_valid_with_poor_points(problem, optimum, **options):
    """The reported bound never passes the incumbent, so an optimal one hides an invalid bound."""
    assert_valid(solve_root(problem, **options), optimum)
    with only_points_above(optimum + 0.1):
        assert_valid(solve_root(problem, **options), optimum)


def with_raised_sides(problem, seed):
    """The problem with its lower sides raised, which leaves some infeasible."""
    sides = problem.sides
    lower = np.minimum(sides.lower + 2 * (seed % 3), sides.upper)
    return replace(problem, sides=replace(sides, lower=lower))


@pytest.mark.parametrize("seed", range(12))
def test_against_scip(seed):
    problem = with_raised_sides(
        random_problem(seed, 2 + seed % 2, count=3, equation=seed % 4 == 0)[0], seed
    )
    assert_valid_with_poor_points(problem, scip_optimum(problem))


@pytest.mark.parametrize("seed", range(12))
def test_against_enumeration(seed):
    problem = with_raised_sides(
        random_problem(seed, 2 + seed % 2, ["binary", "integer"], 4)[0], seed
    )
    cuts = FAMILIES[seed % 2 :]
    assert_valid_with_poor_points(problem, brute_force(problem), cuts=cuts)


def test_infeasibility_that_intervals_miss_is_proven():
    disc = (-INF, {(0, 0): 1, (0, 1): -2, (1, 1): 1}, -0.1)
    results = solve_root(problem_of({(0,): 1}, [(-5, 5)] * 2, [disc]))
    assert results.termination_condition is TerminationCondition.provenInfeasible


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (problem_of({(): 2}, []), 2),
        (problem_of({(0, 0): 1, (0,): -2000}, [(-INF, INF)]), -1e6),
        (problem_of({(0, 1): 1e16}, [(-1e-8, 1e-8)] * 2), -1),
        (problem_of({(0,): 1, (1,): 1}, [(0, INF)] * 2, [(4e9, {(0, 1): 1e9}, INF)]), 4),
    ],
)
def test_awkward_problems_close(problem, optimum):
    results = solve_root(problem)
    assert_valid(results, optimum)
    assert results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
