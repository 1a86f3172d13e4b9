"""Feasibility-based bound tightening (FBBT), or propagation: interval arithmetic on the rows.

A row bounds each of its terms by its sides less the range of the other terms, and a term bounds
each of its powers by division. Every derived bound is rounded outwards.
"""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.kernels.compiled import propagation
from pyomo_polycuts.tightening.link_fbbt import tighten_links

#: FBBT alternates between the rows and the links at most this many times.
_MOST_TURNS = 8
#: A turn of the links takes as long as so many visits of terms, for each function and each link.
_GROUP_VISITS, _LINK_VISITS = 4000, 8


class Propagator:
    """Tightens boxes for one problem."""

    def __init__(self, problem: Problem) -> None:
        rows = Polynomials.stack([problem.rows, problem.objective])
        _, table, values = rows.terms()
        users = rows.supports(problem.variable_count).tocsc()
        sides = Box.stack([problem.outer_sides, Box.full(1)])
        self._sides, self._allowed = (
            np.array([b.lower, b.upper]) for b in (sides, tolerant(sides))
        )
        self._integer, self._known, self._links = problem.integer, problem.known, problem.links
        self._link_turns = 0
        self._turn_visits = _GROUP_VISITS * len(problem.links.groups) + _LINK_VISITS * len(
            problem.links
        )
        self._sums = propagation.Sums(
            monomials.factor_arrays(table),
            (rows.coefficients.indptr.astype(np.int64), values),
            (users.indptr.astype(np.int64), users.indices.astype(np.int64)),
            (self._sides, self._allowed),
            problem.integer,
        )

    @property
    def terms_visited(self) -> int:
        """A measure of all the work done so far."""
        return self._sums.terms_visited + self._link_turns * self._turn_visits

    def tighten(self, box: Box, cutoff: float = np.inf, changed: Ints | None = None) -> Box | None:
        """A box with all feasible points of objective at most ``cutoff``; None if it has none.

        If the box was tight but for the ``changed`` variables, only their rows start the work.
        """
        narrowed = box.rounded(self._integer)
        if (narrowed.lower > narrowed.upper).any():
            return None
        self._sides[1, -1] = self._allowed[1, -1] = cutoff
        result = narrowed if self._propagate(narrowed, changed) else None
        self._known.check_boxes("Propagation", box, [result], cutoff)
        return result

    def _propagate(self, box: Box, changed: Ints | None) -> bool:
        """Narrow the box in place, by the rows and the links in turn. False if it is empty."""
        for _ in range(_MOST_TURNS):
            if not self._sums.propagate(box.lower, box.upper, changed):
                return False
            if not len(self._links):
                break
            self._link_turns += 1
            changed = tighten_links(self._links, box, self._integer)
            if changed is None or not len(changed):
                return changed is not None
        return True


def propagated_box(problem: Problem) -> Box | None:
    """The problem's box after FBBT, or None if it holds no feasible point."""
    return Propagator(problem).tighten(problem.box)
