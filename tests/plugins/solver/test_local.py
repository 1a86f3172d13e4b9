"""Ipopt's solve from the user's start: before a search, and alone with ``local=True``."""

import math
import pickle
import random

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.backends.plain_ipopt import PlainIpopt
from pyomo_polycuts.search import start_solve

Condition = pyo.TerminationCondition


def wells(start=0.9):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2), initialize=start)
    model.cost = pyo.Objective(expr=(model.x**2 - 1) ** 2 + 0.1 * model.x)
    return model


def solve(model, **options):
    return pyo.SolverFactory("polycuts").solve(model, **options)


@pytest.fixture
def solves(monkeypatch):
    """The solver and the settings of each of Ipopt's runs."""
    seen, original = [], PlainIpopt.solve

    def recorded(self, start, box, settings, *rest):
        seen.append((self, settings))
        return original(self, start, box, settings, *rest)

    monkeypatch.setattr(PlainIpopt, "solve", recorded)
    return seen


@pytest.mark.parametrize(("start", "end"), [(0.9, 0.98726), (-0.9, -1.01227)])
def test_a_local_solve_stays_in_its_well_and_claims_no_more(start, end):
    results = solve(model := wells(start), local=True)
    assert results.solver.termination_condition == Condition.locallyOptimal
    assert pyo.check_optimal_termination(pickle.loads(pickle.dumps(results)))
    assert model.x.value == pytest.approx(end, abs=1e-4)
    assert results.problem.lower_bound < -0.1006
    assert results.extra_info["nodes"] == 0


@pytest.mark.parametrize("is_written", [True, False])
def test_duals_scaling_and_a_maximum(is_written, solves, monkeypatch):
    """The most of log x + log y with x + 2 y <= b is log(b**2 / 8)."""
    monkeypatch.setattr(start_solve, "is_quick_to_differentiate", lambda *_: is_written)
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(bounds=(1e-3, None), initialize=1) for _ in range(3))
    model.budget = pyo.Constraint(expr=model.x + model.z <= 400)
    model.twice = pyo.Constraint(expr=model.z == 2 * model.y)
    model.gain = pyo.Objective(expr=pyo.log(model.x) + pyo.log(model.y), sense=pyo.maximize)
    model.dual, model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix()
    model.scaling_factor.update({model.budget: 0.01, model.gain: 5, model.twice: "junk"})
    model.scaling_factor[model.z] = 0.02
    assert pyo.check_optimal_termination(solve(model, local=True))
    assert model.gain() == pytest.approx(math.log(400**2 / 8))
    assert model.dual[model.budget] == pytest.approx(2 / 400, rel=1e-4)
    assert (solves[0][0].sides.upper[0], solves[0][0].factors.min()) == (4, 0.02)
    solve(model, local=True, writer_config={"scale_model": False})
    assert solves[-1][0].sides.upper[0] == 400


def test_failures_are_called_what_they_are():
    model, solver = wells(), SolverFactory("polycuts")
    assert (
        solver.solve(model, local=True, max_iter=1).termination_condition.name == "iterationLimit"
    )
    assert (
        solver.solve(model, local=True, time_limit=0).termination_condition.name == "maxTimeLimit"
    )
    model.x.value, model.row = 0.9, pyo.Constraint(expr=model.x**2 <= -1)
    results = solver.solve(model, local=True)
    assert results.termination_condition.name == "locallyInfeasible"
    assert (results.incumbent_objective, model.x.value) == (None, 0.9)
    assert results.objective_bound < math.inf


def test_integers_are_held_and_rows_of_fixed_variables_do_no_harm():
    model = wells()
    model.n, model.z = pyo.Var(domain=pyo.Integers, initialize=2.2), pyo.Var()
    model.z.fix(1)
    model.rows = pyo.Constraint(range(4), rule=lambda m, k: m.z * m.n + k == 2 + k)
    results = solve(model, local=True)
    assert results.solver.termination_condition == Condition.locallyOptimal
    assert model.n.value == 2
    assert "held" in results.extra_info["notes"][0]


def test_a_start_gives_the_first_incumbent_with_ipopts_own_settings(solves):
    noise, runs, model = random.Random(1).gauss, range(25), pyo.ConcreteModel()
    model.rate = pyo.Var(runs, bounds=(0, None), initialize=1e-4)
    model.left = pyo.Var(runs, bounds=(0, None), initialize=2500)
    model.balance = pyo.Constraint(
        runs, rule=lambda m, i: m.left[i] + m.rate[i] * m.left[i] ** 2 == 5000
    )
    model.same = pyo.Constraint(runs[1:], rule=lambda m, i: m.rate[i] == m.rate[0])
    seen = [noise(2500, 30) for _ in runs]
    model.cost = pyo.Objective(expr=sum((model.left[i] - seen[i]) ** 2 for i in runs))
    results = SolverFactory("polycuts").solve(model, node_limit=1)
    assert solves[0][1] == {}
    assert results.extra_info.heuristics["start"]["points"] == 1
    assert model.left[0].value == pytest.approx(sum(seen) / len(seen))


def test_the_search_goes_on_from_a_poor_well():
    solve(model := wells(), node_limit=50)
    assert model.x.value == pytest.approx(-1.01227, abs=1e-2)


@pytest.mark.parametrize("root", [-3, 1, 4])
def test_without_an_objective_the_root_near_the_start_ends_the_solve(root):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=root + 0.3)
    model.row = pyo.Constraint(expr=(model.x + 3) * (model.x - 1) * (model.x - 4) == 0)
    results = solve(model)
    assert results.solver.termination_condition == Condition.optimal
    assert (model.x.value, results.extra_info["rounds"]) == (pytest.approx(root), 0)


def test_ipopts_options_reach_it_in_their_types(solves):
    solver = pyo.SolverFactory("polycuts", options={"tol": "1e-6", "linear_solver": "ma57"})
    solver.options["max_iter"], solver.config.writer_config["linear_presolve"] = 2e2, True
    others = {"OF_mu_strategy": "adaptive", "nlp_scaling_method": "user-scaling"}
    solver.solve(wells(), local=True, options=others, ipopt_options={"mu_init": 1})
    expected = {"tol": 1e-6, "max_iter": 200, "mu_strategy": "adaptive", "mu_init": 1}
    assert solves[0][1] == expected | {"nlp_scaling_method": "none"}
    solver.solve(wells(), local=True)
    assert solves[-1][1] == {"tol": 1e-6, "max_iter": 200}


@pytest.mark.parametrize(
    ("name", "value"),
    [("max_itr", 5), ("max_iter", 1.5), ("tol", -1), ("tol", "x"), ("mu_strategy", "quick")],
)
def test_a_wrong_name_or_value_is_an_error(name, value):
    with pytest.raises(PolycutsError, match=f"'{name}'"):
        solve(wells(), options={name: value})
