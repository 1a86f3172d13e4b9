"""Rounding the integers of a point, and solving locally for the rest."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint

#: Rounding propagates at most this many times; larger models fix several variables at once.
_STEPS = 2000


class Rounding:
    """Rounds the reference point, and after 1, 2, 4, ... failures a fractional local optimum."""

    name = "rounding"
    weight = 3.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._turns, self._failures = context, 0, 0

    def suits(self, reference: ReferencePoint) -> bool:
        return True

    def search(self, reference: ReferencePoint) -> None:
        context = self._context
        box, value = reference.box & context.problem.box, context.incumbent.value
        # Two turns in three stay in the reference point's box, to reach other local optima.
        self._turns += 1
        if self._turns % 3 == 1:
            box = box.where(context.problem.integer, context.problem.box)
        round_and_solve(context, reference.point, box, relax_first=False)
        if context.incumbent.value == value and not context.is_integral(reference.point):
            self._failures += 1
            if self._failures.bit_count() == 1 and not context.incumbent.finished:
                start = context.centre if self._failures.bit_length() % 2 else reference.point
                round_and_solve(context, start, box, relax_first=True)


def round_and_solve(context: HeuristicContext, start: Floats, box: Box, relax_first: bool) -> None:
    """Fix the integers near the start and within the box, and complete that to a point."""
    integer, free = context.problem.integer, box.width > 0
    if relax_first and free[integer].any() and free[~integer].any():
        start = context.descend(start, box)
    if (fixed := with_fixed_integers(context, start, box)) is not None:
        context.complete(np.where(integer, fixed.lower, start), box)


def with_fixed_integers(context: HeuristicContext, start: Floats, box: Box) -> Box | None:
    """Round all integers at once if FBBT allows it, and else the least fractional first."""
    integer, nearest = context.problem.integer, np.round(start)
    if not integer.any():
        return box
    if (fixed := context.propagated(box.fixing(integer, nearest))) is not None:
        return fixed
    order = np.argsort(np.abs(start - nearest) - 0.01 * (nearest > box.lower), kind="stable")
    narrowed = context.propagated(box)
    return (
        None if narrowed is None else fix_in_turn(context, order[integer[order]], start, narrowed)
    )


def fix_in_turn(
    context: HeuristicContext, variables: Ints, targets: Floats, box: Box
) -> Box | None:
    """Fix each integer nearest to its target, or on the target's other side if that fails."""
    for group in np.array_split(variables, max(1, min(len(variables), _STEPS))):
        if not len(group := group[box.width[group] > 0]):
            continue
        nearest = np.round(box.clip(targets))
        other = nearest + np.where((targets > nearest) | (nearest == box.lower), 1, -1)
        other = np.where(other > box.upper, nearest - 1, other)
        chosen = np.zeros(len(box), bool)
        chosen[group] = True
        narrowed = context.propagated(box.fixing(chosen, nearest), group)
        narrowed = narrowed or context.propagated(box.fixing(chosen, other), group)
        if narrowed is None or context.incumbent.budget.expired:
            return None
        box = narrowed
    return box
