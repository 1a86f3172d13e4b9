"""The AMPL protocol, with Pyomo as its client."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file

from pyomo_polycuts import __version__
from pyomo_polycuts.cli import ampl
from pyomo_polycuts.cli.ampl_options import given_options
from pyomo_polycuts.cli.main import main

CLIENT = """
import sys, pyomo.environ as pyo
m = pyo.ConcreteModel()
m.x = pyo.Var([1, 2], bounds=(0, 9))
m.budget = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] <= 8)
m.area = pyo.Objective(expr=m.x[1] * m.x[2], sense=pyo.maximize)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
results = pyo.SolverFactory("polycuts").solve(m, options={"time_limit": 60, "cuts": "psd minor"})
assert "pyomo_polycuts" not in sys.modules
print(results.solver.termination_condition, round(m.area(), 3), round(m.dual[m.budget], 3))
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = pyo.ConcreteModel()
    x, y = model.x, model.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    model.ring = pyo.Constraint(expr=x**2 + y**2 >= 4)
    model.cost = pyo.Objective(expr=x + 2 * y)
    return model


def answer(model, *words):
    if model is not None:
        model.write("stub.nl")
    assert main(["stub", "-AMPL", *words]) == 0
    with open("stub.sol") as file:
        return parse_asl_sol_file(file)


def test_pyomo_solves_without_the_import(tmp_path):
    command = tmp_path / "polycuts"
    entry = "import sys; from pyomo_polycuts.cli.main import main; sys.exit(main())"
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{entry}" "$@"\n')
    command.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output([sys.executable, "-c", CLIENT], env=environment, text=True)
    assert printed.split() == ["optimal", "8.0", "2.0"]


def test_values_duals_and_the_bound(model):
    found = answer(model)
    assert (found.solve_code, found.ampl_options) == (0, [1, 1, 0])
    assert found.primals == pytest.approx([2, 0], abs=1e-5)
    assert found.duals == pytest.approx([0.25], abs=1e-5)
    assert found.obj_suffixes["bestbound"][0] == pytest.approx(2, abs=1e-3)


def test_results_without_a_point(model):
    found = answer(model, "time_limit=0")
    assert found.solve_code == 472 and "feasible solution" not in found.message
    model.small = pyo.Constraint(expr=model.x + model.y <= 1)
    found = answer(model)
    assert (found.solve_code, found.primals, found.duals) == (200, [], [])


def test_unbounded(model):
    model.z = pyo.Var()
    model.cost.expr += model.z
    found = answer(model)
    assert found.solve_code == (300 if found.primals else 350)


def test_a_limit_with_a_point(model):
    found = answer(model, "node_limit=1", "rel_gap=0", "abs_gap=0")
    assert (found.solve_code, len(found.primals)) == (401, 2)


@pytest.mark.parametrize(
    ("condition", "nodes", "code", "without_point", "words"),
    [
        ("maxTimeLimit", 3, 400, 472, "time limit, feasible solution"),
        ("interrupted", 3, 402, 471, "interrupted, feasible solution"),
        ("iterationLimit", 9, 401, 474, "node limit, feasible solution"),
        ("iterationLimit", 3, 401, 470, "no node can be split further, feasible solution"),
    ],
)
def test_the_codes_and_words_of_limits(condition, nodes, code, without_point, words):
    results = SimpleNamespace(
        termination_condition=SimpleNamespace(name=condition),
        incumbent_objective=0.0,
        solver_config=SimpleNamespace(node_limit=9),
        extra_info=SimpleNamespace(nodes=nodes),
    )
    assert ampl._verdict(results) == (code, words)
    results.incumbent_objective = None
    assert ampl._verdict(results)[0] == without_point


@pytest.mark.parametrize(
    "arguments",
    [
        ["cuts=psd minor", "time_limit=60"],
        ['cuts="psd minor"', 'time_limit="60"'],
        ["cuts = 'psd minor'\tTIME_LIMIT 60"],
        ["cuts psd minor lim:time =60"],
        ["cuts", "psd minor", "time_limit", "=", "60"],
        ["time_limit=1 cuts=psd minor\n'timelim=60'", ""],
    ],
)
def test_options_are_split_alike_in_arguments_and_the_environment(arguments, monkeypatch):
    expected = {"cuts": "psd minor", "time_limit": "60"}
    assert given_options(arguments) == expected
    monkeypatch.setenv("polycuts_options", " ".join(arguments))
    assert given_options([]) == expected


def test_values_as_jump_writes_them(model, capsys):
    words = 'cuts=""', "tighten_bounds=false", "time_limit=Inf", "outlev=false", "wantsol=1"
    assert answer(model, *words).solve_code == 0
    assert len(capsys.readouterr().out.splitlines()) == 1


def test_a_refused_model_is_a_failure_with_its_reason(model):
    model.cost.expr = 0**model.x
    found = answer(model)
    assert found.solve_code == 500 and "raises 0 to a variable" in found.message


def test_unused_variables_free_rows_and_ampls_tolerance(model):
    Path("stub.nl").write_text(
        "g3 1 3 0 1e-7\n 2 1 0\n 0 0\n 0 0\n 0 0 0\n 0 0\n 0 1 0 0 0\n 1 0\n 0 0\n 0 0 0 0 0\n"
        "C0\nn0\nr\n3\nb\n4 5\n0 1.5 3\nJ0 1\n0 1\n"
    )
    found = answer(None)
    assert (found.primals, found.duals, found.ampl_options) == ([5, 2], [0], [1, 3, 0, 1e-7])


def test_the_command_line_beats_the_environment(model, monkeypatch, capsys):
    monkeypatch.setenv("polycuts_options", "outlev 0 timelimit = 0 cuts='psd minor'")
    assert answer(model).solve_code == 472
    assert answer(model, "time_limit=60").solve_code == 0
    assert len(capsys.readouterr().out.splitlines()) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-AMPL", "needs an NL file"),
        ("absent -AMPL", "absent.nl: cannot open"),
        ("stub.nl -AMPL speed=1", "no option 'speed'"),
        ("stub.nl -AMPL rel_gap", "has no value"),
        ("stub.nl -AMPL cuts= threads=1", "'cuts' has no value"),
        ("stub.nl -AMPL cuts='psd", "is not closed"),
        ("stub.nl -AMPL outlev=loud", "'outlev' cannot be 'loud'"),
        ("stub.nl -AMPL rel_gap=wide", "'rel_gap' cannot be 'wide'"),
    ],
)
def test_mistakes(model, capsys, words, message):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_the_version_and_the_list_of_options(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["-v"])
    assert main(["-="]) == 0
    assert capsys.readouterr().out.startswith(f"polycuts {__version__}\ntime_limit ")
