"""Bound tightening from the dual of a semidefinite relaxation, at no further solve.

If the dual matrix S = F F' of a block with the basis b proves the bound L, every feasible point
costs at least L + |F'b|**2. The points within a gap g of L thus lie in an ellipsoid: for any vector
u, (F u)'b is at most |u| sqrt(g) in size. Each u is chosen to make F u nearly pick one entry of b.
"""

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints
from pyomo_polycuts.algebra.intervals import Box

#: Directions in which S is smaller than these multiples of the gap are left to the box.
_DAMPINGS = (0.3, 3.0)


def narrowed_columns(stack: Ints, factors: Floats, gap: float, box: Box) -> Box:
    """The columns' box, narrowed for each block of a stack by its factor F."""
    bases, order = stack[:, 0, :], stack.shape[1]
    lower, upper = box.lower.copy(), box.upper.copy()
    if not box.bounded[bases].all():
        return box
    tails = factors[:, 1:]
    inner, diagonal = tails @ tails.transpose(0, 2, 1), np.arange(order - 1)
    for damping in _DAMPINGS:
        shift = damping * gap + 1e-12 * np.abs(inner).max(initial=0.0)
        u = np.linalg.solve(inner + shift * np.eye(order - 1), tails)
        forms = u @ factors.transpose(0, 2, 1)
        pivots = forms[:, diagonal, 1 + diagonal]
        forms[:, diagonal, 1 + diagonal] = 0.0
        middles, radii = (lower[bases] + upper[bases]) / 2, (upper[bases] - lower[bases]) / 2
        mass = np.abs(u) @ np.abs(factors).transpose(0, 2, 1) @ box.magnitude[bases][:, :, None]
        centres = -(forms @ middles[:, :, None])[:, :, 0]
        reach = (np.abs(forms) @ radii[:, :, None] + ROUNDING * order * mass)[:, :, 0]
        reach += np.linalg.norm(u, axis=2) * np.sqrt(gap) * (1 + ROUNDING * order)
        useful = pivots > 0.1
        columns = bases[:, 1:][useful]
        np.maximum.at(
            lower, columns, ((centres - reach)[useful] / pivots[useful]).clip(None, upper[columns])
        )
        np.minimum.at(
            upper, columns, ((centres + reach)[useful] / pivots[useful]).clip(lower[columns], None)
        )
    return Box(lower, upper)
