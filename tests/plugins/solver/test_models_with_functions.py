"""Functions in the solver: domains and their notes, duals, callbacks and ``polycuts.relax``."""

import math
import re

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError
from tests.support.function_models import function_model

exp, log, sqrt = pyo.exp, pyo.log, pyo.sqrt


def model_with(cost, x, y=(1, 2), row=None, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=x, domain=domain), pyo.Var(bounds=y)
    m.cost = pyo.Objective(expr=cost(m.x, m.y))
    if row:
        m.row = pyo.Constraint(expr=row(m.x, m.y))
    return m


def solve(m, **options):
    return SolverFactory("polycuts").solve(m, time_limit=5, **options)


def domain_notes(results):
    return [note for note in results.extra_info.notes if "undefined" in note]


@pytest.mark.parametrize(
    ("m", "optimum", "named"),
    [
        (model_with(lambda x, y: x + sqrt(x), (-3, 3)), 0, "root.*'cost'"),
        (model_with(lambda x, y: x + (x - y) ** 0.6, (-3, 3)), 1, "fractional power.*'cost'"),
        (model_with(lambda x, y: x - log(x), (-3, 3)), 1, "logarithm.*'cost'"),
        (model_with(lambda x, y: x + 0 * log(x - 1), (-3, 3), domain=pyo.Integers), 2, "'cost'"),
        (model_with(lambda x, y: x * log(x) + x, (0, 4), domain=pyo.Integers), 1, "logarithm"),
        (
            model_with(lambda x, y: x + y, (0, 4), (0, 2), lambda x, y: y / x <= 3, pyo.Integers),
            1,
            "division.*'row'",
        ),
        (
            model_with(lambda x, y: x**2 + y**2, (-1.4, 9), (-9, 9), lambda x, y: y == 2 / x),
            4,
            "division.*'row'",
        ),
        (model_with(lambda x, y: y / (x - 1), (-3, 3), domain=pyo.Integers), -2, "division"),
        (model_with(lambda x, y: sqrt(x - 1) + y, (1, 3)), 1, None),
        (model_with(lambda x, y: (x - 1) ** y + y, (1, 3)), 1, None),
        (model_with(lambda x, y: x**y - y / 2, (0, 1), domain=pyo.Binary), -1, None),
        (model_with(lambda x, y: x**y + y, (0, 0)), 1, None),
    ],
)
def test_undefined_points_are_not_feasible(m, optimum, named):
    results = solve(m)
    assert results.solution_status.name == "optimal"
    assert results.objective_bound == pytest.approx(optimum, abs=1e-3)
    assert pyo.value(m.cost) == pytest.approx(results.incumbent_objective, abs=1e-9)
    assert len(domain_notes(results)) == bool(named)
    assert all(re.search(named, note) for note in domain_notes(results))


@pytest.mark.parametrize(
    ("cost", "x"),
    [
        (lambda x, y: sqrt(x) + y, (-2, -1)),
        (lambda x, y: log(x) ** 2 * y, (-2, 0)),
        (lambda x, y: y / x, (0, 0)),
        (lambda x, y: y / (x / x - 1), (1, 2)),
    ],
)
def test_a_model_that_is_undefined_everywhere_is_infeasible(cost, x):
    results = solve(model_with(cost, x))
    assert results.termination_condition.name == "provenInfeasible"
    assert domain_notes(results)


@pytest.mark.parametrize(
    ("cost", "x"),
    [
        (lambda x, y: log(x) + y, (0, 1)),
        (lambda x, y: y / x, (-1, 1)),
        (lambda x, y: pyo.tan(x), (1, 2)),
    ],
)
def test_no_bound_is_invented_beside_a_pole(cost, x):
    m = model_with(cost, x)
    results = solve(m, node_limit=5)
    assert results.objective_bound == -math.inf
    assert pyo.value(m.cost) == pytest.approx(results.incumbent_objective)
    assert "'cost'" in domain_notes(results)[0]


