"""Place a depot in one of three zones, as near as can be to its customers.

The solver takes the disjunction as written, and sets the indicator of the zone that it chooses.
"""

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

import pyomo_polycuts  # noqa: F401  (registers the solver)

# (east, north, trips a day)
CUSTOMERS = [(1, 8, 2), (9, 9, 1), (6, 4, 3), (3, 3, 1)]
RENTS = {"harbour": 1, "ring road": 4, "valley": 2}


def build_model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("depot")
    x, y = m.east, m.north = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    zones = [
        (x - 1) ** 2 + (y - 1) ** 2 <= 4,
        (x - 8) ** 2 + 2 * (y - 7) ** 2 <= 2,
        pyo.exp(x / 2) + 6 <= y,
    ]
    m.zone = Disjunction(expr=[[zone] for zone in zones])
    m.chosen = dict(zip(RENTS, (d.binary_indicator_var for d in m.zone.disjuncts), strict=True))
    travel = sum(trips * pyo.sqrt((x - a) ** 2 + (y - b) ** 2) for a, b, trips in CUSTOMERS)
    m.cost = pyo.Objective(expr=travel + sum(RENTS[name] * m.chosen[name] for name in RENTS))
    return m


if __name__ == "__main__":
    model = build_model()
    results = pyo.SolverFactory("polycuts").solve(model, time_limit=60)
    zone = max(RENTS, key=lambda name: model.chosen[name].value)
    print(f"In the {zone} zone, at ({model.east.value:.2f}, {model.north.value:.2f})")
    print(f"Cost {model.cost():.3f}, by {results.extra_info['method']}")
