"""Choosing which columns of a MILP relaxation get another binary digit."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, largest, sums
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.structure.products import nonconvex_products

#: More digits than this are lost in a MILP solver's tolerances.
_MOST_DIGITS = 14
#: A product counts as violated from this error on, in scaled columns.
_MIN_VIOLATION = 1e-7
#: One round gives digits to the columns that account for this share of the errors, but to no more
#: than the second number of them.
_ERROR_SHARE, _MOST_COLUMNS = 0.8, 30


class Refinement:
    """``digits`` has the count for each column. ``is_idle`` if no product can ever need any."""

    def __init__(self, relaxation: Relaxation) -> None:
        lifting, box = relaxation.lifting, relaxation.lp.box
        w, u, v = lifting.factors
        is_inexact = np.zeros(len(lifting) + 1, bool)
        is_inexact[monomials.locate(lifting.table, nonconvex_products(relaxation.problem))] = True
        is_inexact[:-1] |= monomials.degrees(lifting.table) > 2
        for _ in range(lifting.degree.bit_length()):
            is_inexact[u[is_inexact[w]]] = is_inexact[v[is_inexact[w]]] = True
        binary = np.append(~lifting.binary, False)[lifting.table].sum(axis=1) == 0
        wanted = is_inexact[w] & ~binary[u] & ~binary[v] & box.bounded[u] & box.bounded[v]
        self._factors = lifting.factors[:, wanted]
        self._below, self._above = (side[w[wanted]] for side in relaxation.needed_sides)
        self._sizes = np.abs(relaxation.lp.cost) / (
            np.abs(relaxation.lp.cost[1:]).max(initial=0.0) or 1.0
        )
        self._sizes = (self._sizes + abs(relaxation.constraints.matrix).sum(axis=0) + 1e-3)[
            w[wanted]
        ]
        self.digits = np.zeros(len(lifting), np.int64)
        self.is_idle = not wanted.any()

    def at(self, values: Floats) -> bool:
        """Add digits where this solution violates products. Returns whether any were added."""
        w, u, v = self._factors
        excess = values[w] - values[u] * values[v]
        errors = np.maximum(-excess * self._below, excess * self._above)
        errors = np.where(errors > _MIN_VIOLATION, errors * self._sizes, 0.0)
        left, count = (1 - _ERROR_SHARE) * errors.sum(), 0
        while errors.sum() > left and count < _MOST_COLUMNS:
            # A product uses the factor with more digits, so a digit on the other has no effect.
            scores = sum(
                sums(own, errors * (self.digits[own] >= self.digits[other]), len(values))
                for own, other in ((u, v), (v, u))
            )
            best = largest(np.where(self.digits < _MOST_DIGITS, scores, 0.0), 1, 0.0)
            if not len(best):
                break
            self.digits[best] += 1
            errors[(u == best) | (v == best)], count = 0.0, count + 1
        return count > 0
