"""Quadratic terms as matrices, and the error of factorising them."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box

#: The most forms of a problem that are examined.
MAX_FORMS = 5000
#: A bound past this size says nothing about the size of a variable's values.
_FARTHEST = 1e10
#: In such a variable, an error past this share of its own entries is more than rounding.
_NOISE = 1e-6


def is_rounding_bounded(box: Box) -> bool:
    """Whether the errors allowed for cones and squares in these variables are true bounds."""
    return bool((box.magnitude < _FARTHEST).all())


def factorisation_errors(residues: Floats, forms: Floats, box: Box) -> Floats:
    """How much x'Qx changes on the box when Q, made from ``forms``, is off by its residue.

    The first axis of all arguments counts the matrices. The change is infinite if Q is off by more
    than rounding in a variable without usable bounds. That happens when an eigenvalue is
    negligible beside the largest, but not beside that variable's entries.
    """
    scales, sizes = np.linalg.norm(forms, axis=1), magnitudes(box)
    is_off = (residues > _NOISE * scales[:, :, None] * scales[:, None, :]).any(axis=2)
    errors = np.einsum("ki,kij,kj->k", sizes, residues, sizes)
    return np.where((is_off & (box.magnitude >= _FARTHEST)).any(axis=1), np.inf, errors)


def magnitudes(box: Box) -> Floats:
    """How large the variables can be; without usable bounds, how large they must be."""
    ends = np.abs([box.lower, box.upper, box.clip(np.zeros(box.lower.shape))])
    return np.maximum(np.where(ends < _FARTHEST, ends, 1.0).max(axis=0), np.maximum(1, ends[2]))


def side_signs(sides: Box) -> Floats:
    """1 for a row with an upper side alone, -1 with a lower side alone, else 0."""
    return 1.0 * np.isfinite(sides.upper) - np.isfinite(sides.lower)


def symmetric_matrix(pairs: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The variables of some quadratic terms, and their symmetric matrix."""
    variables, local = np.unique(pairs, return_inverse=True)
    matrix = np.zeros((len(variables),) * 2)
    np.add.at(matrix, tuple(local.reshape(-1, 2).T), values / 2)
    return variables, matrix + matrix.T
