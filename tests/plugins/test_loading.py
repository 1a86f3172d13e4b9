"""A first call loads no more of SciPy than it needs, and Pyomo's own use of SciPy still works."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys
import pyomo.environ as pyo
import pyomo_polycuts

model = pyo.ConcreteModel()
model.x = pyo.Var(range(2), domain=pyo.Binary)
model.cost = pyo.Objective(expr=model.x[0] * model.x[1] - model.x[0])
{call}
assert "scipy.sparse" in sys.modules and "scipy.stats" not in sys.modules

from pyomo.common.dependencies import scipy, scipy_available
assert scipy_available and scipy.stats.norm.cdf(0) == 0.5
"""


@pytest.mark.parametrize(
    "call",
    [
        "pyo.SolverFactory('polycuts').solve(model)",
        "pyo.TransformationFactory('polycuts.tree_decompose_to_lp').apply_to(model)",
    ],
)
def test_a_first_call_leaves_out_scipy_stats(call):
    subprocess.run([sys.executable, "-c", PROGRAM.format(call=call)], check=True)


def test_an_easy_solve_loads_no_other_solver_and_no_dense_linear_algebra():
    call = """
model.y = pyo.Var(bounds=(-2, 2))
model.cost.expr += model.y**4 - model.y * model.x[0]
pyo.SolverFactory('polycuts').solve(model)
assert not {"casadi", "clarabel", "scipy.linalg"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", PROGRAM.format(call=call)], check=True)
