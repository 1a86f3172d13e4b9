"""The first tree: what it spares an easy model, and that its bounds hold."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from scipy.sparse import csr_array

from pyomo_polycuts.backends import lp, nlp
from pyomo_polycuts.search.engines import first_tree
from tests.support.differential import only_points_above, our_answer, scip_answer, verdict, watched
from tests.support.problems import INF, dense_problem, problem_of
from tests.support.solving import model_of
from tests.support.structures import structured_problem


def sizing():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0.1, 10)), pyo.Var(bounds=(0.1, 10))
    model.area = pyo.Constraint(expr=model.x * model.y >= 20)
    model.cost = pyo.Objective(expr=3 * model.x**0.6 + model.y)
    return model


def test_an_easy_model_needs_neither_highs_nor_ipopt_nor_scipys_constructors(monkeypatch):
    solver, model = SolverFactory("polycuts"), sizing()
    solver.solve(sizing())
    for dear in (lp.LinearProgram, nlp.Watch, csr_array):
        monkeypatch.setattr(dear, "__init__", lambda *_, **__: pytest.fail("It was built."))
    results = solver.solve(model)
    x = np.linspace(2, 10, 100_001)
    assert results.extra_info.method == first_tree.FIRST_METHOD
    assert results.objective_bound <= (3 * x**0.6 + 20 / x).min() == pytest.approx(model.cost())


@pytest.mark.parametrize("seed", range(40))
def test_its_bound_holds_without_good_points(seed, monkeypatch):
    problem = structured_problem(seed)[1]
    theirs = scip_answer(problem, 10)
    monkeypatch.setattr(first_tree.FirstTree, "is_final", True)
    with only_points_above(theirs.value + 0.01 * (1 + abs(theirs.value))), watched(theirs):
        assert not our_answer(problem).passes(theirs)


def test_the_later_engines_close_what_it_leaves(monkeypatch):
    monkeypatch.setattr(first_tree, "_MOST_WORK", 0.1)
    monkeypatch.setattr(first_tree, "_FIRST_WORK", 0.1)
    problem = dense_problem(1, 4, 3)[0]
    assert SolverFactory("polycuts").solve(model_of(problem)).extra_info.families
    assert verdict(our_answer(problem), scip_answer(problem, 10)) == "agreed"


@pytest.mark.parametrize("start", [None, 0.5])
def test_a_linear_model_ends_at_a_vertex(start):
    model = model_of(problem_of({(0,): 1, (1,): 1}, [(0, 3)] * 2, [(1, {(0,): 1, (1,): 1}, INF)]))
    model.x[:] = start
    SolverFactory("polycuts").solve(model)
    assert sorted(model.x.extract_values().values()) == pytest.approx([0, 1])


def test_a_variable_that_ends_at_its_bound_is_exactly_there():
    assert our_answer(problem_of({(0, 1): -1}, [(0, 2), (1, 3)])).point.tolist() == [2, 3]
