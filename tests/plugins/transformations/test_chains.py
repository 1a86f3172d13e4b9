"""The transformations one after another."""

import pickle

import pyomo.environ as pyo
import pytest

from tests.support.enumeration import Case, banded_case, check_guarantees, optimum, transformed
from tests.support.problems import INF, MODERATE

LP = "tree_decompose_to_lp"


@pytest.mark.parametrize("scheme", ["floor", "hull"])
@pytest.mark.parametrize("seed", range(6))
def test_all_routes_to_a_grid_agree(seed, scheme):
    case = banded_case(seed, MODERATE, 4, band=2)
    options = {"digits": 3, "scheme": scheme}
    binary, report = transformed("digitize", case.model(), linearize=False, **options)
    lp, _ = transformed(LP, binary)
    check_guarantees(case, lp, report, None, scheme == "hull")
    milp, _ = transformed("digitize", case.model(), **options)
    assert optimum(lp) == pytest.approx(optimum(milp), abs=1e-4)
    assert optimum(lp) == pytest.approx(optimum(transformed("digitize", binary)[0]), abs=1e-4)


def test_an_objective_variable_passes_through_both():
    row = (0, {(1,): 1, (0, 0): -1, (0,): 1}, INF)
    case = Case([(0, 1, False), (-INF, INF, False)], {(1,): 1}, [row], 1)
    binary, report = transformed("digitize", case.model(), digits=6, scheme="hull", linearize=False)
    lp, _ = transformed(LP, binary)
    assert optimum(lp) == pytest.approx(-0.25 - report.tolerances["rows[0]"])
    assert lp.x[0].value == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "scheme"),
    [(LP, "hull"), (LP, "floor"), ("digitize", "hull"), ("digitize", "relaxation")],
)
def test_epsilon_holds_for_a_split_constraint(name, scheme):
    row = (4, {(j, j): j + 1 for j in range(5)}, INF)
    case = Case([(0, 1, False)] * 5, {(j,): 1 for j in range(5)}, [row], 1)
    split, _ = transformed("npo_split", case.model())
    result, report = transformed(name, split, epsilon=0.25, scheme=scheme)
    assert not split.rows[0].active
    check_guarantees(case, result, report, 0.25, scheme != "floor")


def test_a_split_knapsack_is_exact():
    weights, prices = [12, 7, 11, 8, 9, 13, 5, 6, 14, 3], [24, 13, 23, 15, 16, 25, 8, 12, 30, 4]
    row = (-INF, {(j,): w for j, w in enumerate(weights)}, 40)
    case = Case([(0, 1, True)] * 10, {(j,): p for j, p in enumerate(prices)}, [row], -1)
    lp, report = transformed(LP, transformed("npo_split", case.model())[0])
    assert -optimum(lp) == pytest.approx(min(map(case.cost, case.feasible())))
    assert report.tolerances["rows[0]"] == 0


def test_a_split_fixed_charge_network_keeps_epsilon():
    """Four arcs, each with a flow and a switch, meet one demand."""
    objective = {(j,): c for j, c in enumerate([1, 2, 3, 1, 5, 3, 1, 6])}
    rows = [(4, {(j,): 1 for j in range(4)}, INF)]
    rows += [(-INF, {(j,): 1, (j + 4,): -2}, 0) for j in range(4)]
    case = Case([(0, 2, False)] * 4 + [(0, 1, True)] * 4, objective, rows, 1)
    lp, report = transformed(LP, transformed("npo_split", case.model())[0], epsilon=0.1)
    assert optimum(lp) <= 14 + 1e-6
    missed = case.violations([variable.value for variable in lp.x.values()])
    for row, norm in enumerate(case.row_norms()):
        assert missed[row] - 1e-6 <= report.tolerances[f"rows[{row}]"] <= 0.1 * norm


@pytest.mark.parametrize(("start", "sign", "side"), [(0, -1, 0), (1000, 1, 6003)])
def test_epsilon_holds_for_a_split_constraint_on_derived_bounds(start, sign, side):
    rows = [(side, {(j,): sign**j for j in range(6)}, INF)]
    case = Case([(start, start + 1, False)] * 6, {(j,): 1 for j in range(6)}, rows, 1)
    model = case.model()
    model.ranges = pyo.Constraint(range(6), rule=lambda m, j: (start, m.x[j], start + 1))
    model.x.setlb(None)
    model.x.setub(None)
    _, report = transformed(LP, transformed("npo_split", model)[0], epsilon=0.25)
    assert 0 < report.tolerances["rows[0]"] <= 0.25 * case.row_norms()[0] + 1e-6


def hub():
    row = (2, {(j, j): 1 for j in range(5)}, INF)
    return Case([(0, 1, False)] * 5, {(j,): 1 for j in range(5)}, [row], 1).model()


def test_a_split_constraint_may_mention_a_variable_that_drops_out():
    model = hub()
    model.idle, model.weight = pyo.Var(), pyo.Param(initialize=0, mutable=True)
    model.rows[0].set_value(model.rows[0].body + model.weight * model.idle >= 2)
    milp, report = transformed("digitize", transformed("npo_split", model)[0], epsilon=0.1)
    assert optimum(milp) == pytest.approx(2, abs=1e-4)
    assert 0 < report.tolerances["rows[0]"] <= 0.1 * 7


def test_crossed_sides_survive_a_split():
    model = hub()
    model.least = pyo.Param(initialize=3, mutable=True)
    model.rows[0].set_value((model.least, sum(model.x.values()), 1))
    split, report = transformed("npo_split", model)
    assert report.split_constraints == 1 and optimum(split) is None


@pytest.mark.parametrize("names", [["relax"], ["npo_split", "relax"]])
def test_results_can_be_pickled(names):
    model = hub()
    for name in names:
        pyo.TransformationFactory(f"polycuts.{name}").apply_to(model)
    assert optimum(pickle.loads(pickle.dumps(model))) == pytest.approx(optimum(model))


@pytest.mark.parametrize(
    ("name", "options", "released"),
    [("digitize", {"digits": 2}, "grid_options"), ("npo_split", {}, "split_model")],
)
def test_reports_pickled_by_the_first_release_open(name, options, released):
    _, report = transformed(name, banded_case(0, MODERATE, 4, band=2).model(), **options)
    today, then = type(report).__module__, f"pyomo_polycuts.plugins.{released}"
    saved = pickle.dumps(report, protocol=0).replace(today.encode(), then.encode())
    assert then.encode() in saved
    assert pickle.loads(saved) == report
