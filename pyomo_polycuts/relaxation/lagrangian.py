"""A bound from the multipliers of a local optimum, where they make the Lagrangian convex.

At a feasible point the objective is at least L = f - sum of m (row - side). With quadratic rows, L
is its own second-order expansion about any point p, and its links lie above their tangents if each
is convex as weighted. So if L's Hessian is at least a diagonal matrix D, L(p + d) is at least
L(p) + g'd + d'Dd / 2, whose least value over the box can be found one variable at a time.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.derivatives import Derivatives
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import loading
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound, safe_bound

#: D is tried as these multiples of the Hessian's diagonal. A negative one needs a bounded box.
_SHIFTS = (1e-4, 1e-8, -1e-10)
#: A multiplier below this share of the largest is noise.
_NOISE = 1e-12


def lagrangian_bound(problem: Problem, point: Floats, multipliers: Floats) -> Bound:
    """For a problem of degree two at most. The multipliers are its rows' and then its links'."""
    linear, links, count = Linearisation(problem), problem.links, len(problem.rows)
    sides = linear.sides.widened(linear.slacks)
    usable = np.isfinite(np.where(multipliers > 0, sides.lower, sides.upper))
    usable &= np.abs(multipliers) > _NOISE * np.abs(multipliers).max(initial=0.0)
    usable[count:] &= multipliers[count:] * links.curvatures(problem.box) > 0
    multipliers, values = multipliers * usable, linear.values(point)
    curvature = _least_curvature(problem, point, multipliers[:count])
    if curvature is None or not np.isfinite(values).all() or not links.are_smooth_at(point):
        return NO_BOUND
    gradient, jacobian = linear.gradient(point), linear.jacobian(point)
    steps = Box(problem.box.lower - point, problem.box.upper - point).stretched(ROUNDING)
    sizes = np.append(abs(problem.rows)(np.abs(point)), 1 + np.abs(point[links.results]))
    terms = np.append(problem.rows.term_counts, np.ones(len(links)))
    room = Box(sides.lower - values, sides.upper - values).widened(ROUNDING * terms * sizes)
    # The curved variables are bounded here, and the rest as in an LP.
    curved, slopes = curvature != 0, gradient - multipliers @ jacobian
    flat = Box.full(len(point), 0, 0).where(curved, steps)
    bound = safe_bound(gradient, Rows(jacobian, room), flat, multipliers, ~problem.nonlinear)
    doubt = ROUNDING * (np.abs(gradient) + np.abs(multipliers) @ abs(jacobian))
    gains = np.minimum(*(_least(slopes + s * doubt, curvature, steps)[curved] for s in (-1, 1)))
    error = ROUNDING * problem.objective.term_counts[0] * abs(problem.objective)(np.abs(point))[0]
    value = problem.value(point) - error + bound.value + gains.sum() * (1 + ROUNDING * len(gains))
    return Bound(float(value), bound.rigorous) if np.isfinite(value) else NO_BOUND


def _least(slopes: Floats, curvature: Floats, steps: Box) -> Floats:
    """The least of g d + D d**2 / 2 on each interval."""
    with np.errstate(all="ignore"):
        inner = steps.clip(np.where(curvature > 0, -slopes / curvature, 0.0))
        ends = [np.where(curvature > 0, inner, end) for end in (steps.lower, steps.upper)]
        return np.minimum(*(times(d, slopes + times(curvature, d) / 2) for d in ends))


def _least_curvature(problem: Problem, point: Floats, multipliers: Floats) -> Floats | None:
    """The diagonal of D, or None if the Hessian is not positive semidefinite."""
    bodies = Polynomials.stack([problem.objective, problem.rows])
    triangle = Derivatives(bodies, len(point)).weighted_hessian()
    lower = triangle(np.concatenate([point, [1.0], -multipliers]))
    hessian = csr_array(lower + lower.T - diags_array(lower.diagonal()))
    curved, diagonal = np.flatnonzero(abs(hessian).sum(axis=0)), hessian.diagonal()
    if not len(curved):
        return diagonal
    if (diagonal[curved] <= 0).any():
        return None
    scale = diags_array(1 / np.sqrt(diagonal[curved]))
    unit = scale @ hessian[curved][:, curved] @ scale
    # Entries that have cancelled are known only as well as their terms.
    mass = abs(triangle.entries)(np.abs(np.concatenate([point, [1.0], multipliers])))
    roots = np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    error = ROUNDING * (
        len(curved) + 2 * (mass / roots[triangle.rows] / roots[triangle.columns]).sum()
    )
    for shift in _SHIFTS:
        if _is_positive_definite(csc_array(unit - diags_array(np.full(len(curved), shift)))):
            return (shift - error) * diagonal
    return None


def _is_positive_definite(matrix: csc_array) -> bool:
    """Elimination without exchanges of rows meets only positive pivots."""
    with loading():
        from scipy.sparse.linalg import splu
    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot is zero
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
