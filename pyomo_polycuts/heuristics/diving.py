"""Diving: fixing a few integers at a time, with a local solve in between."""

import numpy as np

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.heuristics.rounding import fix_in_turn, round_and_solve
from pyomo_polycuts.presolve.compaction import settled

#: A dive takes at most this many local solves, each with this share of the usual iterations.
_SOLVES, _ITERATION_SHARE = 6, 0.4
#: It ends if a local solution violates a row by more than this.
_MOST_VIOLATION = 0.05
_FRACTIONAL = 1e-3


class Diving:
    """Rounds up the largest fractions, since a 1 fixes the other binaries of a one-of-n row."""

    name = "diving"
    weight = 1.5

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._turns = context, 0

    def suits(self, reference: ReferencePoint) -> bool:
        problem = self._context.problem
        return bool(problem.integer.any() and (problem.nonlinear & ~problem.integer).any())

    def search(self, reference: ReferencePoint) -> None:
        context, integer = self._context, self._context.problem.integer
        self._turns += 1
        point = context.centre if self._turns % 2 else reference.point
        box = context.propagated(context.problem.box)
        for left in range(_SOLVES, 0, -1):
            if box is None or context.incumbent.finished:
                return
            point = context.descend(point, settled(box), _ITERATION_SHARE)
            is_poor = context.problem.value(point) > context.incumbent.cutoff and left < _SOLVES
            if is_poor or (left < _SOLVES and context.violation(point) > _MOST_VIOLATION):
                return
            fractions = np.where(integer, point - np.floor(point + _FRACTIONAL), 0.0)
            undecided = np.flatnonzero(fractions > _FRACTIONAL)
            if not len(undecided):
                break
            noisy = (fractions * context.random.uniform(0.8, 1.0, len(point)))[undecided]
            count = int(np.ceil(fractions[undecided].sum() / left))
            box = fix_in_turn(context, undecided[np.argsort(-noisy)[:count]], np.ceil(point), box)
        if box is not None:
            round_and_solve(context, point, box, relax_first=False)
