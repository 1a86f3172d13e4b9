"""Disjunctive models of the usual kinds, with random data."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
from pyomo.gdp import Disjunction


def job_shop(seed: int, jobs: int = 6, machines: int = 4) -> pyo.ConcreteModel:
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    times = random.integers(1, 10, (jobs, machines)).tolist()
    horizon = sum(map(sum, times))
    start = m.start = pyo.Var(range(jobs), range(machines), bounds=(0, horizon))
    m.end, m.order = pyo.Var(bounds=(0, horizon)), pyo.ConstraintList()
    for j in range(jobs):
        route = random.permutation(machines).tolist()
        for k, following in zip(route, [*(start[j, k] for k in route[1:]), m.end], strict=True):
            m.order.add(start[j, k] + times[j][k] <= following)
    m.clash = Disjunction(
        list(combinations(range(jobs), 2)),
        range(machines),
        rule=lambda m, i, j, k: [
            [start[a, k] + times[a][k] <= start[b, k]] for a, b in ((i, j), (j, i))
        ],
    )
    m.cost = pyo.Objective(expr=m.end)
    return m


def _place_apart(m: pyo.ConcreteModel, sizes: list[list[int]]) -> None:
    """``m.at`` has the lower left corners of rectangles, which may not overlap."""
    m.apart = Disjunction(
        list(combinations(range(len(sizes)), 2)),
        rule=lambda m, i, j: [
            [m.at[a, k] + sizes[a][k] <= m.at[b, k]] for a, b in ((i, j), (j, i)) for k in (0, 1)
        ],
    )


def strip_packing(seed: int, count: int = 8) -> pyo.ConcreteModel:
    m, sizes = pyo.ConcreteModel(), np.random.default_rng(seed).integers(2, 8, (count, 2)).tolist()
    room = [sum(width for width, _ in sizes), 10]
    m.at = pyo.Var(range(count), (0, 1), bounds=lambda m, i, k: (0, room[k] - sizes[i][k]))
    m.length = pyo.Var(bounds=(0, room[0]))
    m.fits = pyo.Constraint(range(count), rule=lambda m, i: m.at[i, 0] + sizes[i][0] <= m.length)
    _place_apart(m, sizes)
    m.cost = pyo.Objective(expr=m.length)
    return m


def layout_in_circles(seed: int, count: int = 4) -> pyo.ConcreteModel:
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    sizes, pairs = random.integers(3, 7, (count, 2)).tolist(), list(combinations(range(count), 2))
    circles = [(12, 10, 6), (40, 35, 7), (25, 45, 5)]
    m.at, m.gap = (
        pyo.Var(range(count), (0, 1), bounds=(0, 55)),
        pyo.Var(pairs, (0, 1), bounds=(0, 55)),
    )
    _place_apart(m, sizes)
    m.inside = Disjunction(
        range(count),
        rule=lambda m, i: [
            [
                (m.at[i, 0] + across - x) ** 2 + (m.at[i, 1] + up - y) ** 2 <= radius**2
                for across in (0, sizes[i][0])
                for up in (0, sizes[i][1])
            ]
            for x, y, radius in circles
        ],
    )
    m.distance = pyo.Constraint(
        pairs,
        (0, 1),
        (-1, 1),
        rule=lambda m, i, j, k, s: s * (m.at[i, k] - m.at[j, k]) <= m.gap[i, j, k],
    )
    prices = dict(zip(pairs, random.integers(1, 10, len(pairs)).tolist(), strict=True))
    m.cost = pyo.Objective(expr=sum(prices[i, j] * m.gap[i, j, k] for i, j, k in m.gap))
    return m


def process_network(seed: int, stages: int = 8, width: int = 4) -> pyo.ConcreteModel:
    """Units with concave yields may be built side by side, and each stage feeds the next."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    units = [(s, u) for s in range(stages) for u in range(width)]
    yields, fixed = (
        dict(zip(units, random.uniform(*ends, len(units)).tolist(), strict=True))
        for ends in ((1.5, 3), (1, 4))
    )
    m.feed, m.product = pyo.Var(units, bounds=(0, 10)), pyo.Var(units, bounds=(0, 10))
    m.unit = Disjunction(
        units,
        rule=lambda m, *k: [
            [m.product[k] <= yields[k] * pyo.log(1 + m.feed[k])],
            [m.product[k] == 0, m.feed[k] == 0],
        ],
    )
    m.balance = pyo.Constraint(
        range(1, stages), rule=lambda m, s: sum(m.feed[s, :]) <= sum(m.product[s - 1, :])
    )
    built = {k: m.unit[k].disjuncts[0] for k in units}
    m.needs = pyo.LogicalConstraint(
        range(1, stages),
        rule=lambda m, s: built[s, 0].indicator_var.implies(built[s - 1, 1].indicator_var),
    )
    building = sum(fixed[k] * built[k].binary_indicator_var for k in units)
    m.cost = pyo.Objective(expr=building + sum(m.feed[0, :]) - 12 * sum(m.product[stages - 1, :]))
    return m


