import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts import PolycutsError
from tests.support.enumeration import Case, banded_case, check_guarantees, optimum, transformed
from tests.support.problems import INF, MODERATE

SCHEMES = pytest.mark.parametrize("scheme", ["relaxation", "floor", "hull"])
UNIT = (0, 1, False)


@SCHEMES
@pytest.mark.parametrize("seed", range(12))
def test_epsilon_is_kept(seed, scheme):
    case = banded_case(seed, MODERATE, 4, band=2)
    epsilon = 0.02 if scheme == "relaxation" else 0.2
    milp, report = transformed("digitize", case.model(), epsilon=epsilon, scheme=scheme)
    check_guarantees(case, milp, report, epsilon, scheme != "floor")


@SCHEMES
@pytest.mark.parametrize("seed", range(8))
def test_the_report_holds_with_some_variables(seed, scheme):
    case = banded_case(seed, MODERATE, 4, band=3, degree=4)
    model = case.model()
    chosen = [model.x[1], model.x[2]]
    milp, report = transformed("digitize", model, digits=2, scheme=scheme, variables=chosen)
    check_guarantees(case, milp, report, None, scheme != "floor")


@pytest.mark.parametrize("seed", range(8))
def test_relaxation_keeps_every_feasible_point(seed):
    case = banded_case(seed, MODERATE, 4, band=3)
    milp, _ = transformed("digitize", case.model(), digits=2)
    feasible = case.feasible()
    for index in np.random.default_rng(seed).integers(len(feasible), size=2):
        for variable, value in zip(milp.x.values(), feasible[index], strict=True):
            variable.bounds = (value, value)
        assert case.sign * optimum(milp) <= case.cost(feasible[index]) + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_integer_products_are_exact(seed):
    case = banded_case(seed, ("binary", "two_valued", "integer"), 5)
    milp, report = transformed("digitize", case.model())
    assert case.sign * optimum(milp) == pytest.approx(
        min(map(case.cost, case.feasible())), abs=1e-4
    )
    assert report.digits == report.objective_tolerance == max(report.tolerances.values()) == 0


def test_size_is_linear_in_digits_and_degree():
    model = Case([UNIT] * 6, {tuple(range(6)): 1}, [], 1).model()
    assert transformed("digitize", model, digits=20)[1].size == 6 * 21 + 5 * 22


def test_missing_bounds_are_derived_or_named():
    kinds, objective = [(0, INF, False)] * 2, {(0, 1): 1}
    model = Case(kinds, objective, [(-INF, {(0,): 1, (1,): 1}, 4)], -1).model()
    assert 4 - 1e-6 <= optimum(transformed("digitize", model, digits=5)[0]) <= 4.13
    model.rows.deactivate()
    with pytest.raises(PolycutsError, match=r"No finite bounds.*x\[0\], x\[1\]"):
        transformed("digitize", model, digits=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "epsilon or digits"),
        ({"epsilon": 1e-12}, "digits would be lost"),
        ({"epsilon": 0.1, "variables": "x[0]"}, r"products of x\[1\]"),
        ({"digits": 2, "variables": [3]}, "Expected variables"),
        ({"digits": 0}, "from 1 to"),
    ],
)
def test_refusals_leave_the_model_alone(options, message):
    model = Case([UNIT] * 2, {(0, 1): 1, (1, 1): 1}, [], 1).model()
    with pytest.raises(PolycutsError, match=message):
        pyo.TransformationFactory("polycuts.digitize").apply_to(model, **options)
    assert model.cost.active and not model.component("polycuts_digits")


def test_variables_may_be_one_indexed_variable():
    model = Case([UNIT] * 2, {(0, 1): 1}, [], -1).model()
    assert transformed("digitize", model, digits=3, variables=model.x)[1].size == 2 * 4 + 5


def test_variables_may_be_a_slice():
    model = Case([UNIT] * 2, {(0, 1): 1}, [], -1).model()
    assert transformed("digitize", model, digits=3, variables=model.x[:])[1].size == 2 * 4 + 5


@SCHEMES
def test_an_integer_that_is_binary_by_a_derived_bound_stays_binary(scheme):
    row = (-INF, {(0, 0): 2, (1,): 1}, 5)
    model = Case([(0, INF, True), UNIT], {(0,): 1}, [row], -1).model()
    assert optimum(transformed("digitize", model, digits=3, scheme=scheme)[0]) == pytest.approx(1)


def test_crossed_sides_stay_infeasible():
    model = Case([(0, 2, False)] * 2, {(0,): 1}, [], 1).model()
    model.least = pyo.Param(initialize=3, mutable=True)
    model.rows.add((model.least, model.x[0] * model.x[1], 1))
    assert optimum(transformed("digitize", model, digits=3)[0]) is None


def test_products_that_cancel_leave_a_linear_model():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(bounds=(0, 2))
    line = (x + 1) ** 3 - x**3 - 3 * x**2
    model.least, model.cost = pyo.Constraint(expr=line >= 4), pyo.Objective(expr=line + x)
    assert optimum(transformed("digitize", model)[0]) == pytest.approx(5)


@pytest.mark.parametrize(("side", "value"), [(0, 0.5), (100, None)])
def test_a_row_may_be_constant_on_the_grid(side, value):
    """With one digit x is 0 or 1/2, and x**2 - x/2 is zero at both."""
    model = Case([UNIT], {(0,): 1}, [(side, {(0, 0): 1, (0,): -0.5}, side)], -1).model()
    binary, _ = transformed("digitize", model, digits=1, scheme="floor", linearize=False)
    assert optimum(binary) == value
