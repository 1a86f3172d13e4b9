"""Models at poles, at the ends of domains, at large values and along unbounded variables."""

import math
from itertools import pairwise

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.environ import cos, cosh, exp, log, log10, sin, sinh, sqrt

from pyomo_polycuts import PolycutsError
from tests.support.edge_models import outcome

FREE, POSITIVE, FROM_ONE = (None, None), (0, None), (1, None)
#: The monthly payment that clears 200,000 in 30 years at 0.5% a month.
PAYMENT = 2e5 * 0.005 / (1 - 1.005**-360)


def whole(lower, upper):
    return lower, upper, pyo.Integers


def model_of(build, *domains):
    """``build`` gives the objective and then the rows."""
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(len(domains))), pyo.ConstraintList()
    for variable, (lower, upper, *kind) in zip(model.x.values(), domains, strict=True):
        variable.domain, variable.bounds = kind[0] if kind else pyo.Reals, (lower, upper)
    cost, *rows = build(*model.x.values())
    model.cost = pyo.Objective(expr=cost)
    for row in rows:
        model.rows.add(row)
    return model


def solved(model, node_limit=3000):
    """The results, whose point Pyomo must bear out."""
    results = SolverFactory("polycuts").solve(
        model,
        node_limit=node_limit,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
        assert pyo.value(model.cost) == results.incumbent_objective
        for row in model.rows.values():
            assert row.slack() >= -1e-6 * max(1, abs(row.lb or 0), abs(row.ub or 0))
    return results


def repeated(step, value, count):
    for _ in range(count):
        value = step(value)
    return value


OPTIMA = {
    "quotient at one": (
        lambda a, b: [b - a, log(1 - a / b) <= 0],
        whole(98, 104),
        whole(90, 110),
        1,
    ),
    "pole of a power": (lambda n: [1 / (3**n - 27)], whole(0, 9), -1 / 18),
    "pole of a decimal logarithm": (lambda n: [n, 1 / (log10(n) - 3) >= 0], whole(1, 2000), 1001),
    "whole pole in a row": (lambda n: [n + 20 / (1 - 5 / n), n >= 5], whole(1, 60), 45),
    "logarithm of a half": (lambda n: [log(0.25 * n - 0.5) + n], whole(0, 40), 3 - math.log(4)),
    "root at its end": (lambda n: [sqrt(98 / n - 2) - n], whole(1, 70), -49),
    "pole at a bound": (lambda x: [x + 9 / (x - 7)], (7, 40), 13),
    "pole at a rounded bound": (lambda x: [1 / (1 - x / 10) - x], (0, 10), 2 * 10**0.5 - 10),
    "pole at a row": (lambda x: [x + 9 / (x - 7), x >= 7], (0, 40), 13),
    "pole at a capacity": (lambda x, c: [x / (c - x) + c, x <= c], (4, 9), (0, 30), 8),
    "infimum at a pole": (
        lambda x, n: [x - n / 2, log10((x + n) / 2 - 1) <= -2],
        (1, 9),
        whole(1, 9),
        0.5,
    ),
    "sinh over its argument": (lambda x: [x - sinh(x) / x], (1e-18, 1e-9), -1),
    "exact power": (lambda n, y: [n, y == 5**n, y >= 1e14], whole(0, 22), POSITIVE, 21),
    "exact cube": (lambda n, y: [n, y == n**3, y >= 1e14], whole(0, 1e5), POSITIVE, 46416),
    "large whole result": (
        lambda n, y: [n, y == 3**n, y >= 1e14],
        whole(0, 33),
        whole(0, None),
        30,
    ),
    "chain of large values": (
        lambda n, y, z: [n, y == 3**n / 7, z == 2 * y + 1, z >= 1e14],
        whole(0, 40),
        POSITIVE,
        FREE,
        31,
    ),
    "odd high power": (lambda x: [x**301 - x], (-1, 2), 301 ** (-301 / 300) - 301 ** (-1 / 300)),
    "annuity": (lambda r: [-1e3 * r, 2e5 * r / (1 - (1 + r) ** -360) <= PAYMENT], (1e-4, 0.02), -5),
    "loan in a loop": (
        lambda r: [-1e3 * r, repeated(lambda debt: debt * (1 + r) - PAYMENT, 2e5, 360) <= 0],
        (0, 0.02),
        -5,
    ),
    "growth as a product": (
        lambda r: [1e3 * r, math.prod([1 + r] * 360) >= 1.005**360],
        (0, 0.1),
        5,
    ),
    "large logarithm": (lambda x: [x, log(2 * x) >= 60], FROM_ONE, math.exp(60) / 2),
    "large root": (lambda x: [x, sqrt(x) >= 1e7], POSITIVE, 1e14),
    "wide cosh": (lambda x: [cosh(x) - x], (-800, 800), 2**0.5 - math.asinh(1)),
    "far waves": (lambda t: [sin(t) + cos(2 * t) / 2], (1.7e12, 1.7e12 + 7), -1.5),
    "level linear ray": (
        lambda x, y, z: [y - x + (z - 3) ** 2, 3 * y >= 3 * x],
        FREE,
        FREE,
        FREE,
        0,
    ),
    "singular square": (lambda x, y: [x * x - 2 * x * y + y * y + x - y], FREE, FREE, -0.25),
    "free quartic": (lambda x: [x**4 - 2 * x**2], FREE, -1),
    "deep sines": (lambda x: [repeated(sin, x, 1500)], (0.5, 2), repeated(math.sin, 0.5, 1500)),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_found_and_proven(name):
    build, *domains, optimum = OPTIMA[name]
    results = solved(model_of(build, *domains))
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"
    assert results.incumbent_objective == pytest.approx(optimum, rel=2e-4, abs=2e-6)
    assert results.objective_bound <= optimum + 1e-9 * abs(optimum)


def test_a_domain_that_only_rounding_would_open_is_empty():
    results = solved(model_of(lambda x: [x, log(5**x - 25) <= 0], (0, 2)))
    assert results.termination_condition.name == "provenInfeasible"


def test_a_node_without_a_bound_does_not_end_the_search_for_points():
    results = solved(model_of(lambda x: [sin(x) / x], (-12, 9)))
    assert results.incumbent_objective == pytest.approx(-0.2172336, abs=1e-5)


@pytest.mark.parametrize(
    "build",
    [
        lambda x, y: [y - x - log(log(x + 2)), y >= x],
        lambda x, y: [y - x - 1e-7 * log(x), y >= x],
        lambda x, y: [3 * y - 7 * x - x**0.1, 3 * y == 7 * x],
        lambda x, y: [(x - y) ** 2 - log(x)],
        lambda x, y: [y - (1 + 1e-10) * x, y >= x],
    ],
)
@pytest.mark.parametrize("domain", [FROM_ONE, whole(1, None)])
def test_a_cost_that_falls_ever_more_slowly_gets_no_bound(build, domain):
    assert solved(model_of(build, FROM_ONE, domain), 100).objective_bound == -math.inf


def test_a_bound_covers_the_asymptote_of_a_cone():
    model = model_of(
        lambda x, y, z: [1e4 * (y - z), y * y >= x * x + 1, 3 * z == 3 * x], FREE, POSITIVE, FREE
    )
    assert solved(model, 100).objective_bound <= 0


@pytest.mark.parametrize(
    ("build", "is_unbounded"),
    [
        (lambda y, x, z: [(z - x) * y, 1e-4 * x <= 1e-4 * z], False),
        (lambda y, x, z: [-x * y + z, x**4 + (z - 1) ** 4 <= 0], False),
        (lambda y, x, z: [z - y, x * y <= 1, x**3 >= 1e-9], False),
        (lambda y, x, z: [-y, x * z >= 1e-9, x + z <= 0], False),
        (lambda y, x, z: [-y, (x - z) * y + 1e-17 * y <= 3e-17, x == z], False),
        (lambda y, x, z: [z - x * y, x * x + z == 2], True),
        (lambda y, x, z: [z - x * y, exp(x) == 2], True),
    ],
)
def test_unbounded_needs_a_ray_from_a_proven_point(build, is_unbounded):
    results = solved(model_of(build, POSITIVE, (0, 3), (0, 1)), 100)
    assert (results.termination_condition.name == "unbounded") == is_unbounded


def test_a_tiny_concave_square_among_free_variables_leaves_no_bound():
    def build(*x):
        return [sum((a - b) ** 2 for a, b in pairwise(x)) - 1e-11 * x[0] ** 2]

    assert solved(model_of(build, *[FREE] * 45), 1).objective_bound == -math.inf


def test_the_bound_covers_points_that_overflow():
    model = model_of(lambda x: [x + 1 / (1 + exp(-100 * x))], (-10, 10))
    assert solved(model, 200).objective_bound <= -10


def test_nesting_past_the_limit_is_refused():
    with pytest.raises(PolycutsError, match="Objective 'cost' nests functions more than 5,000"):
        solved(model_of(lambda x: [repeated(cos, x, 5001)], (0, 1)))


@pytest.mark.parametrize("seed", range(80))
def test_random_edges_agree_with_enumeration(seed):
    result = outcome(seed, None, node_limit=1000 if seed % 4 < 2 else 60)
    assert result.verdict != "wrong", result.details
