"""The transformations one after another."""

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
