"""Crossover: local solves from a mix of the incumbent and the reference point."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.rounding import round_and_solve

#: The share of the variables that start at their values in the incumbent.
_KEPT = 0.75


class Crossover:
    name = "crossover"
    weight = 1.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context = context

    def suits(self, reference: ReferencePoint) -> bool:
        return self._context.best is not None

    def search(self, reference: ReferencePoint) -> None:
        context, box = self._context, self._context.problem.box
        assert context.best is not None
        kept = context.random.random(len(box)) < _KEPT
        round_and_solve(context, box.clip(np.where(kept, context.best, reference.point)), box, True)
