"""Functions and far-off numbers in the transformations, against enumeration in Pyomo."""

import math
import pickle
from itertools import product

import networkx as nx
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError

DIGITIZE, TO_LP, SPLIT = (
    pyo.TransformationFactory(f"polycuts.{name}")
    for name in ("digitize", "tree_decompose_to_lp", "npo_split")
)
EITHER = pytest.mark.parametrize("transformation", [DIGITIZE, TO_LP], ids=["digitize", "lp"])


def highs(model):
    return SolverFactory("highs").solve(model, rel_gap=0, abs_gap=1e-7).incumbent_objective


def integer_model(cost, row, bounds=(-1, 4)):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=bounds)
    m.cost = pyo.Objective(expr=cost(*m.n.values()))
    m.row = pyo.Constraint(expr=row(*m.n.values()))
    return m


def cost_at(m, point):
    """Infinite where the point is not feasible."""
    m.n.set_values(dict(enumerate(point)))
    try:
        return float(m.cost()) if m.row.slack() >= -1e-9 else math.inf
    except (ArithmeticError, TypeError, ValueError):
        return math.inf


def enumerated(m):
    return min(cost_at(m, p) for p in product(*(range(n.lb, n.ub + 1) for n in m.n.values())))


FAR = (19997, 20003)
MODELS = {
    "domains": (lambda a, b, c: pyo.log(a) + b**0.6 - c / a, lambda a, b, c: a + b >= 2 * c),
    "products": (
        lambda a, b, c: pyo.sin(a) * pyo.exp(b / 2) * c + pyo.cos(c) ** 2,
        lambda a, b, c: pyo.sqrt(a + b) + 1 / (c - 1) == 2,
    ),
    "not for the solver": (
        lambda a, b, c: pyo.atan(a - 2) * (-1.0) ** b + pyo.floor(c / 2) * a,
        lambda a, b, c: pyo.Expr_if(a >= 1, 1 / (a + 2), b) + c >= 0.2,
    ),
    "far": (
        lambda a, b, c: (a - 20000.3) ** 4 + (b - c - 1.2) ** 4 + pyo.log(c - 19999),
        lambda a, b, c: (a - 20002) ** 2 * (b - 20001.5) ** 2 <= 0.3,
        FAR,
    ),
}


@EITHER
@pytest.mark.parametrize("name", MODELS)
def test_functions_of_integers_are_exact(transformation, name):
    m = integer_model(*MODELS[name])
    new = pickle.loads(pickle.dumps(transformation.create_using(m)))
    assert highs(new) == pytest.approx(optimum := enumerated(m), abs=1e-5)
    assert cost_at(m, [round(n.value) for n in new.n.values()]) == pytest.approx(optimum)
    assert not any(transformation.report(new).tolerances.values())


def test_an_objective_variable_that_a_function_defines():
    m = integer_model(*MODELS["products"])
    optimum, m.z = enumerated(m), pyo.Var()
    m.definition = pyo.Constraint(expr=m.z == m.cost.expr)
    m.cost.expr = m.z
    TO_LP.apply_to(m, formulation="lpz")
    assert highs(m) == pytest.approx(optimum)
    assert TO_LP.points(m)[0][1][m.z] == pytest.approx(optimum)


def test_an_oracle_sees_the_true_values_of_far_variables():
    m = integer_model(lambda a, b, c: a + b + c, lambda a, b, c: a >= b, FAR)
    TO_LP.apply_to(m, oracles=[([m.n[1]], lambda b: b == 20001)])
    assert highs(m) == pytest.approx(2 * 20001 + FAR[0])


@pytest.mark.parametrize(
    ("transformation", "scheme"), [(DIGITIZE, "relaxation"), (DIGITIZE, "hull"), (TO_LP, "hull")]
)
def test_tolerances_hold_beside_a_table(transformation, scheme):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 6)), pyo.Var(bounds=(1000, 1002))
    m.row = pyo.Constraint(expr=(m.x - 1000) * pyo.log(m.n) >= 1.3)
    m.cost = pyo.Objective(expr=m.x - 1000 + pyo.sqrt(m.n))
    optimum = min(1.3 / math.log(n) + math.sqrt(n) for n in range(2, 7))
    new = transformation.create_using(m, epsilon=1e-3, scheme=scheme)
    bound, report = highs(new), transformation.report(new)
    assert optimum - 0.02 <= bound <= optimum + 1e-6
    assert new.row.slack() >= -report.tolerances["row"] - 1e-6 > -0.02
    assert new.cost() <= optimum + report.objective_tolerance + 1e-6


