"""Models with disjunctions, logic and complementarity, solved as written."""

import io
import math
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.debugging import watching
from tests.support.disjunctions import check_against_enumeration


def solve(model, **options):
    return SolverFactory("polycuts").solve(model, time_limit=60, **options)


def proves(model, value):
    results = solve(model)
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"
    assert results.incumbent_objective == pytest.approx(value, rel=2e-4, abs=1e-5)
    assert results.objective_bound <= value + 1e-7


def model_with(**bounds):
    model = pyo.ConcreteModel()
    for name, pair in bounds.items():
        model.add_component(name, pyo.Var(bounds=pair))
    return model


def two_zones():
    m = model_with(x=(0, 6), y=(None, None))
    m.zone = Disjunction(expr=[[m.y == pyo.exp(m.x / 2), m.x >= 3], [m.y == 9 - m.x**2, m.x <= 2]])
    m.cost = pyo.Objective(expr=m.y)
    return m


@pytest.mark.parametrize("seed", range(60))
def test_random_models_agree_with_enumeration(seed):
    assert check_against_enumeration(seed)


def test_the_model_is_left_as_it_was():
    def printed(model):
        for variable in model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)):
            variable.value = None
        model.flag.value = None
        model.pprint(text := io.StringIO())
        return text.getvalue()

    m = two_zones()
    m.flag = pyo.BooleanVar()
    m.same = pyo.LogicalConstraint(expr=m.flag.equivalent_to(m.zone.disjuncts[0].indicator_var))
    before = printed(m)
    proves(m, math.exp(1.5))
    assert [m.flag.value, *(d.indicator_var.value for d in m.zone.disjuncts)] == [True, True, False]
    assert m.flag.get_associated_binary() is None
    assert printed(m) == before


def test_the_classic_interface_loads_booleans_later():
    m = two_zones()
    m.flag = pyo.BooleanVar()
    m.other = pyo.LogicalConstraint(expr=m.flag.xor(m.zone.disjuncts[0].indicator_var))
    results = pyo.SolverFactory("polycuts").solve(m, load_solutions=False)
    assert m.flag.value is None
    m.solutions.load_from(results)
    assert m.flag.value is False and m.zone.disjuncts[0].indicator_var.value is True


@pytest.mark.parametrize(
    "undefined",
    [
        lambda m: pyo.log(m.x),
        lambda m: pyo.sqrt(pyo.log(m.x - m.y)),
        lambda m: m.y / (m.x + 2000),
        lambda m: m.x**-0.5,
        lambda m: m.x**m.y,
        lambda m: pyo.asin(m.x),
        lambda m: pyo.exp(-m.x),
        lambda m: 0.1**m.x,
        lambda m: m.y + pyo.log(m.zero),
        lambda m: m.y / m.zero,
        lambda m: m.y + m.zero * pyo.log(m.x),
        lambda m: pyo.Expr_if(m.y >= 0, pyo.log(m.x), 0),
    ],
)
def test_a_disjunct_that_is_not_chosen_need_not_be_defined(undefined):
    m = model_with(x=(-2000, 5), y=(0, 1))
    m.zero = pyo.Param(initialize=0, mutable=True)
    m.named = pyo.Expression(expr=undefined(m))
    m.either = Disjunction(expr=[[m.named <= 3, m.x >= -1], [m.x <= -1]])
    m.cost = pyo.Objective(expr=m.x)
    proves(m, -2000)


def test_a_chosen_disjunct_must_be_defined():
    m = model_with(x=(-5, 5))
    m.either = Disjunction(expr=[[pyo.sqrt(m.x - 1) <= 3], [m.x >= 4]])
    m.cost = pyo.Objective(expr=m.x)
    proves(m, 1)


@pytest.mark.parametrize("most", [14, 33, 40, 60])
def test_a_huge_value_elsewhere_does_not_cut_off_the_other_disjunct(most):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(bounds=(0, most), domain=pyo.Integers)
    m.either = Disjunction(expr=[[1e8 * pyo.exp(m.n) <= 5e8], [m.n >= most]])
    m.cost = pyo.Objective(expr=-m.n)
    proves(m, -most)


