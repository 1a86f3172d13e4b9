"""EGRET's own ``solve_acopf``, unmodified, with this solver."""

import pyomo.environ as pyo
import pytest
from egret.models import acopf, dcopf, unit_commitment
from egret.models.acopf import create_rsv_acopf_model, solve_acopf

from pyomo_polycuts import power
from pyomo_polycuts.plugins.solver import Polycuts
from pyomo_polycuts.power.data.cases import read_case
from tests.support.case_files import case_path


@pytest.mark.parametrize(("options", "limit"), [(None, 60), ({"time_limit": 50}, 50)])
def test_solve_acopf_fills_the_case_and_passes_its_time_limit(monkeypatch, options, limit):
    limits, solve = [], Polycuts.solve

    def recording(self, model, **keywords):
        results = solve(self, model, **keywords)
        limits.append(results.solver_config.time_limit)
        return results

    monkeypatch.setattr(Polycuts, "solve", recording)
    solution, results = solve_acopf(
        read_case(case_path("case9")),
        "polycuts",
        acopf_model_generator=create_rsv_acopf_model,
        timelimit=60,
        options=options,
        solver_tee=False,
        return_results=True,
    )
    assert limits == [limit]
    assert solution.data["system"]["total_cost"] == pytest.approx(5296.686, rel=1e-6)
    assert solution.data["elements"]["bus"]["1"]["lmp"] == pytest.approx(24.756, abs=1e-3)
    assert 5296 <= results.problem.lower_bound <= 5296.687


@pytest.mark.parametrize("form", ["psv", "rsv", "riv"])
@pytest.mark.parametrize("extended", [False, True])
def test_each_model_is_as_good_as_the_certificate(form, extended):
    md = read_case(case_path("pglib_opf_case30_ieee"))
    md.data["system"]["reference_bus_angle"] = 20.0 * extended

    def generator(data):
        model, scaled = getattr(acopf, f"create_{form}_acopf_model")(data)
        if extended:
            model.running = pyo.Var(domain=pyo.Binary)
            model.most = pyo.Constraint(expr=model.pg["2"] <= 0.92 * model.running)
            model.least = pyo.Constraint(expr=model.pg["2"] >= 0.85 * model.running)
            model.mixed = pyo.Constraint(expr=model.pg["1"] * model.pg["2"] >= 0.1)
        return model, scaled

    solution, results = solve_acopf(
        md, "polycuts", acopf_model_generator=generator, solver_tee=False, return_results=True
    )
    md.data["elements"]["generator"]["2"]["p_min"] = 85 * extended
    certificate = power.certify_acopf(md)
    assert solution.data["system"]["total_cost"] == pytest.approx(certificate.upper_bound, rel=1e-6)
    assert 0.9998 <= results.problem.lower_bound / certificate.upper_bound <= 1 + 1e-8


def test_the_lazy_ptdf_dispatch_takes_a_solver_object():
    """A line limit binds in this case, so EGRET adds a row and solves again."""
    case = read_case(case_path("pglib_opf_case5_pjm"))
    costs = [
        dcopf.solve_dcopf(
            case, pyo.SolverFactory("polycuts"), solver_tee=False, dcopf_model_generator=build
        ).data["system"]["total_cost"]
        for build in (dcopf.create_ptdf_dcopf_model, dcopf.create_btheta_dcopf_model)
    ]
    assert costs == pytest.approx([17479.9] * 2, rel=1e-4)


def test_the_default_unit_commitment_runs_with_its_gap(monkeypatch):
    gaps, solve = [], Polycuts.solve
    monkeypatch.setattr(
        Polycuts, "solve", lambda s, m: gaps.append(s.config.rel_gap) or solve(s, m)
    )
    case = read_case(case_path("pglib_opf_case5_pjm"))
    case.data["system"].update(time_keys=["1", "2"], time_period_length_minutes=60)
    for _, unit in case.elements("generator"):
        most, price = unit["p_max"], unit["p_cost"]["values"][1]
        curve = {"cost_curve_type": "piecewise", "values": [(0, 0), (most, most * price)]}
        unit.update(p_cost=unit["p_cost"] | curve, initial_status=1, initial_p_output=0)
        unit.update(ramp_up_60min=most, ramp_down_60min=most, min_up_time=1, min_down_time=1)
        unit.update(startup_capacity=most, shutdown_capacity=most, fuel="G")
    solved = unit_commitment.solve_unit_commitment(case, "polycuts", mipgap=2e-4, solver_tee=False)
    assert solved.data["system"]["total_cost"] == pytest.approx(2 * 17479.9, rel=1e-3)
    assert 2e-4 in gaps
