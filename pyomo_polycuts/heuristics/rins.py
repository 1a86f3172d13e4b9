"""RINS and related large neighbourhood searches: sub-MIPs around the incumbent."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.local_milp import Request
from pyomo_polycuts.heuristics.protocol import ReferencePoint

_WORK = 200
#: The cover's variables may move by one of these shares of their ranges. Only 0 makes the MILP
#: exact, but the others give a larger neighbourhood.
_RADII = (0.0, 0.1, 1.0)
#: The share of the integers that is set free changes by this factor after each MILP.
_ADAPTATION = 1.3
#: A row with more than this share of the variables does not make neighbours of them.
_DENSE = 0.2


class Rins:
    """Frees some integers of the incumbent, fixes the rest, and solves the sub-MIP.

    The free ones are those that differ from the reference point (RINS), random ones (mutation), or
    those close to two random integers in the constraint graph. Their share grows when a MILP is
    solved without a better point, and shrinks when it reaches its work limit.
    """

    name = "neighbourhood"
    weight = 6.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context = context
        self._shares, self._successes = np.full(len(_RADII), 0.3), np.ones(len(_RADII))

    def suits(self, reference: ReferencePoint) -> bool:
        return self._context.best is not None and bool(self._context.problem.integer.any())

    def search(self, reference: ReferencePoint) -> None:
        context, best, whole = self._context, self._context.best, self._context.problem.box
        assert best is not None
        covers, cutoff = context.milp.covers, context.incumbent.cutoff
        kind = context.random.choice(len(_RADII), p=self._successes / self._successes.sum())
        kind *= covers.are_needed
        reach = _RADII[kind] * np.minimum(whole.width, 10 * (1 + np.abs(best)))
        near = (whole & Box(best - reach, best + reach)).where(covers.draw(context.random), whole)
        held = context.problem.integer & ~self._freed(reference, self._shares[kind])
        box = context.propagated(near.fixing(held, best)) or near.fixing(held, best)
        solution = context.solve_milp(Request(box, best, _WORK, start=best))
        for point in solution.points[-1:]:
            if (
                context.problem.value(point) < cutoff
                or (np.abs(point - best) > 0.5)[context.problem.integer].any()
            ):
                context.milp.add_tangents_at(context.complete(point))
        if context.incumbent.value < cutoff:
            self._successes[kind] += 1
        else:
            self._shares[kind] *= _ADAPTATION if solution.complete else 1 / _ADAPTATION
            self._shares[kind] = min(1.0, self._shares[kind])

    def _freed(self, reference: ReferencePoint, share: float) -> Mask:
        context, integer = self._context, self._context.problem.integer
        assert context.best is not None
        closeness, way = context.random.random(len(integer)), context.random.integers(4)
        if way == 0:
            closeness += np.abs(reference.point - context.best) > 1e-3
        elif way > 1:
            closeness = self._diffused(context.random.choice(np.flatnonzero(integer), 2)) * (
                1 + closeness
            )
        return closeness >= np.quantile(closeness[integer], 1 - share)

    def _diffused(self, seeds: Ints) -> Floats:
        """Each variable's closeness to the seeds, by diffusion over the constraint graph."""
        amounts = np.zeros(self._scopes.shape[1])
        amounts[seeds] = 1.0
        for _ in range(6):
            amounts += 0.3 * (self._scopes @ amounts) @ self._scopes
        return amounts + 1e-300

    @cached_property
    def _scopes(self) -> csr_array:
        problem = self._context.problem
        scopes = problem.rows.supports(problem.variable_count)
        lengths = scopes.sum(axis=1)
        weights = (lengths <= max(10, _DENSE * problem.variable_count)) / np.maximum(1, lengths)
        return csr_array(scopes.multiply(np.sqrt(weights)[:, None]))
