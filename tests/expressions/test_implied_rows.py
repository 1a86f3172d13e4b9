"""Implied rows hold at feasible points, and close convex models without a tree."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

from pyomo_polycuts.expressions.rewrites import registry
from pyomo_polycuts.plugins.extraction import extract
from tests.support.surrogates import is_closed, solve

COUNT = 6


def log_sum_exp(random):
    rows = random.normal(size=(8, COUNT)).tolist()
    return (-3, 3), lambda f, x: (
        f.log(0.5 + sum(f.exp(sum(a * x[j] for j, a in enumerate(row))) for row in rows)),
        sum(x[j] for j in range(COUNT)) + 1,
    )


def geometric_means(random):
    shares, prices = (
        random.uniform(0.15, 0.33, COUNT).tolist(),
        random.uniform(1, 3, COUNT).tolist(),
    )
    return (0, 10), lambda f, x: (
        -sum(x[j] ** shares[j] * x[j - 1] ** 0.6 for j in range(1, COUNT))
        - (x[0] * x[2] * x[4]) ** (1 / 3),
        sum(p * x[j] for j, p in enumerate(prices)) - 20,
    )


def negative_powers(random):
    weights = random.uniform(1, 3, COUNT).tolist()
    return (0.1, 10), lambda f, x: (
        sum(weights[j] / (x[j] * x[j - 1]) + x[j] ** -0.7 / x[0] for j in range(1, COUNT)),
        sum(x[j] for j in range(COUNT)) + (x[0] - x[1]) ** 2 - 8,
    )


def posynomials(random):
    powers = random.uniform(-1.5, 1.5, (2, COUNT)).tolist()
    return (0.1, 10), lambda f, x: (
        sum(x[j] ** powers[0][j] * x[j - 1] ** powers[1][j] + x[j] * x[0] for j in range(1, COUNT)),
        x[0] + x[1] * x[2] ** 0.5 + 2 / x[3] - x[4] * x[5],
    )


def jumps(random):
    a, b = random.uniform(-1, 1, 2).tolist()
    return (-3, 3), lambda f, x: (f.floor(x[0] + a) + f.Expr_if(x[1] <= b, x[2], x[3]), x[4] - x[5])


CASES = {
    "jump_rows": jumps,
    "log_sum_exp_rows": log_sum_exp,
    "geometric_mean_rows": geometric_means,
    "negative_power_rows": negative_powers,
    "geometric_program_rows": posynomials,
}


def built(name, seed):
    bounds, functions = CASES[name](np.random.default_rng(seed))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(COUNT), bounds=bounds)
    cost, row = functions(pyo, model.x)
    model.cost, model.row = pyo.Objective(expr=cost), pyo.Constraint(expr=row <= 0)
    return model, bounds, functions


def test_every_implication_has_a_case():
    assert set(CASES) == {implication.__name__ for implication in registry.IMPLICATIONS}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CASES)
def test_the_rows_hold_at_feasible_points(name, seed, monkeypatch):
    monkeypatch.setattr(registry, "IMPLICATIONS", [getattr(registry, name)])
    model, (low, high), _ = built(name, seed)
    rewritten = registry.rewritten(extract(model).restatement.model)
    random, checked = np.random.default_rng(seed), 0
    assert len(rewritten.sides) > 1
    for shares in random.uniform(-0.1, 1.1, (400, COUNT)).clip(0, 1) ** 3:
        values = rewritten.graph.outputs(rewritten.graph.symbols(low + (high - low) * shares))
        misses = rewritten.sides.excess(values[1:])
        assert misses[0] > 0 or (misses <= 1e-13).all()
        checked += misses[0] <= 0
    assert checked > 10


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", list(CASES)[1:])
def test_convex_models_need_no_tree(name, seed):
    model, (low, high), functions = built(name, seed)
    row = {"type": "ineq", "fun": lambda x: -functions(np, x)[1]}
    bounds = [(low + 1e-12, high)] * COUNT
    local = minimize(lambda x: functions(np, x)[0], np.ones(COUNT), bounds=bounds, constraints=row)
    results = solve(model, node_limit=30)
    assert is_closed(results)
    assert results.objective_bound <= local.fun + 1e-5
    assert results.incumbent_objective == pytest.approx(local.fun, rel=1e-3, abs=1e-3)


def exported_program(seed):
    """A geometric program as GAMS exports it, with one row that is not convex."""
    random = np.random.default_rng(seed)
    powers = random.uniform(-1.5, 1.5, (5, 3, COUNT)).round(2).tolist()

    def posynomial(f, x, k):
        return sum(
            np.prod([f.exp(a * f.log(x[j])) for j, a in enumerate(term)]) for term in powers[k]
        )

    model = pyo.ConcreteModel()
    model.x, model.value = pyo.Var(range(COUNT), bounds=(0.1, 10)), pyo.Var()
    model.cost = pyo.Objective(expr=model.value)
    model.definition = pyo.Constraint(expr=model.value == posynomial(pyo, model.x, 0))
    model.rows = pyo.Constraint(range(1, 5), rule=lambda m, k: posynomial(pyo, m.x, k) <= 4)
    model.reversed = pyo.Constraint(expr=posynomial(pyo, model.x, 1) >= 1e-6)
    return model, lambda logs: np.array([posynomial(np, np.exp(logs), k) for k in range(5)])


@pytest.mark.parametrize("seed", range(4))
def test_an_exported_geometric_program_needs_no_tree(seed):
    model, values = exported_program(seed)
    local = minimize(
        lambda logs: np.log(values(logs)[0]),
        np.zeros(COUNT),
        bounds=[np.log([0.1, 10])] * COUNT,
        constraints={"type": "ineq", "fun": lambda logs: np.log(4 / values(logs)[1:])},
        tol=1e-12,
    )
    results = solve(model, node_limit=30)
    assert is_closed(results)
    assert results.objective_bound <= np.exp(local.fun) * (1 + 1e-7)
    assert results.incumbent_objective == pytest.approx(np.exp(local.fun), rel=1e-3, abs=1e-5)
