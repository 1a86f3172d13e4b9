import numpy as np
import pytest

from pyomo_polycuts import power
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds import cutting_planes
from pyomo_polycuts.power.bounds.line_inequalities import FAMILIES
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.data.model_data import grid_of
from tests.support.case_files import case_path, read_text


@pytest.fixture(params=["simplex", "interior"])
def either_solver(request, monkeypatch):
    if request.param == "interior":
        monkeypatch.setattr(cutting_planes, "_SIMPLEX_COLUMNS", 0)


def bounds(md, budget):
    rounds = cutting_planes.cutting_plane_bounds(relax(grid_of(md)), ["circle"], None, budget)
    return (bound.value for bound in rounds)


@pytest.mark.parametrize("name", ["case30", "pglib_opf_case14_ieee__sad", "awkward"])
def test_the_bound_reaches_the_cone_bound(name, either_solver, tmp_path):
    md = read_text(tmp_path) if name == "awkward" else power.read_case(case_path(name))
    lp, soc = (power.certify_acopf(md, method, rel_gap=0) for method in ("lp", "soc"))
    assert soc.lower_bound * (1 - 1e-3) <= lp.lower_bound <= soc.lower_bound * (1 + 1e-5)


def test_no_dispatch_is_needed(either_solver):
    found = list(bounds(power.read_case(case_path("case9")), Budget()))
    assert found == sorted(found)
    assert 5296 < found[-1] <= 5296.687


def test_each_family_raises_the_bound():
    md = power.read_case(case_path("case30"))
    choices = [[], *([name] for name in FAMILIES)]
    found = [power.certify_acopf(md, "lp", inequalities=names).lower_bound for names in choices]
    assert (np.diff(found) > 0.01).all() and found[-1] < 576.892


def test_losses_prove_infeasibility(either_solver):
    md = power.read_case(case_path("case9"))
    for _, generator in md.elements("generator"):
        generator["p_max"] = 105.3  # Enough for the load of 315 MW, but not for the losses.
    found = list(bounds(md, Budget()))
    assert found[0] < found[-1] == np.inf


def test_the_rounds_end_with_the_budget(either_solver):
    budget = Budget()
    rounds = bounds(power.read_case(case_path("case30")), budget)
    assert next(rounds) < 576.892
    budget.interrupt()
    assert list(rounds) == []
