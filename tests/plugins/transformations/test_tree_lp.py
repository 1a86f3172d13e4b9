import math
import pickle

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.plugins.extraction import extract
from pyomo_polycuts.reformulation.gridding import predict_lp_size
from tests.support.enumeration import Case, banded_case, check_guarantees, optimum, transformed
from tests.support.problems import INF, MODERATE, evaluate

LP = "tree_decompose_to_lp"
DISCRETE = ("binary", "binary", "two_valued", "integer")
FORMULATIONS = pytest.mark.parametrize("formulation", ["lp_gb", "lpz"])
points = pyo.TransformationFactory(f"polycuts.{LP}").points


def point_of(model):
    return tuple(round(variable.value, 6) for variable in model.x.values())


@FORMULATIONS
@pytest.mark.parametrize("seed", range(15))
def test_discrete_models_are_exact(seed, formulation):
    case = banded_case(seed, DISCRETE, 7)
    feasible = case.feasible()
    lp, report = transformed(LP, case.model(), formulation=formulation)
    assert all(v.is_continuous() for v in lp.component_data_objects(pyo.Var))
    assert case.sign * optimum(lp) == pytest.approx(min(map(case.cost, feasible)))
    assert point_of(lp) in feasible
    assert lp.cost.expr() == pytest.approx(lp.polycuts_lp.objective())
    assert report.width <= 2 and not any(report.tolerances.values())
    assert report.size <= predict_lp_size(extract(case.model()).problem, None)[0].columns


@FORMULATIONS
@pytest.mark.parametrize("seed", range(6))
def test_oracles_are_exact(seed, formulation):
    case = banded_case(seed, DISCRETE, 7)
    model, kept = case.model(), case.feasible()[0]

    def allowed(a, b, c):
        return (a + 2 * b + c) % 3 == (kept[6] + 2 * kept[0] + kept[3]) % 3

    oracles = [([model.x[6], model.x[0], model.x[3]], allowed)]
    lp, _ = transformed(LP, model, formulation=formulation, oracles=oracles)
    feasible = [p for p in case.feasible() if allowed(p[6], p[0], p[3])]
    assert case.sign * optimum(lp) == pytest.approx(min(map(case.cost, feasible)))
    assert point_of(lp) in feasible


def test_oracles_take_fixed_repeated_and_otherwise_unused_variables():
    model = Case([(0, 5, True)] * 3, {(0,): 1}, [], -1).model()
    model.x[2].fix(2)
    lp, _ = transformed(
        LP, model, oracles=[([model.x, model.x[1]], lambda a, b, c, d: a == b * d and b <= c)]
    )
    assert optimum(lp) == pytest.approx(4) and point_of(lp) == (4, 2, 2)


@pytest.mark.parametrize("scheme", ["floor", "hull"])
@pytest.mark.parametrize("seed", range(15))
def test_continuous_models_keep_both_guarantees(seed, scheme):
    case = banded_case(seed, MODERATE, 4, band=2)
    formulation = ["lp_gb", "lpz"][seed % 2]
    lp, report = transformed(LP, case.model(), epsilon=0.2, scheme=scheme, formulation=formulation)
    check_guarantees(case, lp, report, 0.2, scheme == "hull")


def test_hull_bounds_an_objective_whose_minimum_is_between_grid_points():
    model = Case([(0, 1, False)], {(0, 0): 1, (0,): -0.75}, [], 1).model()
    assert optimum(transformed(LP, model, digits=2)[0]) == pytest.approx(-(0.375**2))


@FORMULATIONS
@pytest.mark.parametrize("seed", range(5))
def test_fractional_solutions_decompose_into_feasible_points(seed, formulation):
    case = banded_case(seed, DISCRETE, 7)
    feasible = case.feasible()
    mean = np.mean(feasible, axis=0)
    lp, _ = transformed(LP, case.model(), formulation=formulation)
    lp.mean = pyo.Constraint(range(7), rule=lambda m, j: m.x[j] == mean[j])
    value = optimum(lp)
    mixture = [(share, tuple(p[x] for x in lp.x.values())) for share, p in points(lp)]
    assert all(share > 0 and point in feasible for share, point in mixture)
    assert sum(share * np.array(point) for share, point in mixture) == pytest.approx(mean, abs=1e-6)
    assert sum(s * evaluate(case.objective, p) for s, p in mixture) == pytest.approx(value)


def test_points_need_a_solution_and_survive_copies():
    lp, _ = transformed(LP, banded_case(0, DISCRETE, 5).model())
    with pytest.raises(PolycutsError, match="Solve it"):
        points(lp)
    for copy in (lp.clone(), pickle.loads(pickle.dumps(lp))):
        optimum(copy)
        ((_, point),) = points(copy)
        assert tuple(point[x] for x in copy.x.values()) == point_of(copy)


