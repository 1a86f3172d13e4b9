"""The ways to give options, in both solver interfaces."""

import io
import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError
from tests.plugins.models import WEAK, bowl, solve


def stored(options):
    solver = pyo.SolverFactory("polycuts")
    for name, value in options.items():
        solver.options[name] = value
    return solver.solve(bowl())


WAYS = {
    "keyword": lambda o: solve(bowl(), **o),
    "solver_options": lambda o: solve(bowl(), solver_options=o),
    "constructor": lambda o: SolverFactory("polycuts", **o).solve(bowl()),
    "classic keyword": lambda o: pyo.SolverFactory("polycuts").solve(bowl(), **o),
    "classic options": lambda o: pyo.SolverFactory("polycuts").solve(bowl(), options=o),
    "classic stored": stored,
    "classic constructor options": lambda o: pyo.SolverFactory("polycuts", options=o).solve(bowl()),
    "classic constructor": lambda o: pyo.SolverFactory("polycuts", **o).solve(bowl()),
}


class Counter:
    name = "counter"
    calls = 0

    def separate(self, point):
        self.calls += 1


@pytest.mark.parametrize("way", WAYS)
def test_options_arrive_uncopied(way):
    counter, rounds, log = Counter(), [], io.StringIO()
    WAYS[way](WEAK | {"cuts": [counter], "callback": rounds.append, "tee": log})
    assert counter.calls > 0
    assert rounds[-1].bound < -1
    assert "Status" in log.getvalue()


# Pyomo's classic factory swallows whatever a constructor raises.
@pytest.mark.parametrize("way", [way for way in WAYS if way != "classic constructor"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("time_limt", 1),
        ("time_limit", -1),
        ("time_limit", "soon"),
        ("rel_gap", math.nan),
        ("node_limit", 0),
        ("threads", -2),
        ("cuts", ["gomory"]),
        ("cuts", 3),
        ("callback", 3),
        ("tee", "loud"),
    ],
)
def test_bad_option_is_named(way, name, value):
    with pytest.raises(PolycutsError, match=name):
        WAYS[way]({name: value})


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory])
def test_no_option_outlasts_its_call(factory, capsys):
    solver, rounds = factory("polycuts"), []
    solver.solve(
        bowl(), tee=True, load_solutions=False, solver_options=WEAK, callback=rounds.append
    )
    with pytest.raises(PolycutsError):
        solver.solve(bowl(), time_limit=0, cuts=["gomory"])
    capsys.readouterr()
    rounds.clear()
    model = bowl()
    solver.solve(model, raise_exception_on_nonoptimal_result=True)
    assert model.x.value == pytest.approx(1 / 3, abs=1e-2)
    assert not rounds
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "call", [{"time_limit": 60}, {"timelimit": 60}, {"options": {"time_limit": 60}}]
)
def test_a_call_overrides_stored_options_once(call):
    solver = pyo.SolverFactory("polycuts")
    solver.options["time_limit"] = 0
    assert pyo.check_optimal_termination(solver.solve(bowl(), **call))
    assert solver.solve(bowl()).solver.termination_condition == "maxTimeLimit"


def test_stored_options_combine_with_those_of_a_call():
    rounds = []
    solver = SolverFactory("polycuts", solver_options={"callback": rounds.append})
    assert solver.solve(bowl(), solver_options=WEAK).objective_bound < -1
    assert rounds


def test_classic_keywords(tmp_path):
    results = pyo.SolverFactory("polycuts").solve(
        bowl(), logfile=tmp_path / "log", keepfiles=True, warmstart=True, suffixes=["dual"]
    )
    assert pyo.check_optimal_termination(results)
    assert "optimal" in (tmp_path / "log").read_text()


@pytest.mark.parametrize("call", [{"timelimit": 1, "time_limit": 2}, {"options": "threads=1"}])
def test_classic_misuse(call):
    with pytest.raises(PolycutsError):
        pyo.SolverFactory("polycuts").solve(bowl(), **call)