def exchanger_sizes(seed: int, count: int = 8) -> pyo.ConcreteModel:
    """Each exchanger's cost is concave in its area, by one of three laws."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    laws = [(0.1, 10, 2.7, 3.0), (10, 25, 1.5, 15.0), (25, 50, 0.6, 30.0)]
    m.area, m.price = pyo.Var(range(count), bounds=(0.1, 50)), pyo.Var(range(count), bounds=(0, 99))
    m.size = Disjunction(
        range(count),
        rule=lambda m, i: [
            [m.price[i] == rate * m.area[i] ** 0.6 + base, m.area[i] >= low, m.area[i] <= high]
            for low, high, rate, base in laws
        ],
    )
    shares = random.uniform(0, 1, (count // 2, count)).tolist()
    m.duty = pyo.Constraint(
        range(count // 2),
        rule=lambda m, k: sum(a * m.area[i] for i, a in enumerate(shares[k])) >= 8 * count,
    )
    m.cost = pyo.Objective(expr=sum(m.price.values()))
    return m


def clustering(seed: int, count: int = 9, centres: int = 3) -> pyo.ConcreteModel:
    m, points = pyo.ConcreteModel(), np.random.default_rng(seed).uniform(0, 1, (count, 2)).tolist()
    m.centre, m.error = (
        pyo.Var(range(centres), (0, 1), bounds=(0, 1)),
        pyo.Var(range(count), bounds=(0, 2)),
    )
    m.order = pyo.Constraint(
        range(1, centres), rule=lambda m, c: m.centre[c - 1, 0] <= m.centre[c, 0]
    )
    m.member = Disjunction(
        range(count),
        rule=lambda m, i: [
            [sum((m.centre[c, k] - points[i][k]) ** 2 for k in (0, 1)) <= m.error[i]]
            for c in range(centres)
        ],
    )
    m.cost = pyo.Objective(expr=sum(m.error.values()))
    return m


def supply_contracts(seed: int, periods: int = 30) -> pyo.ConcreteModel:
    """In each period, buy nothing, or at the plain price, or in bulk at a discount."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    demands, prices = (random.uniform(*ends, periods).tolist() for ends in ((10, 40), (2, 3)))
    m.bought, m.stock = (
        pyo.Var(range(periods), bounds=(0, 200)),
        pyo.Var(range(periods), bounds=(0, 200)),
    )
    m.paid = pyo.Var(range(periods), bounds=(0, 1000))
    m.balance = pyo.Constraint(
        range(periods),
        rule=lambda m, t: m.stock[t] == (m.stock[t - 1] if t else 0) + m.bought[t] - demands[t],
    )
    m.contract = Disjunction(
        range(periods),
        rule=lambda m, t: [
            [m.bought[t] == 0, m.paid[t] == 0],
            [m.paid[t] == 20 + prices[t] * m.bought[t]],
            [m.paid[t] == 30 + 0.8 * prices[t] * m.bought[t], m.bought[t] >= 80],
        ],
    )
    m.cost = pyo.Objective(expr=sum(m.paid.values()) + 0.3 * sum(m.stock.values()))
    return m


MODELS: tuple[Callable[[int], pyo.ConcreteModel], ...] = (
    job_shop,
    strip_packing,
    layout_in_circles,
    process_network,
    exchanger_sizes,
    clustering,
    supply_contracts,
)
