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
    factors = [(model.budget, 0.01), (model.gain, 5), (model.twice, "junk"), (model.z, 0.02)]
    model.scaling_factor.update_values(factors)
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


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("local", [False, True])
def test_a_start_does_not_hide_crossed_bounds(domain, local):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), bounds=(0, 1), initialize=0)
    model.x[0].domain, model.x[0].lb = domain, 2
    model.cost = pyo.Objective(expr=sum(x**2 for x in model.x.values()))
    assert solve(model, local=local).solver.termination_condition == Condition.infeasible


def test_a_dense_hessian_is_left_to_the_sparse_form(monkeypatch):
    monkeypatch.setattr(PlainIpopt, "of_model", lambda *_: pytest.fail("dense"))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(200), bounds=(-5, 5), initialize=1)
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 0)
    model.cost = pyo.Objective(expr=pyo.log(sum(map(pyo.exp, model.x.values()))))
    solve(model, local=True)
    assert model.cost() == pytest.approx(math.log(200))


def test_held_integers_need_values_and_sets_follow_their_members():
    model = wells()
    model.z = pyo.Var(range(3), bounds=(0, 1))
    model.one, model.row = (
        pyo.SOSConstraint(var=model.z, sos=1),
        pyo.Constraint(expr=sum(model.z.values()) == model.x),
    )
    with pytest.raises(PolycutsError, match="no member of 'one'"):
        solve(model, local=True)
    model.z.set_values({0: 0, 1: 0.5, 2: 0})
    solve(model, local=True)
    assert model.z[1].value == pytest.approx(0.98726, abs=1e-4)
    model.n = pyo.Var(domain=pyo.Binary)
    model.cost.expr += model.n
    with pytest.raises(PolycutsError, match="'n' has no value"):
        solve(model, local=True)


def test_the_classic_solver_answers_as_an_optsolver():
    solver = pyo.SolverFactory("polycuts")
    assert (solver.has_capability("sos2"), solver.has_capability("tea")) == (True, False)
    assert solver.problem_format() is None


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
    solver.solve(wells(), local=True, max_iter=2**32 + 1)
    assert solves[-1][1]["max_iter"] == 2**31 - 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_itr", 5),
        ("max_iter", 1.5),
        ("tol", -1),
        ("tol", math.nan),
        ("max_iter", 10**400),
        ("tol", "x"),
        ("mu_strategy", "quick"),
    ],
)
def test_a_wrong_name_or_value_is_an_error(name, value):
    with pytest.raises(PolycutsError, match=f"'{name}'"):
        solve(wells(), options={name: value})
