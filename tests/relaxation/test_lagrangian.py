"""The bound from multipliers holds for any, and is tight for those of a convex optimum."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts.algebra.links import Call, Links
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.kernels.functions.exp import Exp
from pyomo_polycuts.relaxation.lagrangian import lagrangian_bound
from tests.support.problems import INF, KINDS, problem_of, random_problem, sample_box
from tests.support.solving import model_of

pytestmark = pytest.mark.usefixtures("no_first_tree")

METHOD = "local solve with multipliers"


def test_any_multipliers_at_any_point_give_a_valid_bound():
    finite = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        problem, points = random_problem(seed, 2, list(KINDS), equation=seed % 2)
        squares = {(j, j): random.uniform(0, 5) for j in range(problem.variable_count)}
        problem = replace(problem, objective=problem.objective + Polynomials.from_dicts([squares]))
        best = min(points, key=problem.value)
        for point in (best, sample_box(random, problem.box, False, 1)[0]):
            bound = lagrangian_bound(problem, point, random.normal(size=len(problem.rows)) / 2)
            assert bound.value <= problem.value(best)
            finite += bound.value > -INF
    assert finite > 30


def test_the_bound_covers_points_that_use_the_slack():
    problem = replace(problem_of({(0, 0): 1}, [(-INF, INF)], [(1, {(0,): 1}, INF)]), slack=1e-3)
    bound = lagrangian_bound(problem, np.ones(1), np.array([2.0])).value
    assert 0.997 < bound <= 0.999**2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_link_counts_only_where_it_is_convex_as_weighted(sign):
    """The cost is sign (exp(x) - x), which is stationary at zero."""
    problem = problem_of({(1,): sign, (0,): -sign}, [(-1, 1), (0, 3)])
    problem = replace(problem, links=Links.of([1], [Call(Exp(), 0.0, 0)]))
    bound = lagrangian_bound(problem, np.array([0.0, 1.0]), np.array([1.0 * sign])).value
    assert 1 - 1e-9 < bound <= 1 if sign > 0 else bound <= 1 - np.e


def banded(seed, count=45):
    """An indefinite matrix, and its form as a polynomial."""
    random = np.random.default_rng(seed)
    diagonal, beside = random.normal(size=count), random.normal(size=count - 1)
    form = {(j, j): a for j, a in enumerate(diagonal)}
    form |= {(j, j + 1): 2 * a for j, a in enumerate(beside)}
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1), form


def test_the_engine_closes_a_convex_problem_without_a_node():
    matrix, form = banded(0)
    count, shift = len(matrix), 0.1 - np.linalg.eigvalsh(matrix)[0]
    form |= {(j, j): form[j, j] + shift for j in range(count)}
    row = (1, {(j,): 1 for j in range(count)}, 1)
    model = model_of(problem_of(form, [(-INF, INF)] * count, [row]))
    results = SolverFactory("polycuts").solve(model)
    optimum = 1 / np.linalg.solve(matrix + shift * np.eye(count), np.ones(count)).sum()
    assert (results.extra_info.method, results.extra_info.nodes) == (METHOD, 0)
    assert optimum - 1e-6 < results.objective_bound <= optimum


@pytest.mark.parametrize("place", [0, -1])
def test_the_engine_proves_only_the_least_stationary_point_of_a_sphere(place):
    matrix, form = banded(1)
    (values, vectors), count = np.linalg.eigh(matrix), len(matrix)
    row = (1, {(j, j): 1 for j in range(count)}, 1)
    problem = problem_of(form, [(-2, 2)] * count, [row])
    bound = lagrangian_bound(problem, vectors[:, place], values[[place]]).value
    assert values[0] - 1e-6 < bound <= values[0] if place == 0 else bound == -INF


def test_the_engine_takes_a_problem_whose_only_curves_are_links():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(45), bounds=(-5, 5))
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 45)
    model.cost = pyo.Objective(expr=sum(map(pyo.exp, model.x.values())))
    results = SolverFactory("polycuts").solve(model)
    assert results.extra_info.method == METHOD
    assert 45 * np.e - 1e-2 < results.objective_bound <= 45 * np.e
