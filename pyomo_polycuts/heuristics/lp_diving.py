"""Diving in the linear relaxation: fixing a few integers at a time, with an LP solve in between."""

from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.relaxation.node_lp import NodeLp
from pyomo_polycuts.relaxation.linear.node_lp import NodeLps

#: A dive aims to end within this many LP solves, and may backtrack this many times.
_SOLVES, _MOST_BACKTRACKS = 40, 12
#: A dive is given up after this much work.
_MOST_WORK = 1200
_FRACTIONAL = 1e-6
#: The work of each solve outside the LP solver.
_STEP_WORK = 0.3
#: The rounds of tangents at each step.
_CUT_ROUNDS = 1


class LpDiving:
    """Alternates between three rules: round up, round to nearest, round towards the incumbent."""

    name = "LP diving"
    weight = 3.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._turns = context, 0

    def suits(self, reference: ReferencePoint) -> bool:
        return bool(self._context.problem.integer.any()) and not self._context.is_dense

    def search(self, reference: ReferencePoint) -> None:
        context, last_work, backtracks = self._context, self._context.work + _MOST_WORK, 0
        box, alternatives = context.propagated(context.region), list[tuple[Box, int]]()
        self._turns += 1
        while context.work < last_work and not context.incumbent.finished:
            point = None if box is None else self._solve(box)
            if box is None or point is None:
                if not alternatives or (backtracks := backtracks + 1) > _MOST_BACKTRACKS:
                    return
                other, variable = alternatives.pop()
                box = context.propagated(other, np.array([variable]))
                continue
            variables, ups = self._ranked(point)
            if not len(variables):
                context.complete(point)
                return
            count = (
                1 if backtracks > 2 else 1 + len(variables) // max(4, _SOLVES - len(alternatives))
            )
            first = int(variables[0])
            alternatives.append((_rounded(box, first, point, not ups[0]), first))
            box = self._fix(box, point, variables[:count], ups[:count])

    def _fix(self, box: Box, point: Floats, variables: Ints, ups: Mask) -> Box | None:
        """Round the first variable, and each of the others if propagation allows that too."""
        for place, (j, up) in enumerate(zip(variables.tolist(), ups.tolist(), strict=True)):
            if box.lower[j] < point[j] < box.upper[j]:
                narrowed = self._context.propagated(_rounded(box, j, point, up), np.array([j]))
                if narrowed is None and place == 0:
                    return None
                box = narrowed or box
        return box

    def _ranked(self, point: Floats) -> tuple[Ints, Mask]:
        """The fractional integers, the first to be fixed first, and whether each goes up."""
        context, fractions = self._context, point - np.floor(point)
        variables = np.flatnonzero(
            context.problem.integer & (np.abs(fractions - 0.5) < 0.5 - _FRACTIONAL)
        )
        fractions, ups = fractions[variables], np.ones(len(variables), bool)
        if self._turns % 3 == 2 and context.best is not None:
            ups = context.best[variables] > point[variables]
        elif self._turns % 3 == 0:
            ups = fractions > 0.5
        noise = context.random.uniform(0, 0.3 * (self._turns > 1), len(variables))
        order = np.argsort(np.where(ups, 1 - fractions, fractions) + noise, kind="stable")
        return variables[order], ups[order]

    def _solve(self, box: Box) -> Floats | None:
        """The LP's solution, unless its value exceeds the cutoff."""
        context, lp, milp = self._context, self._lp, self._context.milp
        before, domain = lp.solver.work, domain_of(milp.widened(box))
        has_point = lp.solve_on(domain, context.incumbent.cutoff, _CUT_ROUNDS, _SOLVES)
        context.work += _STEP_WORK + lp.solver.work - before
        if not has_point:
            return None
        return box.clip(milp.relaxation.original_point(lp.solver.point)[: len(box)])

    @cached_property
    def _lp(self) -> NodeLp:
        milp, budget = self._context.milp, self._context.incumbent.budget
        return NodeLps(milp.relaxation).new_lp(budget, milp.outer_approximation.new_chain())


def _rounded(box: Box, j: int, point: Floats, up: bool) -> Box:
    """The part of the box above, or below, variable j's fractional value."""
    if up:
        return box.with_range(j, np.ceil(point[j]), box.upper[j])
    return box.with_range(j, box.lower[j], np.floor(point[j]))
