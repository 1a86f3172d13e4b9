"""Arguments that a bound holds all along an LP's unbounded columns."""

from collections.abc import Sequence

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.safe_bounds import safe_bound

#: The cost must rise by this share of its largest coefficient, which is above HiGHS's tolerances.
_LEAST_RISE = 1e-6
#: A reduced cost may be off by this share of its terms, as safe bounds drop the least multipliers.
_DOUBT = 1e-13


def rises_along_rays(lp: LinearProgram, budget: Budget) -> bool:
    """Whether the LP keeps a safe bound when its cost is tilted towards the infinite ends.

    If not, a solver that takes tiny reduced costs for zero may miss better points far out, since
    the tangents of a function such as log x get ever flatter. A column without any bound is tilted
    one way and then the other.
    """
    unbounded = ~lp.box.bounded if lp.linear is None else ~lp.box.bounded & ~lp.linear
    if not unbounded.any():
        return True
    outwards = 1.0 * np.isinf(lp.box.upper) - np.isinf(lp.box.lower)
    # Unequal tilts keep the moves of two columns from cancelling.
    sizes = _LEAST_RISE * np.abs(lp.cost[1:]).max() * np.linspace(1, 2, len(lp.box)) * unbounded
    tilted = LinearProgram(lp.cost, lp.rows, lp.box)
    tilted.start_from(lp)
    for way in (1, -1) if (unbounded & (outwards == 0)).any() else (1,):
        tilted.set_cost(cost := lp.cost - sizes * np.where(outwards == 0, way, outwards))
        multipliers = tilted.solve(budget).multipliers
        if safe_bound(cost, lp.rows, lp.box, multipliers, lp.linear).value == -np.inf:
            return False
    return True


def without_absorbed(
    cost: Floats,
    rows: Rows,
    box: Box,
    multipliers: Floats,
    blocks: Sequence[Ints],
    factors: Sequence[Floats],
) -> Box:
    """The box with the unbounded columns fixed at zero whose reduced costs a block can take over.

    The rows end with the cuts <S, X> >= 0 of the moment blocks, where S = F F' for the ``factors``
    F. Adding the reduced costs to S cancels them exactly, and leaves a valid cut if S stays
    semidefinite. It does if they are smaller than its least eigenvalue. Both are first scaled to
    give S a unit diagonal.
    """
    if box.bounded.all():
        return box
    usable = np.isfinite(np.where(multipliers > 0, rows.sides.lower, rows.sides.upper))
    multipliers = multipliers * usable
    sizes = np.abs(cost - multipliers @ rows.matrix)
    sizes += _DOUBT * (np.abs(cost) + np.abs(multipliers) @ abs(rows.matrix))
    sizes, absorbed = np.where(box.bounded, 0.0, sizes), np.zeros(len(box), bool)
    for stack, part in zip(blocks, factors, strict=True):
        norms = np.maximum(np.linalg.norm(part, axis=2), 1e-100)
        least = np.linalg.svd(part / norms[:, :, None], compute_uv=False)[:, -1] ** 2
        changes = (sizes[stack] / norms[:, :, None] / norms[:, None, :]).sum(axis=2).max(axis=1)
        absorbed[stack[least > 2 * changes + ROUNDING * stack.shape[1] ** 2]] = True
    return Box.full(len(box), 0, 0).where(absorbed & ~box.bounded, box)
