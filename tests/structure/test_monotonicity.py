"""Which halves of definitions matter, and the convexity that follows from it."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction

from pyomo_polycuts.expressions.choices import well_conditioned
from pyomo_polycuts.plugins.extraction import extract
from pyomo_polycuts.presolve.reductions import presolve
from pyomo_polycuts.search.schedule import predict_method
from pyomo_polycuts.structure.monotonicity import one_sided

pytestmark = pytest.mark.usefixtures("no_first_tree")

exp, log, sqrt = pyo.exp, pyo.log, pyo.sqrt
CONVEX_METHODS = ("tangent cuts", "mixed-integer linear programming")


def model_with(cost, row=None):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 3)), pyo.Var(bounds=(0.5, 4))
    m.cost = pyo.Objective(expr=cost(m.x, m.y))
    if row:
        m.row = pyo.Constraint(expr=row(m.x, m.y))
    return m


def method(m):
    return predict_method(presolve(extract(m, well_conditioned).problem).problem)


def norm(x, y):
    return sqrt(x**2 + y**2)


@pytest.mark.parametrize(
    ("cost", "row", "kept"),
    [
        (norm, None, (True, False)),
        (lambda x, y: -norm(x, y), None, (False, True)),
        (lambda x, y: x, lambda x, y: norm(x, y) <= 2, (True, False)),
        (lambda x, y: x, lambda x, y: norm(x, y) == 2, (True, True)),
        (norm, lambda x, y: norm(x, y) >= 2, (True, True)),
        (lambda x, y: exp(norm(x, y)), None, (True, False)),
        (lambda x, y: pyo.sin(norm(x, y)), None, (True, True)),
        (lambda x, y: x * norm(x, y), None, (True, True)),
    ],
)
def test_the_halves_of_a_root_that_stay(cost, row, kept):
    """The halves of r**2 - x**2 - y**2 = 0."""
    problem = extract(model_with(cost, row)).problem
    sides, definition = one_sided(problem).sides, np.flatnonzero(problem.rows.degrees == 2)
    assert (*np.isfinite(sides.lower[definition]), *np.isfinite(sides.upper[definition])) == kept
    assert (sides.lower <= problem.sides.lower).all() and (sides.upper >= problem.sides.upper).all()


def test_the_users_equations_stay_whole():
    problem = extract(model_with(lambda x, y: y, lambda x, y: y == x**2)).problem
    assert one_sided(problem) is problem


CONVEX = {
    "norm": lambda x, y: norm(x - 1, y + x) + x / 2,
    "exp of a square": lambda x, y: exp((x - y) ** 2 / 8) + x,
    "log of a concave sum": lambda x, y: -log(20 - x**2 - y**2) - y,
    "square over a variable": lambda x, y: (x**2) / y + y - x,
    "reciprocal of a root": lambda x, y: 4 / sqrt(y) + y + x,
    "square of a convex function": lambda x, y: exp(x) ** 2 - x - y**0.6,
    "entropy": lambda x, y: y * log(y) + abs(x - y),
    "perspective": lambda x, y: y * exp(x / y) - 2 * x,
}


@pytest.mark.parametrize("cost", CONVEX.values(), ids=CONVEX)
def test_convex_compositions_need_no_spatial_engine(cost):
    m = model_with(cost)
    results = SolverFactory("polycuts").solve(m, time_limit=5)
    assert results.extra_info.method == "tangent cuts"
    assert results.solution_status.name == "optimal"
    points = np.random.default_rng(0).uniform((-2, 0.5), (3, 3.2), (500, 2)).tolist()
    assert results.objective_bound <= min(cost(x, y) for x, y in points)


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y: -norm(x, y),
        lambda x, y: exp(-(x**2)) + y,
        lambda x, y: log(1 + x**2) + y,
        lambda x, y: pyo.tanh(x) + y,
        lambda x, y: x / y,
        lambda x, y: -abs(x) + y,
        lambda x, y: (exp(x) - 2) ** 2 + y,
    ],
)
def test_other_compositions_are_not_taken_for_convex(cost):
    assert method(model_with(cost)) not in CONVEX_METHODS


@pytest.mark.parametrize(
    ("far", "optimum"),
    [
        (lambda x, y: (x - 4) ** 2 + (y - 2) ** 2 <= 1, 6 + math.sqrt(2)),
        (lambda x, y: exp(x) + exp(y) <= 20, 2 * math.log(10)),
        (lambda x, y: y <= 4 * log(1 + x) - 2 * x + 2, 4 * math.log(4) - 1),
        (lambda x, y: sqrt(x**2 + y**2 + 1) <= 3, 4),
        (lambda x, y: norm(x - 4, y - 2) <= 1, 6 + math.sqrt(2)),
    ],
)
def test_hull_reformulations_of_convex_disjuncts(far, optimum):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(0, 6))
    m.either = Disjunction(expr=[[(m.x - 1) ** 2 + (m.y - 1) ** 2 <= 1], [far(m.x, m.y)]])
    m.cost = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    assert method(m) in CONVEX_METHODS
    results = SolverFactory("polycuts").solve(m, time_limit=5)
    assert results.incumbent_objective == pytest.approx(optimum, rel=2e-4)
    assert results.objective_bound == pytest.approx(optimum, rel=2e-4)
