"""Reading, rewriting and unfolding keep every value that Pyomo computes."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts.expressions.choices import well_conditioned
from pyomo_polycuts.expressions.rewrites import registry
from pyomo_polycuts.plugins.extraction import extract
from tests.support.function_models import TERMS, function_model

REWRITES = [rewrite for group in registry.REWRITES for rewrite in group]


def check(model, points):
    """At each point, every form of the model gives Pyomo's values and meets its definitions."""
    extraction = extract(model, well_conditioned)
    restatement, problem = extraction.restatement, extraction.problem
    rewritten = registry.rewritten(restatement.model)
    count = len(extraction.constraints)
    for values in points:
        model.x.set_values(dict(enumerate(values)))
        point = np.array([x.value for x in extraction.variables], float)
        bodies = [extraction.objective.expr, *(row.body for row in extraction.constraints)]
        expected = np.array([pyo.value(body) for body in bodies])
        close = {"rel": 1e-9, "abs": 1e-9}
        for form in (restatement.model, rewritten):
            symbols = form.graph.symbols(point)
            assert form.graph.outputs(symbols)[: 1 + count] == pytest.approx(expected, **close)
            assert (form.ranges.excess(symbols) <= 0).all()
        full = restatement.problem_point(point)
        assert problem.value(full) == pytest.approx(expected[0], **close)
        misses = restatement.model.sides.excess(expected[1:])
        assert problem.sides.excess(problem.rows(full))[:count] == pytest.approx(misses, **close)
        definitions = problem.with_only_rows(np.arange(count, len(problem.rows)))
        assert definitions.is_feasible(full, 1e-6)


@pytest.mark.parametrize("seed", range(2 * len(TERMS)))
def test_random_models(seed):
    _, model = function_model(seed)
    random = np.random.default_rng(seed)
    points = [p for p in (model.sample(random) for _ in range(4)) if model.values(p) is not None]
    check(model.in_pyomo(), [point.tolist() for point in points])


def model_with(build):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0.5, 3))
    model.n = pyo.Var(bounds=(0, 3), domain=pyo.Integers, initialize=1)
    model.cost = pyo.Objective(expr=build(*model.x.values()))
    return model


POINTS = np.random.default_rng(0).uniform(0.5, 3, (3, 3)).tolist()
CASES = [
    ("split_logarithms", lambda x, y, z: pyo.log(2 * (x + y) / (y + z)) + pyo.log(x * z**0.3)),
    ("restore_powers", lambda x, y, z: pyo.exp(0.3 * pyo.log(x)) * y + pyo.exp(-pyo.log(y + z))),
    ("restore_powers", lambda x, y, z: pyo.exp(2 * pyo.log(x)) * x + pyo.exp(pyo.log(y) * z)),
    ("restore_powers", lambda x, y, z: pyo.sqrt(pyo.sqrt(x)) * y + (z**-0.5) ** -2.5),
    ("drop_signs", lambda x, y, z: x**y + abs(z) * y),
    ("join_entropy", lambda x, y, z: (pyo.log(x / z) - 3) * x + y),
    ("merge_powers", lambda x, y, z: pyo.exp(x) * 0.8**y * z + pyo.exp(z) * pyo.exp(-z)),
    ("find_perspectives", lambda x, y, z: z * (pyo.exp(x / z + 1) + (y / z - 1) ** 2)),
    ("find_perspectives", lambda x, y, z: (z + 1) * pyo.log((z + 1) / (z + 1) + x / (z + 1))),
    ("find_perspectives", lambda x, y, z: z * pyo.sqrt((x / z - 1) ** 2 + (y / z) ** 2 + 1)),
    ("join_entropy", lambda x, y, z: x * pyo.log(x) * y + y * pyo.log(y / z) + z * pyo.log(z / z)),
    ("merge_powers", lambda x, y, z: x**0.3 * x / pyo.sqrt(x) + (y - 1) * abs(y - 1) ** 0.8),
    ("merge_powers", lambda x, y, z: x**0.3 * y**-1.2 * z**2.5 / (x + y) ** 0.7),
    ("merge_powers", lambda x, y, z: x**0.3 * y**-1.2 * z**2.5 + x / x),
    ("gather_quotients", lambda x, y, z: x * x / y / z + 2 * x * x / (y * z)),
    ("gather_quotients", lambda x, y, z: x * x / y / z - x * x / (y * z) + z / y),
    ("gather_quotients", lambda x, y, z: z * y * x / (2 + x)),
    ("separate_whole_values", lambda x, y, z: pyo.Expr_if(x.parent_block().n >= 1, y, z)),
    ("gather_quotients", lambda x, y, z: 1.1 * x / (1 + 1e-13 * x) + (2 * y + 1) / (y + 3)),
]


@pytest.mark.parametrize(("name", "build"), CASES)
def test_each_rewrite_acts_and_keeps_the_value(name, build, monkeypatch):
    model = model_with(build)
    check(model, POINTS)
    written = extract(model).restatement.model
    monkeypatch.setattr(registry, "REWRITES", [[r for r in REWRITES if r.__name__ == name]])
    graph = registry.rewritten(written).graph
    assert graph.outputs.table.tolist() != written.graph.outputs.table.tolist()
    check(model, POINTS)


def test_a_perspective_far_from_zero_keeps_its_digits():
    model = model_with(lambda x, y, z: z * (x / z - 20000.3) ** 4 + y)
    model.x[0].bounds = (0, 70000)
    written = extract(model).restatement.model
    graph, point = registry.rewritten(written).graph, {"x[0]": 40002.0, "x[1]": 1.0, "x[2]": 2.0}
    symbols = graph.symbols(np.array([point[name] for name in written.names]))
    assert graph.outputs(symbols)[0] == pytest.approx(2 * 0.7**4 + 1)


def test_every_rewrite_has_a_case():
    assert {name for name, _ in CASES} == {rewrite.__name__ for rewrite in REWRITES}


def test_equal_calls_share_a_variable():
    model = model_with(lambda x, y, z: pyo.exp(x + y) + z * pyo.exp(y + x))
    assert len(extract(model).problem.links) == 1
