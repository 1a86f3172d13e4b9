"""Feasibility-based bound tightening (FBBT), or propagation: interval arithmetic on the rows.

A row bounds each of its terms by its sides less the range of the other terms, and a term bounds
each of its powers by division. Every derived bound is rounded outwards.
"""

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.fbbt import Fbbt
from pyomo_polycuts.kernels.products import Products
from pyomo_polycuts.tightening.squares import completed_squares

#: Derived bounds stay small enough to keep every monomial below this.
_LARGEST_PRODUCT = 1e140


class Propagator:
    """Tightens boxes for one problem."""

    def __init__(self, problem: Problem) -> None:
        rows = Polynomials.stack([problem.rows, problem.objective])
        table = rows.terms()[1]
        # The rows with added variables hold the arguments of calls, whose ranges matter most.
        chosen, supports = np.zeros(len(rows), bool), rows.supports(problem.variable_count)
        if problem.added.any():
            chosen[:-1] = (supports @ problem.added)[:-1] > 0
        values, centres, self._constants = completed_squares(rows, chosen)
        products = Products(*monomials.factor_arrays(table))
        linear = np.where((monomials.degrees(table) == 1) & (values != 0), table[:, 0], -1)
        self._terms = (products, rows.coefficients.indptr.astype(np.int64), values, linear, centres)
        self._users, self._problem = _users(supports, problem), problem
        self._fbbt = self.new_kernel()

    def new_kernel(self) -> Fbbt:
        """The compiled FBBT. Each thread needs its own."""
        problem = self._problem
        sides = Box.stack([problem.outer_sides, Box.full(1)])
        moved = [
            Box(own.lower + self._constants.lower, own.upper + self._constants.upper)
            for own in (sides, tolerant(sides))
        ]
        both = tuple(map(domain_of, moved))
        fbbt = Fbbt(self._terms, self._users, both, problem.links.kernel, problem.integer)
        degree = max(2, problem.rows.table.shape[1], problem.objective.table.shape[1])
        fbbt.largest = max(fbbt.largest, _LARGEST_PRODUCT ** (1 / degree))
        return fbbt

    @property
    def terms_visited(self) -> int:
        """A measure of all the work done so far."""
        return self._fbbt.terms_visited

    def tighten(self, box: Box, cutoff: float = np.inf, changed: Ints | None = None) -> Box | None:
        """A box with all feasible points of objective at most ``cutoff``; None if it has none.

        If the box was tight but for the ``changed`` variables, only their rows start the work.
        """
        domain = domain_of(box)
        result = box_of(domain) if self._fbbt.tighten(domain, cutoff, changed) else None
        self._problem.known.check_boxes("FBBT", box, [result], cutoff)
        return result


def _users(supports: csr_array, problem: Problem) -> tuple[Ints, Ints]:
    """For each variable the rows and then the links that have it, as a CSC matrix's two indices."""
    table = problem.links.table
    links, places = np.nonzero(table != monomials.PAD)
    variables = np.append(supports.indices, table[links, places])
    users = np.append(entry_rows(supports.indptr), supports.shape[0] + links)
    order = np.argsort(variables, kind="stable")
    return np.searchsorted(variables[order], np.arange(problem.variable_count + 1)), users[order]


def propagated_box(problem: Problem) -> Box | None:
    """The problem's box after FBBT, or None if it holds no feasible point."""
    return Propagator(problem).tighten(problem.box)
