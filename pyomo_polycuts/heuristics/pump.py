"""The feasibility pump: projecting in turn onto a MILP relaxation and the NLP relaxation."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.local_search import LocalSearch
from pyomo_polycuts.heuristics.protocol import ReferencePoint

_ROUNDS, _WORK = 3, 150
#: Distances count by random weights within this share of 1, which breaks cycles.
_NOISE = 0.3


class Pump:
    """Continues from its last point. It ignores the objective, so it stops at an incumbent."""

    name = "pump"
    weight = 1.5

    def __init__(self, context: HeuristicContext) -> None:
        self._context = context
        self._point: Floats | None = None
        #: A cost on each binary that grows whenever the NLP projection moves it off the MILP's
        #: value.
        self._cycling_penalties = np.zeros(context.problem.variable_count)

    def suits(self, reference: ReferencePoint) -> bool:
        return self._context.best is None and bool(self._context.problem.binary.any())

    def search(self, reference: ReferencePoint) -> None:
        context, binary = self._context, self._context.problem.binary
        point = reference.point if self._point is None else self._point
        for _ in range(_ROUNDS):
            weights = binary * context.random.uniform(1 - _NOISE, 1 + _NOISE, len(point))
            cost = weights * (1 - 2 * point + self._cycling_penalties)
            found = context.solve_milp(Request(context.region, point, _WORK, cost=cost)).points
            if not found or context.incumbent.finished:
                break
            point = self._projected(found[-1])
            moved = binary * (found[-1] - point)
            self._cycling_penalties += np.where(np.abs(moved) > 1e-4, 0.5 * np.sign(moved), 0.0)
            if np.abs(moved).max() < 0.01:
                context.complete(point)
            if context.best is not None:
                break
            context.milp.add_tangents_at(point)
        self._point = point

    def _projected(self, integral: Floats) -> Floats:
        context, binary = self._context, np.flatnonzero(self._context.problem.binary)
        owners = np.zeros(len(binary), np.int64)
        distance = Polynomials.from_terms(1, owners, binary[:, None], 1 - 2 * integral[binary])
        local = LocalSearch(replace(context.problem, objective=distance), context.incumbent.budget)
        point = local.by_interior_point(integral, context.problem.box, patience=0.6)
        context.work += local.work
        return point
