"""Duals and reduced costs are the rates at which the optimal value changes."""

import pyomo.environ as pyo
import pytest

from tests.plugins.models import hill, solve

DATA = {"disc": 2.0, "plane": 1.0, "slack": 9.0, "floor": 0.25, "define": 0.0}


def build(sign, objective, disc, plane, slack, floor, define):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(bounds=(0, 3))
    y = model.y = pyo.Var(bounds=(0, 3))
    w = model.w = pyo.Var(bounds=(floor, 3))
    v = model.v = pyo.Var(bounds=(-3, 3))
    model.disc = pyo.Constraint(expr=x**2 + 2 * y**2 <= disc)
    model.plane = pyo.Constraint(expr=v + x == plane)
    model.slack = pyo.Constraint(expr=x * y <= slack)
    cost = v**2 - x * y - 2 * x + w * (3 + y)
    if objective != "direct":
        z = model.z = pyo.Var()
        body = 2 * z - cost
        model.define = pyo.Constraint(expr=body == define if objective == "==" else body >= define)
        cost = z
    model.cost = pyo.Objective(expr=sign * cost, sense=sign)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize("objective", ["direct", "==", ">="])
@pytest.mark.parametrize("sign", [1, -1])
def test_against_finite_differences(sign, objective):
    def value(model):
        return solve(model, node_limit=1, rel_gap=1e-6).incumbent_objective

    model, step = build(sign, objective, **DATA), 1e-3
    base = value(model)
    rates = {row.name: dual for row, dual in model.dual.items()} | {"floor": model.rc[model.w]}
    assert len(rates) == (4 if objective == "direct" else 5)
    for name, rate in rates.items():
        moved = value(build(sign, objective, **DATA | {name: DATA[name] + step}))
        assert rate == pytest.approx((moved - base) / step, abs=5e-3), name
    assert model.rc[model.x] == pytest.approx(0, abs=1e-3)


def test_old_duals_do_not_survive_a_solve_without_a_point():
    model = hill()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory("polycuts").solve(model)
    assert model.dual[model.share] == pytest.approx(1, abs=1e-3)
    model.total = -1
    pyo.SolverFactory("polycuts").solve(model)
    assert not model.dual
