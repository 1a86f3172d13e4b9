"""Substituting one variable of an equation in two."""

import numpy as np

from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.presolve.substitution import substituted
from pyomo_polycuts.structure.on_off import two_variable_rows

#: Past this degree, the products of the differences would have too many terms.
_MAX_DEGREE = 3


class SubstitutePairs:
    """Write 1 - x for y, where a row says x + y = 1 of two factors between 0 and 1.

    Their products then share columns, and a relaxation knows how they are related.
    """

    name = "pairs"
    keeps_meaning = False
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        rows, pairs, slopes = two_variable_rows(problem)
        box, sides = problem.box, problem.sides[rows]
        eligible = (box.lower == 0) & (box.upper == 1) & problem.nonlinear & ~problem.added
        eligible &= ~problem.links.variables(len(box))
        wanted = (sides.width == 0) & (slopes == sides.lower[:, None]).all(axis=1)
        wanted &= eligible[pairs].all(axis=1)
        wanted &= (np.bincount(pairs[wanted].ravel(), minlength=len(box)) == 1)[pairs].all(axis=1)
        if max(problem.objective.table.shape[1], problem.rows.table.shape[1]) > _MAX_DEGREE:
            return None
        # If one of the two is continuous, it is the one that goes.
        variables = np.where(problem.integer[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
        return substituted(problem, variables[wanted], rows[wanted], slopes[wanted, 0])