def test_a_point_whose_sum_is_zero_up_to_rounding_is_not_returned():
    m = model_with(lambda x, y: log(-y + 0.3 * x + 2), (0.5, 1), (0, 3))
    m.x.value, m.y.value = 0.5, 2.15
    results = solve(m, node_limit=50)
    assert pyo.value(m.cost) == pytest.approx(results.incumbent_objective, abs=0.1)


@pytest.mark.parametrize(
    ("cost", "optimum"),
    [(lambda x, y: x**y, -8), (lambda x, y: (-2) ** y + x, -10), (lambda x, y: -(x**y), -4)],
)
def test_a_negative_base_has_powers_at_whole_exponents(cost, optimum):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-2, 1)), pyo.Var(bounds=(0.5, 3.5))
    model.cost = pyo.Objective(expr=cost(model.x, model.y))
    results = solve(model)
    assert results.objective_bound <= optimum == pytest.approx(pyo.value(model.cost), rel=1e-4)
    assert results.objective_bound == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize(
    ("cost", "body", "side", "rate"),
    [
        (lambda x, y: x + y, lambda x, y: log(x), 1, math.e),
        (lambda x, y: x**0.6 + y, lambda x, y: x, 2, 0.6 * 2**-0.4),
        (lambda x, y: x + y, lambda x, y: sqrt(x) / y, 2, 4),
        (lambda x, y: 2 * abs(x - y) + x, lambda x, y: y, 1.5, 1),
        (lambda x, y: 2 * abs(x - 3) + y, lambda x, y: y - x, -1.5, 1),
        (lambda x, y: 2 * abs(3 - x) + y, lambda x, y: y + x, 4.5, 1),
    ],
)
def test_duals(cost, body, side, rate):
    m = model_with(cost, (0.5, 9), row=lambda x, y: body(x, y) >= side)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    solve(m)
    assert dict(m.dual) == {m.row: pytest.approx(rate, rel=1e-3)}
    assert m.rc[m.x] == pytest.approx(0, abs=1e-3)


def test_a_callback_sees_and_cuts_the_models_own_variables():
    m, seen = model_with(lambda x, y: pyo.sin(3 * x) * y + x / y, (0, 6)), []

    def on_round(state):
        seen.append((state.bound, {v.name for v in state.point}))
        state.add_cut(m.x * m.y <= 5)

    results = solve(m, callback=on_round)
    optimum = 2 * math.sin(angle := 2 * math.pi - math.acos(-1 / 12)) + angle / 6
    assert results.incumbent_objective == pytest.approx(optimum, rel=2e-4)
    assert seen and all(bound <= optimum + 1e-6 and names == {"x", "y"} for bound, names in seen)
    with pytest.raises(PolycutsError, match="cut at position 0 has an exponential"):
        solve(m, callback=lambda state: state.add_cut(exp(m.x) <= 9))


@pytest.mark.parametrize("seed", [0, 2, 8, 9, 14, 20, 24])
def test_relax_keeps_a_feasible_point(seed):
    _, model = function_model(seed)
    m = pyo.TransformationFactory("polycuts.relax").create_using(model.in_pyomo(), time_limit=5)
    assert all(
        row.body.polynomial_degree() <= 1
        for row in m.component_data_objects(pyo.Constraint, active=True)
    )
    for x, value in zip(m.x.values(), model.planted.tolist(), strict=True):
        x.fix(value)
    cost = model.values(model.planted)[0]
    assert SolverFactory("highs").solve(m).incumbent_objective <= cost + 1e-6 * (1 + abs(cost))


def test_a_wave_times_a_variable_without_any_row():
    results = solve(model_with(lambda x, y: log(y) + y * pyo.cos(x / 4 - 0.5), (-3, 0), (0.25, 8)))
    assert results.objective_bound == pytest.approx(math.log(0.25) + math.cos(1.25) / 4, rel=2e-4)


def test_relax_is_tight_for_a_convex_model():
    m = model_with(lambda x, y: exp(x) - 2 * x - log(y), (0, 3))
    pyo.TransformationFactory("polycuts.relax").apply_to(m, time_limit=5)
    bound = SolverFactory("highs").solve(m).incumbent_objective
    assert 0 <= 2 - 3 * math.log(2) - bound < 1e-3
