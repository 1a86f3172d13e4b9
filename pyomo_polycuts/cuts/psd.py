"""Outer approximation of the semidefinite cone: <S, X> >= 0 for any semidefinite S."""

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.matrices import from_entries
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.protocol import RelaxedPoint

_CUTS_PER_BLOCK = 5


class EigenvectorCuts:
    """v'Xv >= 0 for the eigenvectors v of the most negative eigenvalues of each block X."""

    name = "psd"

    def separate(self, point: RelaxedPoint) -> Rows | None:
        cuts = []
        for stack in point.blocks:
            values, vectors = np.linalg.eigh(point.values[stack])
            chosen = largest(-values.ravel(), _CUTS_PER_BLOCK * len(stack), 1e-8)
            block, which = np.divmod(chosen, stack.shape[1])
            factors = vectors[block, :, which][:, :, None]
            cuts.append(semidefinite_cuts(stack[block], factors, point.relaxation.lp.box))
        return Rows.stack(cuts) if cuts else None


def semidefinite_cuts(stack: Ints, factors: Floats, box: Box) -> Rows:
    """The cut <F F', X> >= 0 for each block X of the stack and its factor F.

    This is the cut of ``SemidefiniteCones`` for matrices whose entries are plain columns, without
    the product of sparse matrices that would slow down every node.
    """
    count, order, rank = factors.shape
    weights = factors @ factors.transpose(0, 2, 1)
    owners = np.repeat(np.arange(count), order * order)
    matrix = from_entries(owners, stack.ravel(), weights.ravel(), (count, len(box)))
    norms = np.linalg.norm(factors, axis=2)
    mass = np.einsum("bi,bij,bj->b", norms, box.finite_magnitude[stack], norms)
    return Rows.at_least(matrix, -ROUNDING * (1 + rank / 16) * mass)
