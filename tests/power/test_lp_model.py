import copy
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts import PolycutsError, power
from tests.support.case_files import case_path, read_text


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return model.obj()


@pytest.fixture(params=["case30", "pglib_opf_case14_ieee__sad", "awkward"])
def md(request, tmp_path):
    name = request.param
    return read_text(tmp_path) if name == "awkward" else power.read_case(case_path(name))


def cone_bound(md):
    return power.certify_acopf(md, "soc").lower_bound


def test_the_lp_has_the_cone_bound_and_leaves_the_case_alone(md):
    before = copy.deepcopy(md.data)
    model, scaled = power.create_lp_relaxation(md)
    assert md.data == before
    assert all(
        c.body.polynomial_degree() == 1 for c in model.component_data_objects(pyo.Constraint)
    )
    assert solved(pickle.loads(pickle.dumps(model))) == pytest.approx(cone_bound(md), rel=1e-5)
    assert {name: g["p_min"] for name, g in scaled.elements("generator")} == {
        name: variable.lb for name, variable in model.pg.items()
    }


@pytest.mark.parametrize("factor", [1.0, 0.9])
def test_ac_solutions_satisfy_the_lp_also_for_other_loads(md, factor):
    model, _ = power.create_lp_relaxation(md)
    for variable in (*model.pl.values(), *model.ql.values()):
        variable.fix(factor * variable.value)
    for _, load in md.elements("load"):
        load.update(p_load=factor * load["p_load"], q_load=factor * load["q_load"])
    result = power.certify_acopf(md, "soc")
    assert 0.98 * result.lower_bound <= solved(model) <= result.lower_bound * (1 + 1e-5)

    def pin(variable, value):
        model.pins.add(pyo.inequality(value - 1e-6, variable, value + 1e-6))

    model.pins, elements = pyo.ConstraintList(), result.solution.data["elements"]
    volts = {k: b["vm"] * np.exp(1j * np.radians(b["va"])) for k, b in elements["bus"].items()}
    for bus, voltage in volts.items():
        pin(model.vmsq[bus], abs(voltage) ** 2)
    for f, t in model.c:
        pin(model.c[f, t], (volts[f] * volts[t].conj()).real)
        pin(model.s[f, t], (volts[f] * volts[t].conj()).imag)
    for kind, keys in (("branch", ("pf", "pt", "qf", "qt")), ("generator", ("pg", "qg"))):
        for key in keys:
            for name, element in elements[kind].items():
                pin(model.component(key)[name], element[key] / 100)
    assert solved(model) <= result.upper_bound * (1 + 1e-6)


def test_a_constraint_of_the_user():
    md = power.read_case(case_path("case9"))
    model, _ = power.create_lp_relaxation(md)
    free = solved(model)
    model.cap = pyo.Constraint(expr=model.pg["2"] <= 1.0)
    md.data["elements"]["generator"]["2"]["p_max"] = 100.0
    assert free + 100 < solved(model) <= cone_bound(md)
    assert model.obj() == pytest.approx(cone_bound(md), rel=5e-3)
    assert model.pg["2"].value == pytest.approx(1.0)


def test_names_and_indices_are_those_of_egret():
    from egret.models.ac_relaxations import create_soc_relaxation

    md = power.read_case(case_path("pglib_opf_case5_pjm"))
    ours, _ = power.create_lp_relaxation(md)
    theirs, _ = create_soc_relaxation(md, use_linear_relaxation=False)
    names = "vmsq c s pf pt qf qt pg qg pl ql eq_p_balance eq_q_balance eq_pf_branch eq_qt_branch"
    for name in (*names.split(), "pg_operating_cost", "obj"):
        assert set(ours.component(name)) == set(theirs.component(name))


def test_the_dual_of_a_balance_is_the_price_per_unit():
    model, _ = power.create_lp_relaxation(power.read_case(case_path("pglib_opf_case5_pjm")))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    cost = solved(model)
    price = model.dual[model.eq_p_balance["2"]]
    model.pl["2"].fix(model.pl["2"].value + 0.01)
    assert (solved(model) - cost) / 0.01 == pytest.approx(price, rel=0.02)


def test_an_infeasible_case_gives_an_infeasible_lp():
    md = power.read_case(case_path("case9"))
    for _, generator in md.elements("generator"):
        generator["p_max"] = 105.3
    results = pyo.SolverFactory("highs").solve(
        power.create_lp_relaxation(md)[0], load_solutions=False
    )
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


def test_a_single_bus():
    md = power.read_case(case_path("case9"))
    for name, bus in md.elements("bus"):
        bus["in_service"] = name == "1"
    md.data["elements"]["generator"]["1"]["p_min"] = 0.0
    assert solved(power.create_lp_relaxation(md)[0]) == pytest.approx(150.0)


def test_only_model_data_is_taken():
    with pytest.raises(PolycutsError, match="ModelData"):
        power.create_lp_relaxation("case9.m")


def test_the_copy_has_dc_lines_and_unlabelled_curves_per_unit(tmp_path):
    md = read_text(tmp_path)
    md.data["elements"]["generator"]["1"]["p_cost"] = {"values": [(0, 0), (50, 700)]}
    model, scaled = power.create_lp_relaxation(md)
    line = scaled.data["elements"]["dc_branch"]["1"]
    assert (line["p_min"], line["p_max"]) == model.dcpf["1"].bounds == (0, 0.2)
    assert (line["qt_min"], line["fixed_loss"], line["loss_rate"]) == (-0.1, 0.01, 0.05)
    assert scaled.data["elements"]["generator"]["1"]["p_cost"]["values"] == [(0, 0), (0.5, 700)]


def test_elements_that_share_a_dictionary_are_scaled_once():
    md = power.read_case(case_path("case9"))
    generators = md.data["elements"]["generator"]
    generators["twin"] = generators["1"]
    scaled = power.create_lp_relaxation(md)[1].data["elements"]["generator"]
    assert scaled["twin"]["p_max"] == scaled["1"]["p_max"] == 2.5
