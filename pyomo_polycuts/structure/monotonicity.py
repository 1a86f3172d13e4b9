"""Monotonicity (variable locks), and the halves of defining equations that it makes redundant.

If lowering an added variable u = g(x) never harms the objective or a row, then u >= g(x) has the
same optimum. That is how a norm, a quadratic over a linear term and a convex function of a convex
one are recognised as convex.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.derivatives import partial_terms
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem

#: Monotonicity is propagated through this many levels of definitions.
_MOST_LEVELS = 50


@dataclass(frozen=True)
class Monotonicity:
    """The directions in which the objective or a row can gain from moving each variable.

    ``down`` marks those that may gain from a decrease (they have an up-lock), and ``up`` those that
    may gain from an increase (a down-lock). ``sides`` are the rows' sides without the redundant
    ones.
    """

    down: Mask
    up: Mask
    sides: Box


def one_sided(problem: Problem) -> Problem:
    """A relaxation with the same optimum, whose points are right but for the added variables."""
    if not problem.added.any():
        return problem
    sides = monotonicity_of(problem).sides
    return problem if (sides.width == problem.sides.width).all() else replace(problem, sides=sides)


def nonconvex_links(problem: Problem) -> Mask:
    """Marks the links with a needed inequality, y >= f(u) or y <= f(u), that is not convex."""
    if not len(links := problem.links):
        return np.zeros(0, bool)
    monotonicity, bends = monotonicity_of(problem), links.curvatures(problem.box)
    nonconvex = (monotonicity.down[links.results] & (bends <= 0)) | (
        monotonicity.up[links.results] & (bends >= 0)
    )
    return nonconvex & ((problem.box.width > 0)[links.arguments] | links.scaled)


def monotonicity_of(problem: Problem) -> Monotonicity:
    count, links = problem.variable_count, problem.links
    bodies = Polynomials.stack([problem.objective, problem.rows])
    owners, variables, rest, values = partial_terms(bodies)
    slopes = monomial_ranges(rest, problem.box).scaled(values)
    signs = 1.0 * (slopes.lower >= 0) - (slopes.upper <= 0)
    own = _defining(problem, owners, variables, signs)
    rows, defined, own_signs = owners[own], variables[own], signs[own]
    # A factor's range shapes its product's envelope, so it needs both halves of its definition.
    in_product = ((rest != PAD) & (rest != variables[:, None])).any(axis=1)
    owners, variables, signs = owners[~own], variables[~own], (signs * ~in_product)[~own]
    has_lower = np.append(False, np.isfinite(problem.sides.lower))
    has_upper = np.append(True, np.isfinite(problem.sides.upper))
    bends, trends = links.curvatures(problem.box), links.trends(problem.box)
    down, up = np.zeros((2, count + 1), bool)
    down[links.results] = up[links.results] = problem.box.width[links.results] == 0
    for level in range(_MOST_LEVELS + 1):
        before = down.sum() + up.sum()
        if level == _MOST_LEVELS:
            down[:] = up[:] = True
        has_lower[rows] = np.where(own_signs > 0, down[defined], up[defined])
        has_upper[rows] = np.where(own_signs > 0, up[defined], down[defined])
        down[variables[(has_upper[owners] & (signs >= 0)) | (has_lower[owners] & (signs <= 0))]] = (
            True
        )
        up[variables[(has_upper[owners] & (signs <= 0)) | (has_lower[owners] & (signs >= 0))]] = (
            True
        )
        for marked, way in ((down[links.results], 1), (up[links.results], -1)):
            passed = way * trends * (way * bends > 0)
            down[links.arguments[marked & (passed >= 0)]] = True
            up[links.arguments[marked & (passed <= 0)]] = True
            down[links.scales[marked]] = up[links.scales[marked]] = True
        if level and down.sum() + up.sum() == before:
            break
    # Both halves of a linear equation are convex, so it stays.
    kept = (problem.rows.degrees <= 1) | ~(has_lower | has_upper)[1:]
    sides = Box(
        np.where(has_lower[1:] | kept, problem.sides.lower, -np.inf),
        np.where(has_upper[1:] | kept, problem.sides.upper, np.inf),
    )
    return Monotonicity(down[:-1], up[:-1], sides)


def _defining(problem: Problem, owners: Ints, variables: Ints, signs: Floats) -> Mask:
    """Marks the partial derivative of each definition by the variable that it defines.

    That is the last variable of an exact equation, if it is added and in one term of known slope.
    """
    rows = 1 + len(problem.rows)
    last = np.full(rows, PAD)
    np.maximum.at(last, owners, variables)
    added = problem.added & ~problem.integer
    added[problem.links.results] = False
    exact = np.append(False, (problem.sides.width == 0) & (problem.slacks == 0))
    own = (variables == last[owners]) & added[variables] & exact[owners]
    own &= (sums(owners, own, rows)[owners] == 1) & (signs != 0)
    return own & (sums(variables, own, problem.variable_count)[variables] == 1)
