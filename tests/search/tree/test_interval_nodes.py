"""The interval tree and the LP's linear forms, against sampled points and under the aid."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts.algebra.known_point import LostPointError
from pyomo_polycuts.debugging import watching
from pyomo_polycuts.expressions.reduced_space import reduced_space
from pyomo_polycuts.plugins.extraction import extract
from pyomo_polycuts.relaxation.linear import form_rows
from pyomo_polycuts.search.engines import spatial
from pyomo_polycuts.search.strategies.race import StrategyPlan
from pyomo_polycuts.search.tree import interval_nodes
from tests.support.differential import only_points_above
from tests.support.surrogates import is_closed, solve, surrogate

NO_PLAN = StrategyPlan(lambda: None)


@pytest.fixture
def alone(monkeypatch, no_first_tree):
    monkeypatch.setattr(interval_nodes, "_STEPS_PER_VARIABLE", 0)
    for name in ("lp_tree", "moment_tree", "milp_rounds"):
        monkeypatch.setattr(spatial, name, lambda *_, **__: NO_PLAN)


def best_sample(model):
    points, costs = model.samples(np.random.default_rng(0))
    return model.named(points[:, costs.argmin()], costs.min()), costs.min()


@pytest.mark.parametrize("seed", range(24))
def test_the_tree_keeps_the_best_sample_and_closes(seed, alone):
    model = surrogate(seed)
    point, cost = best_sample(model)
    with watching(point), only_points_above(cost + 0.05):
        assert solve(model.in_pyomo(), node_limit=1500).objective_bound <= cost
    with watching(point):
        results = solve(model.in_pyomo(), node_limit=30_000)
    assert results.objective_bound <= cost
    assert results.incumbent_objective <= cost + 1e-3
    assert is_closed(results) or seed % 4 == 3, "Only poles may keep a gap open."


def on_a_curve():
    """Neither equation can be solved for a variable."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(-2, 2))
    x, y, z = model.x.values()
    model.sphere = pyo.Constraint(expr=x**2 + y**2 + z**2 == 2)
    model.saddle = pyo.Constraint(expr=pyo.sin(z) == pyo.sin(x**2 - y**2) / 2)
    model.cost = pyo.Objective(expr=pyo.exp(x) * pyo.sin(3 * y) + z * pyo.cos(x * y))
    return model


def test_interval_newton_closes_implicit_equations(alone):
    angles, radii = np.linspace(0, 2 * np.pi, 20001), np.full(20001, 2**0.5)
    for _ in range(100):
        z = np.arcsin(np.sin(radii**2 * np.cos(2 * angles)) / 2)
        radii = np.sqrt(2 - z**2)
    x, y = radii * np.cos(angles), radii * np.sin(angles)
    least = (np.exp(x) * np.sin(3 * y) + z * np.cos(x * y)).min()
    results = solve(on_a_curve(), node_limit=1000, tighten_bounds=False)
    assert is_closed(results)
    assert results.extra_info.method == "interval branch-and-bound"
    assert results.objective_bound <= least == pytest.approx(results.incumbent_objective, abs=1e-3)


def test_threads_share_the_tree(alone):
    model = surrogate(0)
    results = solve(model.in_pyomo(), threads=2, rel_gap=1e-7)
    assert is_closed(results)
    assert results.objective_bound <= best_sample(model)[1]


def test_layers_and_copies_are_not_branched_on():
    model = pyo.ConcreteModel()
    model.x, model.copy = pyo.Var(range(2), bounds=(-1, 1)), pyo.Var(bounds=(-1, 1))
    model.inner, model.outer = pyo.Var(range(4), bounds=(-9, 9)), pyo.Var(range(4), bounds=(-1, 1))
    model.rows = pyo.ConstraintList()
    model.rows.add(model.copy == model.x[0])
    for k in range(4):
        model.rows.add(model.inner[k] == (k - 1.5) * model.copy + model.x[1])
        model.rows.add((2 + model.x[1]) * model.outer[k] == pyo.tanh(model.inner[k]))
    model.cost = pyo.Objective(expr=sum(model.outer.values()))
    written = extract(model).restatement.model
    space = reduced_space(written, np.zeros(9), 8)
    assert sorted(written.names[j] for j in space.variables) == ["copy", "x[1]"]
    point = space.model_point(np.array([0.3, 0.3]))
    assert written.graph.outputs(written.graph.symbols(point))[1:] == pytest.approx(0, abs=1e-14)


def test_the_aid_names_a_faulty_interval_node(alone, monkeypatch):
    def with_narrower_sides(*arguments):
        space = reduced_space(*arguments)
        return replace(space, sides=space.sides.widened(-100.0))

    monkeypatch.setattr(interval_nodes, "reduced_space", with_narrower_sides)
    point, cost = best_sample(model := surrogate(4))
    with watching(point), only_points_above(cost + 1), pytest.raises(LostPointError, match="node"):
        solve(model.in_pyomo(), node_limit=200)


@pytest.fixture
def only_lps(monkeypatch):
    for name in ("interval_tree", "moment_tree", "milp_rounds"):
        monkeypatch.setattr(spatial, name, lambda *_, **__: NO_PLAN)


@pytest.mark.parametrize("seed", range(12))
def test_linear_forms_keep_the_best_sample(seed, only_lps, monkeypatch):
    monkeypatch.setattr(form_rows, "_CALLS_PER_VARIABLE", 1)
    point, cost = best_sample(model := surrogate(seed))
    with watching(point), only_points_above(cost + 0.05):
        assert solve(model.in_pyomo(), node_limit=150).objective_bound <= cost


def test_linear_forms_save_lp_nodes(only_lps, monkeypatch):
    places = np.random.default_rng(0).uniform(-2, 2, (25, 2))
    similarity = np.exp(-((places[:, None] - places) ** 2).sum(axis=2) / 2)
    weights = np.linalg.solve(similarity + 1e-3 * np.eye(25), np.sin(3 * places[:, 0]))
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(-2, 2))
    model.cost = pyo.Objective(
        expr=sum(
            w * pyo.exp(-((model.x - a) ** 2 + (model.y - b) ** 2) / 2)
            for w, (a, b) in zip(weights.tolist(), places.tolist(), strict=True)
        )
    )
    results = solve(model)
    monkeypatch.setattr(form_rows, "_MOST_VARIABLES", 0)
    assert is_closed(results)
    assert not is_closed(solve(model, node_limit=results.extra_info.nodes * 5 // 4))


def test_the_aid_names_a_faulty_linear_form(only_lps, monkeypatch):
    def raised(*arguments):
        rows = original(*arguments)
        return replace(rows, sides=rows.sides.widened(-50.0))

    original = form_rows._row
    monkeypatch.setattr(form_rows, "_CALLS_PER_VARIABLE", 1)
    monkeypatch.setattr(form_rows, "_row", raised)
    point, cost = best_sample(model := surrogate(0))
    with watching(point), only_points_above(cost + 1), pytest.raises(LostPointError, match="form"):
        solve(model.in_pyomo(), node_limit=300)
