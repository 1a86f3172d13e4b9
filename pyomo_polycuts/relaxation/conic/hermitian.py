"""Cones on the products W = V V* of complex numbers V, in a form that suits a solver.

Numbers that a strong link joins are nearly equal, as the voltages at the ends of a branch are. So
V V* is too close to a matrix of ones, and the cones are stated on magnified differences instead.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.cones import SecondOrderCones, SemidefiniteCones

#: In a block, differences are magnified by this power of the strength, taken as at least _WEAK.
_GAIN_POWER, _WEAK = 0.35, 10.0


def pair_cones(
    first: csr_array, second: csr_array, product: csr_array, strength: Floats
) -> SecondOrderCones:
    """|W|^2 <= w_1 w_2, as |W - w_1|^2 <= w_1 |V_1 - V_2|^2, from the maps to w_1, w_2 and W.

    V_1 - V_2 is magnified by the square root of the strength. That halves the work of an
    interior-point solver and sharpens its dual.
    """
    gain = sparse.diags_array(np.sqrt(strength.clip(1.0)))
    near, drop = first / 2, gain @ gain @ (first / 2 + second / 2 - product.real)
    entries = [near + drop, near - drop, gain @ (product.real - first), gain @ product.imag]
    cones = SecondOrderCones.of(entries, [0.0] * 4)
    cones.matrix.eliminate_zeros()
    return cones


def hermitian_blocks(products: csr_array, strength: Floats) -> SemidefiniteCones:
    """(T V)(T V)* is semidefinite for each set of numbers V. Any invertible T says the same.

    ``strength`` has a matrix per set, and ``products`` maps to the entries of V V* in that order.
    """
    count, order, _ = strength.shape
    bases = _differences(strength)
    # Row by row, the entries of T X T' are kron(T, T) times those of X.
    kronecker = np.einsum("bij,bkl->bikjl", bases, bases).reshape(count, order**2, order**2)
    change = sparse.bsr_array((kronecker, np.arange(count), np.arange(count + 1))).tocsr()
    change.eliminate_zeros()
    return SemidefiniteCones(csr_array(change @ products), order)


def _differences(strength: Floats) -> Floats:
    """For each set, T gives its first number and the differences along its strongest tree."""
    count, order, _ = strength.shape
    bases, reached = np.zeros(strength.shape), np.zeros((count, order), bool)
    bases[:, 0, 0] = reached[:, 0] = True
    sets, strength = np.arange(count), strength.clip(_WEAK)
    for _ in range(order - 1):
        crossing = strength * (reached[:, :, None] & ~reached[:, None, :])
        old, new = np.divmod(crossing.reshape(count, -1).argmax(axis=1), order)
        gain = strength[sets, old, new] ** _GAIN_POWER
        bases[sets, new, new], bases[sets, new, old], reached[sets, new] = gain, -gain, True
    return bases
