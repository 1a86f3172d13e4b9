"""Outcomes of a solve, and what it leaves behind."""

import io
import math
import pickle
import signal
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import PyomoException
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from tests.plugins.models import WEAK, bowl, box_qp, hill, solve


def infeasible():
    model = hill()
    model.large = pyo.Constraint(expr=model.x * model.y >= 3)
    return model


def unbounded():
    model = hill()
    model.free = pyo.Var()
    model.floor = pyo.Constraint(expr=model.free >= model.x * model.y)
    model.area.expr += model.free
    return model


OUTCOMES = [
    (bowl, {}, "convergenceCriteriaSatisfied", "optimal"),
    (infeasible, {}, "provenInfeasible", "infeasible"),
    (unbounded, {}, "unbounded", "unbounded"),
    (bowl, WEAK, "iterationLimit", "maxIterations"),
    (box_qp, {"time_limit": 0}, "maxTimeLimit", "maxTimeLimit"),
    (box_qp, {"callback": lambda seen: seen.stop()}, "interrupted", "resourceInterrupt"),
]


@pytest.mark.parametrize(("build", "options", "new", "classic"), OUTCOMES)
def test_termination(build, options, new, classic):
    assert solve(build(), **options).termination_condition.name == new
    results = pyo.SolverFactory("polycuts").solve(build(), **options)
    assert results.solver.termination_condition == classic


def test_a_limit_loads_the_best_point_and_raises_only_on_request():
    model = bowl()
    results = solve(model, **WEAK)
    assert results.solution_status.name == "feasible"
    assert results.objective_bound < results.incumbent_objective
    assert results.incumbent_objective == pytest.approx(pyo.value(model.cost))
    with pytest.raises(NoOptimalSolutionError):
        solve(model, raise_exception_on_nonoptimal_result=True, **WEAK)


def test_without_a_point_nothing_is_loaded():
    model = infeasible()
    model.x.value = 0.5
    results = solve(model)
    assert (results.incumbent_objective, results.objective_bound) == (None, -math.inf)
    assert (model.x.value, model.y.value) == (0.5, None)
    with pytest.raises(PyomoException, match="infeasible"):
        results.solution_loader.load_vars()


def test_loading_later():
    model = hill()
    results = solve(model, load_solutions=False)
    assert model.x.value is None
    results.solution_loader.load_vars([model.x])
    assert (model.x.value, model.y.value) == (pytest.approx(1, abs=1e-3), None)


@pytest.mark.parametrize("options", [{}, WEAK])
def test_classic_loading_later(options):
    model = bowl(epigraph=True)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("polycuts").solve(model, load_solutions=False, **options)
    assert model.z.value is None and not model.dual
    model.solutions.load_from(results)
    assert model.z.value == pytest.approx(-1 / 3, abs=1e-4)
    assert abs(model.dual[model.define]) == pytest.approx(1)
    assert model.rc[model.x] == pytest.approx(0, abs=1e-4)
    assert results.problem.lower_bound <= -1 / 3 <= results.problem.upper_bound + 1e-9


def test_classic_results_can_be_written_and_pickled():
    results, text = pyo.SolverFactory("polycuts").solve(bowl()), io.StringIO()
    results.write(ostream=text)
    assert "optimal" in text.getvalue()
    assert pickle.loads(pickle.dumps(results)).extra_info["rounds"] > 0


def test_ctrl_c_returns_the_best_so_far():
    def press(seen):
        if seen.number == 2:
            signal.raise_signal(signal.SIGINT)

    model = box_qp()
    results = solve(model, cuts=["psd"], callback=press)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert results.termination_condition.name == "interrupted"
    assert results.incumbent_objective == pytest.approx(pyo.value(model.cost))
    assert -math.inf < results.objective_bound < results.incumbent_objective


