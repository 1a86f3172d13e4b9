"""``polycuts.relax``."""

import io
import math
import random

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError, read_model
from tests.plugins.models import bowl, hill
from tests.support.enumeration import banded_case
from tests.support.problems import MODERATE

RELAX = pyo.TransformationFactory("polycuts.relax")


def linear_value(model):
    """The optimal value by HiGHS, or None if the model is infeasible."""
    for part in model.component_data_objects(pyo.Constraint, active=True):
        assert part.body.polynomial_degree() in (0, 1)
    results = SolverFactory("highs").solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    return results.incumbent_objective


def random_model(seed):
    """A model, and sampled feasible points with their objective values."""
    rng = random.Random(seed)

    def polynomial():
        terms = [(rng.uniform(-3, 3), rng.choices(range(3), k=rng.randint(1, 3))) for _ in range(5)]
        return lambda x: 1 + sum(c * math.prod(x[j] for j in factors) for c, factors in terms)

    ranges = [(rng.randint(-2, 0), rng.randint(1, 3)) for _ in range(3)]
    draws = [rng.randint if seed % 3 == 0 else rng.uniform, rng.uniform, rng.uniform]
    points = [[draw(*r) for draw, r in zip(draws, ranges, strict=True)] for _ in range(400)]
    cost, row = polynomial(), polynomial()
    side = sorted(map(row, points))[150]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=lambda _, j: ranges[j])
    if seed % 3 == 0:
        model.x[0].domain = pyo.Integers
    model.row = pyo.Constraint(expr=row(model.x) <= side)
    model.cost = pyo.Objective(expr=cost(model.x), sense=(-1) ** seed)
    return model, [(cost(point), point) for point in points if row(point) <= side]


@pytest.mark.parametrize("seed", range(8))
def test_feasible_points_extend_to_the_lp(seed):
    model, samples = random_model(seed)
    sign = int(model.cost.sense)
    samples.sort(key=lambda sample: sign * sample[0])
    relaxed = RELAX.create_using(model)
    assert relaxed.x[0].is_integer() == model.x[0].is_integer()
    assert sign * linear_value(relaxed) <= sign * samples[0][0] + 1e-6
    for value, point in samples[::30] + samples[-1:]:
        for variable, coordinate in zip(relaxed.x.values(), point, strict=True):
            variable.bounds = coordinate, coordinate
        assert sign * linear_value(relaxed) <= sign * value + 1e-5


@pytest.mark.parametrize(
    ("model", "optimum"), [(bowl(), -1 / 3), (bowl(epigraph=True), -1 / 3), (hill(), 1)]
)
def test_the_cuts_are_kept(model, optimum):
    assert linear_value(RELAX.create_using(model)) == pytest.approx(optimum, abs=1e-3)


def test_options():
    assert linear_value(RELAX.create_using(bowl(), cuts=[], tighten_bounds=False)) < -1
    assert linear_value(RELAX.create_using(bowl(), time_limit=0)) <= -1 / 3


def test_only_nonlinear_parts_are_deactivated():
    model = hill()
    RELAX.create_using(model)
    assert model.area.active and model.component("polycuts_relaxation") is None
    RELAX.apply_to(model)
    assert model.share.active and not model.area.active
    SolverFactory("highs").solve(model)
    assert model.x.value + model.y.value == pytest.approx(2, abs=1e-2)


def test_infeasible():
    model = hill()
    model.large = pyo.Constraint(expr=model.x * model.y >= 3)
    assert linear_value(RELAX.create_using(model)) is None


def test_no_objective_and_no_variables():
    model = hill()
    model.area.deactivate()
    model.large = pyo.Constraint(expr=model.x * model.y >= 0.5)
    relaxed = RELAX.create_using(model)
    relaxed.cost = pyo.Objective(expr=relaxed.x)
    assert 0.25 - 1e-6 <= linear_value(relaxed) <= 1 - math.sqrt(0.5) + 1e-6
    RELAX.apply_to(pyo.ConcreteModel())


def test_an_lp_file_can_be_written(tmp_path):
    path = tmp_path / "relaxed.lp"
    RELAX.create_using(bowl()).write(str(path))
    assert linear_value(read_model(path)) == pytest.approx(-1 / 3, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"digits": 3}, PolycutsError),
        ({"cuts": ["gomory"]}, PolycutsError),
        ({"callback": lambda seen: 1 / 0}, ZeroDivisionError),
    ],
)
def test_failure_leaves_the_model_untouched(options, error):
    model, before, after = bowl(), io.StringIO(), io.StringIO()
    model.pprint(ostream=before)
    with pytest.raises(error):
        RELAX.apply_to(model, **options)
    model.pprint(ostream=after)
    assert after.getvalue() == before.getvalue()


@pytest.mark.parametrize("seed", range(4))
def test_no_coefficient_is_so_small_that_a_solver_drops_it(seed):
    """With such coefficients in the cuts, HiGHS's presolve has cut off the optimum."""
    case = banded_case(seed, MODERATE, 7, degree=2)
    relaxed = RELAX.create_using(case.model())
    rows = relaxed.polycuts_relaxation.rows.values()
    sizes = [abs(value) for row in rows for value in row.body.linear_coefs]
    assert min(filter(None, sizes)) > 1e-8
    assert case.sign * linear_value(relaxed) <= min(map(case.cost, case.feasible())) + 1e-6


@pytest.mark.parametrize("limit", [None, 1e14])
@pytest.mark.parametrize("size", [1e5, 1e6])
def test_an_objective_variable_survives_beside_a_large_product(size, limit):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, size))
    model.t = pyo.Var(bounds=(None, limit))
    model.above = pyo.Constraint(expr=model.t >= model.x[0] * model.x[1])
    model.total = pyo.Constraint(expr=sum(model.x.values()) >= 1.5 * size)
    model.cost = pyo.Objective(expr=model.t)
    assert linear_value(RELAX.create_using(model)) == pytest.approx(size**2 / 2, rel=1e-5)
