"""Fits in free parameters, whose optima lie at other scales and beyond poles."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts.heuristics import portfolio
from pyomo_polycuts.heuristics.rounding import Rounding
from pyomo_polycuts.heuristics.scattered_starts import ScatteredStarts

TIMES = np.arange(1.0, 11.0).tolist()
FITS = {
    "beyond ten poles": (lambda f, t, a, b, c: a + b / (t + c), (2, 300, -14.5)),
    "far apart in size": (lambda f, t, a, b, c: a / (1 + b * f.exp(-c * t)), (2000, 500, 0.9)),
}


@pytest.mark.parametrize("name", FITS)
def test_exact_data_are_fitted(name, monkeypatch):
    monkeypatch.setattr(portfolio, "HEURISTICS", (ScatteredStarts, Rounding))
    (curve, truth), model = FITS[name], pyo.ConcreteModel()
    model.x = pyo.Var(range(3))
    errors = (curve(pyo, t, *model.x.values()) - float(curve(np, t, *truth)) for t in TIMES)
    model.cost = pyo.Objective(expr=sum(error**2 for error in errors))
    results = SolverFactory("polycuts").solve(model, time_limit=60)
    assert results.incumbent_objective == pytest.approx(model.cost()) == pytest.approx(0, abs=2e-6)
    assert results.extra_info.heuristics["scattered starts"]["points"]
