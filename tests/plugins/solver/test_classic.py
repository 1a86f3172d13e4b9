"""What Pyomo's ``solve`` command and ``model.solutions`` need of the classic interface."""

import json
import pickle
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from pyomo_polycuts import PolycutsError

PYOMO = """
import pyomo_polycuts
from pyomo.scripting.pyomo_main import main_console_script

raise SystemExit(main_console_script())
"""
MODEL = """
import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 5))
model.square = pyo.Constraint(expr=model.x**2 >= 4)
model.cost = pyo.Objective(expr=model.x)
"""


def test_the_solve_command_takes_options_and_saves_the_point(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    flags = ["--solver-options=timelimit=60 rel_gap=1e-5", "--solver-suffix=dual", "--summary"]
    command = [sys.executable, "-c", PYOMO, "solve", "--solver=polycuts", "model.py", "--json"]
    subprocess.run([*command, *flags], cwd=tmp_path, check=True)
    saved = json.loads((tmp_path / "results.json").read_text())["Solution"][-1]
    assert saved["Variable"]["x"]["Value"] == pytest.approx(2, abs=1e-4)
    assert saved["Constraint"]["square"]["Dual"] == pytest.approx(0.25, abs=1e-4)


def test_the_model_keeps_the_last_point_only():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x**2)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory("polycuts")
    solver.solve(model)
    solver.solve(model)
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        assert len(copy.solutions) == 1
        copy.x.value = None
        copy.solutions.select(0)
        assert (copy.x.value, copy.rc[copy.x]) == pytest.approx((1, 2), abs=1e-4)
    model.impossible = pyo.Constraint(expr=model.x**2 >= 9)
    solver.solve(model)
    assert len(model.solutions) == 0


def test_options_are_set_from_text_or_a_mapping():
    solver = pyo.SolverFactory("polycuts")
    solver.set_options("'timelimit=5 cuts=psd,minor'")
    solver.set_options({"node_limit": 1, "timelimit": None})
    assert solver.options.value() == {"time_limit": "5", "cuts": "psd,minor", "node_limit": 1}
    with pytest.raises(PolycutsError, match="name=value"):
        solver.set_options("time_limit 5")
