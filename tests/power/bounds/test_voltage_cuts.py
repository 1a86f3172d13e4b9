"""Reused cuts against operating points that were found without them."""

from copy import deepcopy

import numpy as np
import pytest

from pyomo_polycuts.power import Scenario, certify_study, read_case, single_outages
from pyomo_polycuts.power.bounds.columns import Columns
from pyomo_polycuts.power.certify import reusable_cuts
from pyomo_polycuts.power.data.model_data import grid_of
from tests.power.test_planted_points import planted_case
from tests.support.case_files import case_path


def hide_dispatches(monkeypatch):
    """A dispatch would cap the reported bound, and so hide a wrong one."""
    for search in ("local_dispatch", "dispatch_from_relaxation"):
        monkeypatch.setattr(f"pyomo_polycuts.power.certify.{search}", lambda *_: None)


def test_cuts_hold_at_any_angles_after_any_outages():
    rng = np.random.default_rng(0)
    grid = grid_of(read_case(case_path("pglib_opf_case14_ieee__sad")))
    cuts, count = reusable_cuts(grid, None), len(grid.buses)
    assert len(cuts.rows) > 5
    for spread in np.tile([0.01, 0.1, 3], 15):
        columns = Columns(grid.without(rng.random(len(grid.branches)) < 0.3), cuts.pairs)
        voltage = rng.uniform(0.94, 1.06, count) * np.exp(1j * rng.normal(0, spread, count))
        point = columns.lift(voltage, grid.generators.stored_output)
        assert cuts.over(columns).violation(point).max() <= 0


def test_no_bound_passes_a_planted_cost_once_a_tight_branch_is_out(monkeypatch):
    hide_dispatches(monkeypatch)
    lifted = 0
    for seed in range(20):
        md, cost = planted_case(seed)
        elements, rng = md.data["elements"], np.random.default_rng(seed)
        loads = deepcopy(elements["load"])
        for load in elements["load"].values():
            load["p_load"] *= rng.uniform(0.95, 1.05)
        near, far = map(str, rng.choice(len(loads), 2, replace=False))
        limits = {"angle_diff_min": -5, "angle_diff_max": 5, "rating_long_term": 5}
        line = {"from_bus": near, "to_bus": far, "resistance": 0.1, "reactance": 2}
        elements["branch"]["tight"] = line | limits
        spare = {"cost_curve_type": "polynomial", "values": {1: 90}}
        for bus in loads:
            elements["generator"][bus] = {"bus": bus, "p_min": -300, "p_max": 300, "p_cost": spare}
        active = {name: load["p_load"] for name, load in loads.items()}
        planted = Scenario("p", p_load=active, branches_out=["tight"], generators_out=list(loads))
        (row,) = certify_study(md, [planted])
        assert row.certificate.lower_bound <= cost
        lifted += row.certificate.stage == "soc+cuts"
    assert lifted >= 7


@pytest.mark.parametrize("name", ["case5_pjm", "case3_lmbd", "case14_ieee__sad"])
def test_cuts_lift_bounds_but_never_above_a_feasible_cost(monkeypatch, name):
    md, rng = read_case(case_path(f"pglib_opf_{name}")), np.random.default_rng(0)
    loads = md.data["elements"]["load"]
    scenarios = single_outages(md)[:7] + single_outages(md, "generator")[:3]
    for _ in range(4):
        values = {key: load["p_load"] * rng.uniform(0.7, 1.05) for key, load in loads.items()}
        scenarios.append(Scenario("random", p_load=values))
    plain = [row.certificate for row in certify_study(md, scenarios, reuse_cuts=False)]
    hide_dispatches(monkeypatch)
    bounds = np.array([row.certificate.lower_bound for row in certify_study(md, scenarios)])
    lower, upper = np.array([(c.lower_bound, c.upper_bound) for c in plain]).T
    assert np.isfinite(upper).sum() >= 4
    assert (bounds <= upper * (1 + 1e-6)).all()
    assert (bounds >= lower).all()
    assert (bounds > 1.002 * lower).any()