@pytest.mark.parametrize(
    "rows",
    [[(3, {(0,): 1, (1,): 1}, INF)], [(1, {(0,): 1}, 1), (0, {(0, 1): 1}, 0), (1, {(1, 2): 1}, 1)]],
)
@FORMULATIONS
def test_infeasible_models_give_infeasible_lps(rows, formulation):
    model = Case([(0, 1, True)] * 3, {(0,): 1}, rows, 1).model()
    assert optimum(transformed(LP, model, formulation=formulation)[0]) is None


@pytest.mark.parametrize("bounds", [(None, None), (-1000, None)])
@pytest.mark.parametrize("equation", [False, True])
def test_an_objective_variable_adds_no_width(bounds, equation):
    model = Case([(0, 1, True)] * 60, {}, [], 1).model()
    model.z = pyo.Var(bounds=bounds)
    total = sum(model.x[j] * model.x[j + 1] for j in range(59)) - sum(model.x.values())
    model.define = pyo.Constraint(expr=model.z == total if equation else model.z >= total)
    model.cost.expr = model.z
    lp, report = transformed(LP, model)
    assert (report.width, optimum(lp), lp.z.value) == (1, pytest.approx(-30), pytest.approx(-30))


def test_a_slack_keeps_its_bounds():
    rows = [(1.5, {(0,): 1, (1,): 1, (2,): 1}, 1.5)]
    model = Case(
        [(0, 1, True), (0, 1, True), (0, INF, False)], {(0,): 2, (1,): 1}, rows, -1
    ).model()
    lp, _ = transformed(LP, model)
    assert optimum(lp) == pytest.approx(2) and point_of(lp) == (1, 0, 0.5)


@pytest.mark.parametrize("seed", range(6))
def test_given_bags_are_used_in_any_order(seed):
    case = banded_case(seed, DISCRETE, 7)
    bags = [frozenset(f"x[{j}]" for j in range(k, k + 4)) for k in range(4)]
    bags = [bags[k] for k in np.random.default_rng(seed).permutation(4)]
    lp, report = transformed(LP, case.model(), decomposition=nx.empty_graph(bags))
    assert report.width == 3
    assert case.sign * optimum(lp) == pytest.approx(min(map(case.cost, case.feasible())))


def triangle():
    return Case([(0, 1, True)] * 3, {(0, 1): 1, (1, 2): 1, (0, 2): 1}, [], 1).model()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decomposition": [["x[0]", "x[1]"], ["x[1]", "x[2]"]]}, r"holds all of x\[0\], x\[2\]"),
        ({"decomposition": [["x[0]", "x[1]"], ["x[1]", "x[2]"], ["x[0]", "x[2]"]]}, "no tree"),
        ({"decomposition": [["y"]]}, "'y' is not part"),
        ({"decomposition": [["cost"]]}, "Expected variables"),
        ({"oracles": [print]}, "must be a pair"),
        ({"oracles": [("x[0]", lambda a: 1 / a)]}, r"failed at \[0\]"),
        ({"oracles": [("x[0]", lambda a: None)]}, "returned None"),
        ({"max_size": 7}, r"up to 8 variables.*x\[0\]"),
        ({"epsilon": 0.1, "digits": 2}, "only one"),
        ({"epsilon": 1}, "between 0 and 1"),
        ({"digits": 2.5}, "digits"),
        ({"scheme": "relaxation"}, "scheme"),
    ],
)
def test_refusals_leave_the_model_alone(options, message):
    model = triangle()
    with pytest.raises(PolycutsError, match=message):
        pyo.TransformationFactory(f"polycuts.{LP}").apply_to(model, **options)
    assert model.cost.active and model.x[0].is_integer() and not model.component("polycuts_lp")


def test_refusals_say_what_would_help():
    model = Case(
        [(0, 1, False)] * 2000, {}, [(1, {(j, j): 1 for j in range(2000)}, INF)], 1
    ).model()
    with pytest.raises(PolycutsError, match="epsilon or digits"):
        transformed(LP, model)
    with pytest.raises(PolycutsError, match="2000 variables.*larger epsilon.*npo_split"):
        transformed(LP, model, epsilon=0.1)
    with pytest.raises(PolycutsError, match="neither integer"):
        transformed(LP, model, oracles=[("x[0]", bool)])


def test_the_prediction_for_a_model_without_free_variables_is_zero():
    model = pyo.ConcreteModel()
    model.cost = pyo.Objective(expr=1)
    size, _ = predict_lp_size(extract(model).problem, 0.1)
    assert (size.columns, size.largest) == (0, 0)


def test_an_equation_counts_in_the_prediction():
    row = (0, {(0,): 1, (1,): 1, (2,): -1}, 0)
    model = Case([(0, 49, True)] * 3, {(0, 1): 1}, [row], -1).model()
    lp, report = transformed(LP, model, max_size=2500)
    assert report.size == math.comb(51, 2) and optimum(lp) == pytest.approx(600)