def test_references_change_nothing():
    m = model_with(x=(0, 9), y=(0, 9))
    m.part = Disjunct(range(2))
    m.part[0].row, m.part[1].row = pyo.Constraint(expr=m.x >= 1), pyo.Constraint(expr=m.y >= 2)
    m.block = pyo.Block(range(1))
    m.block[0].either = Disjunction(expr=[*m.part.values()])
    m.rows, m.choices = pyo.Reference(m.part[:].row), pyo.Reference(m.block[:].either)
    m.blocks, m.cost = pyo.Reference(m.block), pyo.Objective(expr=m.x + m.y)
    proves(m, 1)


def test_a_boolean_may_share_the_binary_of_a_disjunct():
    m = two_zones()
    m.flag = pyo.BooleanVar(initialize=False)
    m.flag.associate_binary_var(m.zone.disjuncts[1].binary_indicator_var)
    m.must = pyo.LogicalConstraint(expr=m.flag)
    proves(m, 5)
    assert m.flag.value is True


def test_variables_need_no_bounds():
    m = model_with(x=(None, None), y=(None, None))
    m.either = Disjunction(expr=[[m.x + m.y >= 4], [m.x - m.y <= -2]])
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    proves(m, 2)


def test_a_disjunct_with_crossed_sides_is_ruled_out_alone():
    m = model_with(x=(0, 9))
    m.low = pyo.Param(initialize=5, mutable=True)
    m.either = Disjunction(expr=[[pyo.inequality(m.low, m.x, 1)], [m.x >= 7]])
    m.cost = pyo.Objective(expr=m.x)
    proves(m, 7)


def test_a_disjunct_outside_any_disjunction_is_an_indicator_constraint():
    m = model_with(x=(0, 9))
    m.large = Disjunct()
    m.large.row = pyo.Constraint(expr=m.x >= 2)
    m.cost = pyo.Objective(expr=m.x - 3 * m.large.binary_indicator_var)
    proves(m, -1)


def units(count):
    """On/off units with concave yields and linear contracts: the perspective and the hull."""
    m = pyo.ConcreteModel()
    m.feed, m.made, m.paid = (pyo.Var(range(count), bounds=(0, 20)) for _ in range(3))
    m.unit = Disjunction(
        range(count),
        rule=lambda m, k: [
            [m.made[k] <= (2 + k) * pyo.log(1 + m.feed[k])],
            [m.made[k] == 0, m.feed[k] == 0],
        ],
    )
    m.deal = Disjunction(
        range(count),
        rule=lambda m, k: [
            [m.feed[k] == 0, m.paid[k] == 0],
            [m.paid[k] == 0.5 + m.feed[k]],
            [m.paid[k] == 2 + m.feed[k] / 2, m.feed[k] >= 4],
        ],
    )
    built = sum(m.unit[k].disjuncts[0].binary_indicator_var for k in range(count))
    m.cost = pyo.Objective(expr=built + sum(m.paid.values()) - sum(m.made.values()))
    return m


def test_on_off_units_get_their_hull():
    def best(rate):
        plain, bulk = rate - 1, max(4, 2 * rate - 1)
        costs = [(0.5 + plain, plain), (2 + bulk / 2, bulk)]
        return min(0, *(1 + paid - rate * math.log(1 + feed) for paid, feed in costs))

    proves(model := units(6), sum(best(2 + k) for k in range(6)))
    every = model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
    with watching({variable.name: variable.value for variable in every}):
        assert solve(units(6)).extra_info.nodes < 200


OPERATORS = [
    lambda a, b, c: a.implies(b & ~c),
    lambda a, b, c: (a | b).xor(c),
    lambda a, b, c: ~a.equivalent_to(b.implies(c)),
    lambda a, b, c: pyo.exactly(2, a, b, c).implies(a),
    lambda a, b, c: pyo.atmost(1, a, b | c, True) | pyo.atleast(2, a, b, ~c),
    lambda a, b, c: pyo.land(pyo.atleast(4, a, b, c) | a, pyo.atmost(3, a, b, c)),
]