def test_results_repeat():
    def outcome():
        model = box_qp(seed=3)
        results = solve(model, node_limit=1)
        return [step[1:] for step in results.extra_info.history], model.x.extract_values()

    assert outcome() == outcome()


def test_solving_again_after_changes():
    model, solver = hill(), SolverFactory("polycuts")

    def best():
        return pytest.approx(solver.solve(model).incumbent_objective, abs=1e-3)

    assert best() == 1
    model.total = 3
    assert best() == 2.25
    model.x.fix(0.5)
    assert best() == 1
    model.x.unfix()
    model.share.deactivate()
    assert best() == 4
    model.y.setub(1)
    assert best() == 2
    model.area.sense = pyo.minimize
    assert best() == 0


def test_the_model_is_unchanged():
    def text():
        model.pprint(ostream=(stream := io.StringIO()))
        return stream.getvalue()

    model = bowl(epigraph=True)
    before = text()
    solve(model, load_solutions=False, callback=lambda seen: seen.add_cut(model.z >= -5))
    assert text() == before


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory])
def test_models_with_parts_missing(factory):
    def run(model):
        factory("polycuts").solve(model, raise_exception_on_nonoptimal_result=True)

    model = pyo.ConcreteModel()
    run(model)
    model.cost = pyo.Objective(expr=3)
    run(model)
    assert solve(model).incumbent_objective == 3
    model = hill()
    model.area.deactivate()
    model.large = pyo.Constraint(expr=model.x * model.y >= 0.9)
    run(model)
    assert model.x.value * model.y.value >= 0.9 - 1e-6


def test_fixed_variables_that_break_a_row():
    model = hill()
    model.x.fix(2)
    model.y.fix(2)
    assert solve(model).termination_condition.name == "provenInfeasible"


@pytest.mark.parametrize("sign", [1, -1])
def test_extra_info(sign):
    model = box_qp()
    model.cost.set_value(sign * model.cost.expr)
    model.cost.sense = sign
    results = solve(model, node_limit=1)
    info = results.extra_info
    bounds = [sign * bound for _, bound, _ in info.history]
    assert bounds == sorted(bounds)
    assert info.history[-1][1:] == (results.objective_bound, results.incumbent_objective)
    assert info.rounds > 0 and info.rigorous
    assert type(info.families) is dict
    assert set(info.families["conic"]) == {"calls", "cuts", "gain", "seconds"}
    assert info.families["conic"]["gain"] > 0


def test_the_log_is_a_table(capsys):
    results = solve(bowl(), tee=True)
    text = capsys.readouterr().out
    assert text == results.solver_log
    assert "2 variables" in text
    assert all(word in text for word in ("Round", "Bound", "Best", "Gap", "Time", "optimal"))
    assert "-0.33333" in text


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return done.stdout + done.stderr


def test_a_fresh_process_is_silent():
    code = """
import pyomo.environ as pyo, pyomo_polycuts
m = pyo.ConcreteModel()
m.x = pyo.Var(range(2), bounds=(-1, 2))
m.cost = pyo.Objective(expr=m.x[0] ** 4 + m.x[0] * m.x[1] + m.x[1] ** 2)
m.ring = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 == 1)
pyo.SolverFactory("polycuts").solve(m)
"""
    assert run_python(code) == ""


def test_libraries_load_only_when_they_are_needed():
    code = """
import sys, pyomo.environ as pyo, pyomo_polycuts
solvers = {"highspy", "casadi", "networkx"}
print({"scipy", *solvers} & set(sys.modules))
m = pyo.ConcreteModel()
m.x = pyo.Var(range(5), domain=pyo.Binary)
m.cover = pyo.Constraint(expr=sum(m.x.values()) >= 2)
for name in ("digitize", "npo_split", "tree_decompose_to_lp"):
    pyo.TransformationFactory(f"polycuts.{name}").apply_to(m)
print(solvers & set(sys.modules))
"""
    assert run_python(code).split() == ["set()", "set()"]