@EITHER
@pytest.mark.parametrize(
    ("domain", "upper", "message"),
    [
        (pyo.Reals, 3, "function in Constraint 'row'.*continuous 'n\\[0\\]'"),
        (pyo.Integers, 1e4, "table for a function in Constraint 'row' would have 1e\\+08"),
        (pyo.Integers, None, "bounds follow from the model for n\\[0\\], n\\[1\\]"),
    ],
)
def test_refusals(transformation, domain, upper, message):
    m = integer_model(lambda a, b, c: a, lambda a, b, c: pyo.sin(a + b) >= 0.5, (0, upper))
    m.n.domain = domain
    with pytest.raises(PolycutsError, match=message):
        transformation.apply_to(m, digits=3)
    assert m.row.active and not list(m.component_objects(pyo.Block))


def test_a_wide_range_is_exact_in_the_lp_and_refused_in_digits():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(15000, 21000))
    m.near = pyo.Constraint(expr=(m.n - 20000.3) ** 4 <= 9)
    m.far = pyo.Constraint(expr=(m.n - 15000) ** 4 >= 1)
    m.cost = pyo.Objective(expr=(m.n - 20002.7) ** 4)
    assert highs(TO_LP.create_using(m)) == pytest.approx(0.7**4)
    with pytest.raises(PolycutsError, match="loses digits when expanded in Objective 'cost'"):
        DIGITIZE.apply_to(m)


def test_digits_without_linearizing_leave_functions_as_they_are():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1000, 1001)), pyo.Var(bounds=(1, 3))
    m.alone = pyo.Constraint(expr=pyo.log(m.y) >= 0.5)
    m.cost = pyo.Objective(expr=(m.x - 1000.25) ** 2 + m.x * pyo.sqrt(m.y) / 1e4)
    new = DIGITIZE.create_using(m, digits=2, linearize=False)
    assert new.alone.active and not new.cost.active
    values = [
        SolverFactory("polycuts").solve(k, time_limit=9).incumbent_objective for k in (m, new)
    ]
    assert values[0] == pytest.approx(values[1], rel=2e-4)
    with pytest.raises(PolycutsError, match="function in Objective 'cost' with y on a grid"):
        DIGITIZE.apply_to(m, digits=2, linearize=False, scheme="hull")


def long_row(term, bounds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(15), bounds=bounds)
    m.row = pyo.Constraint(expr=sum(term(m.x[j], m.x[j + 1]) for j in range(14)) == 5)
    return m


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize(
    ("term", "bounds"),
    [
        (lambda x, y: x * pyo.log(x + y) + x / y, (1, 2)),
        (lambda x, y: pyo.atan(x - y) * y, (1, 2)),
        (lambda x, y: (x - 20000.3) ** 4 * (y - 20000) ** 2, (20000, 20002)),
    ],
)
def test_the_pieces_of_a_split_row_add_up_to_it(term, bounds, network):
    m, options = long_row(term, bounds), {}
    m.set = pyo.SOSConstraint(var=m.x, sos=15)
    if network:
        options = {"variable_nodes": [(m.x, 0)], "constraint_nodes": [(m.row, 0)]}
        options["network"] = nx.path_graph(1)
    SPLIT.apply_to(m, **options)
    block, report = SPLIT.block(m), SPLIT.report(m)
    assert report.original_width == 14 and report.width <= 4 and m.set.active
    m.x.set_values({j: bounds[0] + j / 15 for j in m.x})
    for partial in block.sums.values():
        partial.set_value(0.5, skip_validation=True)
    pieces = sum(row.body() - row.upper() for row in block.rows.values())
    assert pieces == pytest.approx(m.row.body() - 5, abs=1e-9)


def test_a_split_keeps_the_optimum_of_a_model_with_functions():
    m = long_row(lambda x, y: pyo.exp(x) / 8, (0, 2))
    m.row.set_value(m.row.body <= 5)
    m.cost = pyo.Objective(expr=sum(m.x.values()), sense=pyo.maximize)
    SPLIT.apply_to(m)
    results = SolverFactory("polycuts").solve(m, time_limit=9)
    assert results.incumbent_objective == pytest.approx(2 + 14 * math.log(40 / 14), rel=2e-4)


def test_a_high_power_is_tabulated_unless_it_is_a_long_product():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=(1 + model.x[0] / 100) ** 360 - 40 * model.x[0])
    transformation = pyo.TransformationFactory("polycuts.tree_decompose_to_lp")
    results = pyo.SolverFactory("polycuts").solve(transformation.create_using(model))
    assert results.problem.upper_bound == pytest.approx(1.01**360 - 40)
    model.cost.expr = (model.x[0] * model.x[1]) ** 150
    with pytest.raises(PolycutsError, match="degree above 200"):
        transformation.create_using(model)
