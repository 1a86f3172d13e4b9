"""Random infeasible models, and SCIP's verdict on their conflicts."""

import math

import numpy as np
import pyomo.environ as pyo

import pyomo_polycuts
from tests.support.disjunctions import by_scip


def random_row(random, count, kinds, power):
    i, j, k = random.permutation(count)[:3].tolist()
    a, b, c = (random.choice([-1, 1], 3) * random.uniform(0.5, 2, 3)).round(2).tolist()
    terms = [
        lambda x: a * x[i] + b * x[j] + c * x[k],
        lambda x: a * x[i] * x[j] + c * x[k],
        lambda x: a * (x[i] - b) ** 2 + a * x[j] ** 2,
        lambda x: a * x[i] ** power + b * x[j],
        lambda x: a * pyo.exp(x[i] / 2) + b * x[j],
        lambda x: a * pyo.log(1 + x[i] ** 2) + c * x[k],
    ]
    term, side = terms[random.integers(kinds)], round(random.uniform(-4, 2), 3)
    if random.random() < 0.15:
        return lambda x: term(x) == side
    return lambda x: term(x) <= side


def infeasible_model(seed, is_hard):
    """Rows are added until SCIP finds no point. The seeds take turns at being linear, polynomial
    and with functions, and every other one has integers. Only a hard one has cubes, or general
    integers in nonlinear rows."""
    random, kinds = np.random.default_rng(seed), (1, 4, 6)[seed % 3]
    count, rows = int(random.integers(4, 8)), []
    ends = zip(
        random.integers(-6, 0, count).tolist(), random.integers(2, 7, count).tolist(), strict=True
    )
    bounds = [(low, high, seed % 2 == 1 and j < 2) for j, (low, high) in enumerate(ends)]
    if kinds > 1 and not is_hard:
        bounds = [(0, 1, True) if whole else (low, high, False) for low, high, whole in bounds]
    domains = [
        pyo.Binary if ends[:2] == (0, 1) else pyo.Integers if ends[2] else pyo.Reals
        for ends in bounds
    ]
    while not rows or by_scip(bounds, rows) < math.inf:
        rows += [random_row(random, count, kinds, 3 if is_hard else 2) for _ in range(3)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(count),
        bounds=lambda _, j: bounds[j][:2],
        domain=lambda _, j: domains[j],
    )
    model.row = pyo.Constraint(range(len(rows)), rule=lambda m, k: rows[k](m.x))
    return model, bounds, rows


def confirm_conflict(seed, seconds, is_hard=False):
    """SCIP must find the conflict infeasible, and an irreducible one feasible less any member."""
    model, bounds, rows = infeasible_model(seed, is_hard)
    conflict = pyomo_polycuts.explain_infeasibility(model, seconds, quiet=True)
    members = [(row.index(), None) for row in conflict.constraints]
    members += [(variable.index(), side) for variable, side in conflict.bounds]

    def is_feasible(kept):
        own = [
            (low if (j, "lower") in kept else None, high if (j, "upper") in kept else None, whole)
            for j, (low, high, whole) in enumerate(bounds)
        ]
        own = [bounds[j] if model.x[j].domain is pyo.Binary else ends for j, ends in enumerate(own)]
        return by_scip(own, [rows[k] for k, side in kept if side is None]) < math.inf

    assert not is_feasible(members), "feasible"
    for member in members if conflict.irreducible else ():
        assert is_feasible([other for other in members if other != member]), f"{member} is idle"
    return conflict
