"""Local solves from random starts, one of them near the centre of the box."""

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.rounding import round_and_solve

#: A start lies at least this share of the way from the reference point to a random point.
_NEAREST = 0.3
#: The second start lies this share of the way from the box's centre to such a start.
_OFF_CENTRE = 0.1


class Multistart:
    name = "multistart"

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._turns = context, 0
        # Rounded random integers are seldom feasible.
        self.weight = 0.8 if context.problem.integer.any() else 2.4

    def suits(self, reference: ReferencePoint) -> bool:
        return True

    def search(self, reference: ReferencePoint) -> None:
        context, centre = self._context, reference.point
        start = centre + context.random.uniform(_NEAREST, 1) * (
            context.random_point(centre) - centre
        )
        self._turns += 1
        if self._turns == 2:
            # The very centre is often a point of symmetry, from which no solver moves.
            start = context.centre + _OFF_CENTRE * (start - context.centre)
        round_and_solve(context, start, context.problem.box, relax_first=True)
