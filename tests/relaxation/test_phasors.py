"""Random models of complex numbers that are built around a known point, in three forms."""

import cmath

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.expressions.choices import well_conditioned
from pyomo_polycuts.plugins.extraction import extract
from pyomo_polycuts.relaxation.phasors.program import PhasorRelaxation
from pyomo_polycuts.relaxation.phasors.recognition import recognised
from pyomo_polycuts.relaxation.phasors.recovery import recovered
from pyomo_polycuts.tightening.fbbt import propagated_box
from tests.support import structures
from tests.support.problems import dense_problem

COUNT, EDGES = 5, [(0, 1), (2, 1), (2, 3), (3, 0), (1, 3), (4, 2)]
#: Each equation is missed by this much at the known point, which bounds must cover.
MISS = 0.9e-8


class Planted:
    """A model whose variables hold the known point. They are declared in a random order."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.model = pyo.ConcreteModel()
        self.model.x, self.model.c = pyo.Var(range(200)), pyo.ConstraintList()
        self._free = rng.permutation(200).tolist()
        self.numbers = rng.uniform(0.8, 1.2, COUNT) * np.exp(1j * rng.uniform(-1, 1, COUNT))
        self.numbers[0] = abs(self.numbers[0])
        self.cost = 0

    def variable(self, value, lower=None, upper=None):
        variable = self.model.x[self._free.pop()]
        variable.bounds, variable.value = (lower, upper), value
        return variable

    def defined(self, body):
        variable = self.variable(pyo.value(body) + MISS * self.rng.choice([-1, 1]))
        self.model.c.add(variable == body)
        return variable

    def pin(self, body, price=1e3):
        """An equation that the known point misses on the side where the cost is lower."""
        self.model.c.add(body == pyo.value(body) + MISS)
        self.cost += price * body


def rectangular(planted, currents=False):
    parts = [[planted.variable(x, -2, 2) for x in (v.real, v.imag)] for v in planted.numbers]
    parts[0][1].fix(0)
    parts[0][0].setlb(0)
    for e, f in parts:
        planted.pin(e**2 + f**2)
    for i, j in EDGES:
        (e, f), (g, h), y = parts[i], parts[j], complex(*planted.rng.normal(0, 3, 2))
        if currents:
            g, h = map(planted.defined, (y.real * g - y.imag * h, y.imag * g + y.real * h))
        planted.pin(f * g - e * h)
        if currents:
            apparent = (e**2 + f**2) * (g**2 + h**2)
            planted.model.c.add(apparent <= pyo.value(apparent))
        planted.pin(e * g + f * h)


def polar(planted):
    rng, unit = planted.rng, planted.rng.choice([1, np.pi / 180])
    sizes = [
        planted.variable(abs(v), *abs(v) + rng.choice([0.005, 0.5]) * np.array([-1, 1]))
        for v in planted.numbers
    ]
    angles = [planted.variable(cmath.phase(v) / unit) for v in planted.numbers]
    angles[0].fix(0)
    names_differences = rng.random() < 0.5
    if rng.random() < 0.5:
        sizes[2].fix()
    for size in sizes:
        if not size.fixed:
            planted.pin(size**2)
    for i, j in EDGES:
        across, shift = unit * (angles[i] - angles[j]), rng.choice([0, 0.3])
        planted.model.c.add((pyo.value(across) - rng.choice([0, 1]), across, pyo.value(across) + 1))
        if names_differences:
            across = planted.defined(across)
        for wave in (pyo.cos, pyo.sin):
            planted.pin(sizes[i] * sizes[j] * wave(across - shift))


FORMS = {"rectangular": rectangular, "currents": lambda p: rectangular(p, True), "polar": polar}


def relaxed(planted):
    """The form, its relaxation with one block, the problem and the cost of the known point."""
    planted.model.objective = pyo.Objective(expr=planted.cost)
    extraction = extract(planted.model, well_conditioned)
    problem = with_slack(extraction.restatement.problem, len(extraction.constraints))
    form = recognised(problem, propagated_box)
    relaxation = PhasorRelaxation(form, [np.arange(len(form.size))[None]])
    return form, relaxation, problem, pyo.value(planted.cost)


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("seed", range(8))
def test_pinned_products_give_back_the_point_and_its_cost(name, seed):
    planted = Planted(seed)
    FORMS[name](planted)
    form, relaxation, problem, cost = relaxed(planted)
    bound, columns = relaxation.solve(Budget())
    assert len(form.size) == COUNT
    assert bound.rigorous
    assert cost - 1 <= bound.value <= cost
    assert problem.sides.excess(problem.rows(recovered(form, relaxation, columns))).max() < 1e-3


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("seed", range(8))
def test_rows_and_costs_of_any_other_kind_keep_the_bound_valid(name, seed):
    planted = Planted(seed)
    FORMS[name](planted)
    rng = planted.rng
    used = [x for x in planted.model.x.values() if x.value is not None and not x.fixed]
    bounded = [x for x in used if x.has_lb()]
    x, y, z = (bounded[k] for k in rng.choice(len(bounded), 3, replace=False))
    for body in (x - 2 * used[rng.integers(len(used))], x * y, z**2 - y, pyo.exp(z) + x**3):
        planted.pin(body, rng.normal(0, 1e3))
    _, relaxation, _, cost = relaxed(planted)
    assert -np.inf < relaxation.solve(Budget())[0].value <= cost


def test_other_models_are_left_alone():
    rng = np.random.default_rng(0)
    assert recognised(dense_problem(0, 6)[0], propagated_box) is None
    assert recognised(structures.integer_products(rng), propagated_box) is None
    planted = Planted(0)
    points = [[planted.variable(0, 0, 1) for _ in range(2)] for _ in range(COUNT)]
    for i, j in EDGES:
        planted.model.c.add(
            sum((a - b) ** 2 for a, b in zip(points[i], points[j], strict=True)) >= 0.1
        )
    planted.model.objective = pyo.Objective(expr=points[0][0])
    assert (
        recognised(extract(planted.model, well_conditioned).restatement.problem, propagated_box)
        is None
    )
