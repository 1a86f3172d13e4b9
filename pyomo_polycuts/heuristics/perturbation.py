"""Perturbation, as in iterated local search: local solves from near the incumbent."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.rounding import round_and_solve


class Perturbation:
    """Redraws a few variables, or moves all of them a little, and solves locally again."""

    name = "kick"
    weight = 1.5

    def __init__(self, context: HeuristicContext) -> None:
        self._context = context

    def suits(self, reference: ReferencePoint) -> bool:
        problem = self._context.problem
        return self._context.best is not None and bool((problem.nonlinear & ~problem.integer).any())

    def search(self, reference: ReferencePoint) -> None:
        context, best, random = self._context, self._context.best, self._context.random
        assert best is not None
        strength = random.uniform(0.05, 0.4)
        shares = random.random(len(best)) < strength if random.random() < 0.5 else strength
        start = best + shares * (context.random_point(best) - best)
        round_and_solve(
            context, np.where(context.problem.integer, best, start), context.problem.box, False
        )
