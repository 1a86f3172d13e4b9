"""SLP from the reference point. It finds vertex optima that an interior-point method misses."""

import numpy as np

from pyomo_polycuts.algebra.slack import SLACK
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.rounding import with_fixed_integers

_RADIUS, _STEPS = 0.3, 30
#: From the second turn on, this share of the nonlinear variables starts at random values.
_MOST_REDRAWN = 0.3


class Slp:
    name = "successive LP"
    weight = 1.5

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._turns = context, 0

    def suits(self, reference: ReferencePoint) -> bool:
        problem = self._context.problem
        return bool((problem.nonlinear & ~problem.integer).any()) and len(problem.rows) > 0

    def search(self, reference: ReferencePoint) -> None:
        context, start, self._turns = self._context, reference.point, self._turns + 1
        if self._turns > 1:
            if context.best is not None and self._turns % 3:
                start = context.best
            redrawn = context.random.random(len(start)) < _MOST_REDRAWN * context.random.random()
            start = np.where(redrawn & ~context.problem.integer, context.random_point(start), start)
        fixed = with_fixed_integers(context, start, context.problem.box)
        if fixed is not None and (box := context.with_integers_of(fixed.lower)) is not None:
            point = context.solve_slp(start, box, _RADIUS, _STEPS)
            if context.problem.value(point) < context.incumbent.cutoff:
                context.offer(point, SLACK)
                context.offer_or_repair(context.descend(point, box), box)
                context.offer_or_repair(point, box)
