"""Projecting slowly changing matrices onto the semidefinite cone, mostly without eigenvalues."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats

#: The eigenvectors are worked out afresh after this many projections, or when the matrices have
#: moved by this share of their size.
_LONGEST_USE, _FARTHEST = 10, 0.02


class PositivePart:
    """Between eigendecompositions, the projection is taken to first order about the last one.

    With M = V diag(a) V', a change D of M changes its positive part by V (W * V'DV) V', where
    W[i, j] is the slope of max(a, 0) between a[i] and a[j]. That takes four products of matrices,
    and single precision does for them.
    """

    _centre: Floats
    _positive: Floats
    _vectors: Floats
    _slopes: Floats
    _reach: float

    def __init__(self) -> None:
        self._uses = _LONGEST_USE

    def __call__(self, matrices: Floats, exact: bool) -> Floats:
        """The positive part of each matrix of a stack."""
        if not exact and self._uses < _LONGEST_USE:
            change = (matrices - self._centre).astype(np.float32)
            if np.vdot(change, change) <= self._reach:
                self._uses, vectors = self._uses + 1, self._vectors
                return (
                    self._positive
                    + vectors @ (self._slopes * (vectors.mT @ change @ vectors)) @ vectors.mT
                )
        values, vectors = np.linalg.eigh(matrices)
        kept = np.maximum(values, 0)
        self._centre, self._positive = matrices.copy(), (vectors * kept[:, None, :]) @ vectors.mT
        self._vectors, self._uses = vectors.astype(np.float32), 0
        self._reach = min(_FARTHEST**2 * float(np.vdot(values, values)), 1e30)
        sizes = np.abs(values) + 1e-300
        # For two eigenvalues of one sign this is 1 or 0, and for opposite signs the chord's slope.
        slopes = (kept[:, :, None] + kept[:, None, :]) / (sizes[:, :, None] + sizes[:, None, :])
        self._slopes = slopes.astype(np.float32)
        return self._positive
