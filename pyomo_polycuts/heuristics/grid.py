"""Restricting a cover of the products to a grid, which makes the problem a MILP."""

import numpy as np

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.protocol import ReferencePoint

_WORK = 300
_DIGITS = 2
#: The variables that get digits are in about this many products at first. The number grows by the
#: second factor after a MILP that was solved, and shrinks after one that was not.
_PRODUCTS, _ADAPTATION = 60.0, 1.4


class Grid:
    """Some variables of the cover get digits, and the rest stay where they are.

    The grid spans a variable's whole range, or a part of it that has its present value on the grid.
    """

    name = "grid"
    weight = 1.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._products = context, _PRODUCTS

    def suits(self, reference: ReferencePoint) -> bool:
        context = self._context
        return bool(
            context.problem.nonlinear.any()
            and not context.is_dense
            and context.milp.covers.uses.any()
        )

    def search(self, reference: ReferencePoint) -> None:
        context, covers, whole = self._context, self._context.milp.covers, self._context.problem.box
        centre = reference.point if context.best is None else context.best
        centre = whole.clip(np.where(context.problem.integer, np.round(centre), centre))
        cover, span = covers.draw(context.random), context.propagated(whole) or whole
        order = context.random.permutation(
            np.flatnonzero(cover & span.bounded & (span.width > 0) & ~covers.forced)
        )
        digitized = np.zeros(len(whole), bool)
        digitized[order[: 1 + np.searchsorted(covers.uses[order].cumsum(), self._products)]] = True
        span, cells = span.fixing(~digitized, centre), 2**_DIGITS - 1
        centre = span.clip(centre)
        below = np.round(cells * (centre - span.lower) / np.maximum(span.width, 1e-300))
        steps = np.minimum(
            np.where(below > 0, (centre - span.lower) / np.maximum(below, 1), np.inf),
            np.where(below < cells, (span.upper - centre) / np.maximum(cells - below, 1), np.inf),
        )
        steps = np.where(context.problem.integer, np.minimum(1, np.floor(steps)), steps)
        box = Box(centre - below * steps, centre + (cells - below) * steps).where(cover, whole)
        request = Request(
            box, centre, _WORK, context.best is None, digits=_DIGITS * digitized, start=context.best
        )
        solution = context.solve_milp(request)
        self._products *= _ADAPTATION if solution.complete else 1 / _ADAPTATION
        for point in solution.points[-1:]:
            if context.best is None or context.problem.value(point) < context.incumbent.cutoff:
                context.complete(point)
