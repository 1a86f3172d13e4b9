"""Carrying a semidefinite solution from one box into a smaller one.

The scaled variables of the two boxes are affine in each other, so the old columns are T times the
new ones, and an old block is R X R' for a new one X. Rows a become a T and a dual matrix S becomes
R'SR, with the multipliers unchanged. The smaller box thus starts from the larger one's bound.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask, sums
from pyomo_polycuts.algebra.matrices import absolute, csr, product, with_values
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.relaxation.linear.lifting import Lifting
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.linear.scaling import Scaling


@dataclass(frozen=True)
class ConicIterate:
    """A solution, with the rows that its multipliers belong to and the columns it is in."""

    lifting: Lifting
    scaling: Scaling
    rows: Rows
    solution: ConicSolution

    def moved_to(self, relaxation: Relaxation) -> tuple[Rows, ConicSolution] | None:
        """Rows that begin with the LP's, and a start for them; None unless each has one block."""
        old, new, lp = self.lifting, relaxation.lifting, relaxation.lp
        if any([len(stack) for stack in lifting.blocks] != [1] for lifting in (old, new)):
            return None
        forward, covered = _change_of_columns(old, self.scaling, new, relaxation.scaling)
        backward, _ = _change_of_columns(new, relaxation.scaling, old, self.scaling)
        congruence = forward[old.blocks[0][0, 0]][:, new.blocks[0][0, 0]].toarray()
        multipliers = self.solution.multipliers
        kept = (multipliers != 0) & (absolute(self.rows.matrix) @ ~covered == 0)
        rows = self.rows[kept]
        margin = (
            4 * ROUNDING * (absolute(rows.matrix) @ (absolute(forward) @ lp.box.finite_magnitude))
        )
        mapped = Rows(product(rows.matrix, forward), rows.sides.widened(margin))
        movable = Rows(
            with_values(
                mapped.matrix, mapped.matrix.data * (lp.box.width > 0)[mapped.matrix.indices]
            ),
            mapped.sides,
        )
        carried = mapped.cleaned(lp.box)
        rows, multipliers = _merged(lp.rows, carried, multipliers[kept] * movable.norms)
        return rows, replace(
            self.solution,
            point=lp.box.clip(backward @ self.solution.point),
            multipliers=multipliers,
            duals=[congruence.T @ self.solution.duals[0] @ congruence],
        )


def _change_of_columns(
    source: Lifting, source_scaling: Scaling, target: Lifting, target_scaling: Scaling
) -> tuple[csr_array, Mask]:
    """Each source column in the target's columns, zero if it has none; and which have them."""
    divisor = np.where(source_scaling.scale == 0, np.inf, source_scaling.scale)
    offset = (target_scaling.shift - source_scaling.shift) / divisor
    variables = Polynomials.affine(offset, target_scaling.scale / divisor, np.arange(len(offset)))
    matrix, covered = target.linearize(Polynomials.from_table(source.table).substitute(variables))
    starts = matrix.indptr[np.append(0, np.cumsum(covered))]
    return csr(matrix.data, matrix.indices, starts, len(target)), covered


def _merged(base: Rows, carried: Rows, weights: Floats) -> tuple[Rows, Floats]:
    """The rows without repeats, and their multipliers, from those for the carried unit rows."""
    rows = Rows.stack([base, carried])
    weights = np.append(np.zeros(len(base)), weights * (np.diff(carried.matrix.indptr) > 0))
    _, first, inverse = np.unique(rows.fingerprints, return_index=True, return_inverse=True)
    multipliers = sums(first[inverse], weights, len(rows)) / rows.norms
    kept = (np.arange(len(rows)) < len(base)) | (multipliers != 0)
    return rows[kept], multipliers[kept]