@pytest.mark.parametrize("operator", OPERATORS)
def test_propositions_have_their_truth_tables(operator):
    for values in product((False, True), repeat=3):
        m = pyo.ConcreteModel()
        m.flag, m.binary = pyo.BooleanVar(range(3)), pyo.Var(range(3), domain=pyo.Binary)
        m.rule = pyo.LogicalConstraint(expr=operator(*m.flag.values()))
        for k, value in enumerate(values):
            m.flag[k].associate_binary_var(m.binary[k])
            m.flag[k].value, m.binary[k].bounds = value, (int(value), int(value))
        holds = bool(pyo.value(m.rule.expr))
        assert (solve(m).incumbent_objective is not None) == holds


def test_an_inequality_can_be_implied():
    m = model_with(x=(0, 9))
    m.flag = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.flag.implies(m.x >= 3) & (m.flag | (m.x >= 5)))
    m.cost = pyo.Objective(expr=m.x)
    proves(m, 3)


def test_duals_are_those_of_the_rows_as_written():
    m = model_with(x=(0, 9), y=(0, 9))
    m.floor = pyo.Constraint(expr=m.y >= 1)
    m.either = Disjunction(expr=[[m.x - m.y >= 2], [m.x >= 8]])
    m.cost, m.dual = pyo.Objective(expr=3 * m.x + m.y), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m)
    rows = [m.floor, *(part.constraint[1] for part in m.either.disjuncts)]
    assert [m.dual[row] for row in rows] == pytest.approx([4, 3, 0])
    assert len(m.dual) == 3


def test_a_local_solve_keeps_its_disjunct_and_its_case():
    m = two_zones()
    m.z = pyo.Var(bounds=(0, 5), initialize=0)
    m.pair = Complementarity(expr=complements(m.z >= 0, m.x <= 5))
    with pytest.raises(PolycutsError, match="indicator_var' has no value"):
        solve(m, local=True)
    m.zone.disjuncts[0].indicator_var.value, m.zone.disjuncts[1].indicator_var.value = False, True
    assert solve(m, local=True).incumbent_objective == pytest.approx(5, abs=1e-5)


def test_a_local_solve_of_a_complementarity_needs_no_start():
    m = model_with(x=(None, 5), y=(None, 5))
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + (m.y - 1) ** 2)
    assert solve(m, local=True).incumbent_objective == pytest.approx(1, abs=1e-5)


def nested_alone(m):
    m.zone.disjuncts[0].inner = Disjunct()


def with_objective(m):
    m.zone.disjuncts[0].inner = pyo.Objective(expr=m.x)


def unfixed(m):
    m.zone.disjuncts[0].deactivate()
    m.zone.disjuncts[0].indicator_var.unfix()


def adding(build):
    return lambda m: m.add_component("bad", build(m, m.zone.disjuncts[0].indicator_var))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (nested_alone, "inner' is nested, but is in no active disjunction"),
        (with_objective, "inner' is within a disjunct"),
        (unfixed, "is deactivated, but its indicator_var is not fixed"),
        (adding(lambda m, _: Disjunction(expr=m.zone.disjuncts)), "listed twice.*'bad'"),
        (adding(lambda m, y: pyo.LogicalConstraint(expr=y.xor(m.x >= 1))), "'bad'.*strict"),
        (adding(lambda m, y: pyo.LogicalConstraint(expr=pyo.atleast(m.x, y))), "'bad' counts"),
        (adding(lambda m, _: Complementarity(expr=(m.x >= 0, m.y))), "'bad' has 1 finite"),
    ],
)
def test_refusals_name_the_component(spoil, message):
    spoil(model := two_zones())
    with pytest.raises(PolycutsError, match=message):
        solve(model)
