"""Recognising the quadratic rows that are second-order cones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.quadratic_forms import (
    MAX_FORMS,
    factorisation_errors,
    side_signs,
)
from pyomo_polycuts.structure.signs import Signs

#: The most variables of a row whose eigenvalues are computed.
_MAX_CONE = 400
#: A slack e in a row moves the cone by about e / (2 z) at height z, and by sqrt(e) at the apex,
#: which would weaken every tangent. So z is taken to be at least this.
NEAR_APEX = 0.1


@dataclass(frozen=True)
class ConeRows:
    """Cone k says that its form on the axis is at least the norm of its other forms.

    Form i is affine and belongs to cone ``owners[i]``, which restates row ``rows[k]``. The
    statement holds at feasible points once each form may move by its entry of ``errors``.
    """

    forms: Polynomials
    owners: Ints
    is_axis: Mask
    errors: Floats
    rows: Ints


def second_order_cones(problem: Problem) -> ConeRows:
    """The one-sided quadratic rows that are cones, but not plain sums of squares.

    Write the row as u'Qu <= 0 with u = (x, 1). If Q has one negative eigenvalue, it says
    |v(u)|**2 <= z(u)**2, which is convex if z has one sign at all feasible points.
    """
    signs, found = Signs(problem), list[tuple[int, Ints, Floats, float]]()
    for rows, variables, matrices in _one_sided_quadratics(problem):
        found += _cones(rows, variables, matrices, signs, problem.slacks[rows])
    found.sort(key=lambda cone: cone[0])
    sizes = np.array([len(forms) for _, _, forms, _ in found], np.int64)
    owners, nothing = np.repeat(np.arange(len(found)), sizes), np.zeros(0, np.int64)
    lengths = np.array([len(variables) for _, variables, _, _ in found], np.int64)[owners]
    forms = Polynomials.from_terms(
        len(owners),
        np.repeat(np.arange(len(owners)), lengths),
        np.concatenate([nothing, *(v for _, v, forms, _ in found for _ in forms)])[:, None],
        np.concatenate([nothing, *(forms.ravel() for _, _, forms, _ in found)]),
    )
    is_axis = np.diff(owners, prepend=-1) > 0
    margins = np.array([error for *_, error in found])[owners] * is_axis
    return ConeRows(forms, owners, is_axis, margins, np.array([c[0] for c in found], np.int64))


def _one_sided_quadratics(problem: Problem) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The rows with a cross term or a concave square, as u'Qu <= 0, in groups of one size.

    A group has its rows, the variables u of each with the constant first, and the matrices Q.
    """
    signs, count = side_signs(problem.sides), problem.variable_count + 1
    owners, table, values = problem.rows.terms()
    if table.shape[1] < 2:
        return
    products, values = monomials.degrees(table) == 2, values * signs[owners]
    # A variable outside all products forms the one negative eigenvalue with the constant, so its
    # row is skipped.
    keys = owners[:, None] * count + table[:, :2] + 1
    loose = (monomials.degrees(table) == 1) & ~np.isin(keys[:, 0], keys[products])
    wanted = np.zeros(len(signs), bool)
    wanted[owners[products & ((table[:, 0] != table[:, 1]) | (values < 0))]] = True
    wanted &= (problem.rows.degrees == 2) & (signs != 0)
    wanted[owners[loose]] = False
    wanted &= wanted.cumsum() <= MAX_FORMS
    if not wanted.any():
        return
    keys, values, owners = keys[wanted[owners]], values[wanted[owners]], owners[wanted[owners]]
    members = np.union1d(keys, np.flatnonzero(wanted) * count)
    sizes = np.bincount(members // count, minlength=len(signs))
    places = np.searchsorted(members, keys) - (sizes.cumsum() - sizes)[owners, None]
    for size in np.unique(sizes[wanted & (sizes <= _MAX_CONE)]).tolist():
        rows, own = np.flatnonzero(sizes == size), sizes[owners] == size
        matrices = np.zeros((len(rows), size, size))
        np.add.at(matrices, (np.searchsorted(rows, owners[own]), *places[own].T), values[own] / 2)
        matrices[:, 0, 0] -= problem.sides[rows].scaled(signs[rows]).upper / 2
        variables = members[sizes[members // count] == size].reshape(-1, size) % count - 1
        yield rows, variables, matrices + matrices.transpose(0, 2, 1)


def _cones(
    rows: Ints, variables: Ints, matrices: Floats, signs: Signs, slacks: Floats
) -> Iterator[tuple[int, Ints, Floats, float]]:
    """Each row that is a cone: its variables, its forms with the axis first, and the error."""
    values, vectors = np.linalg.eigh(matrices)
    noise = ROUNDING * values.shape[1] * np.abs(values).max(axis=1)
    kept = np.abs(values) > noise[:, None]
    forms = (vectors * np.sqrt(np.abs(values) * kept)[:, None, :]).transpose(0, 2, 1)
    forms = forms * (np.abs(matrices).sum(axis=1, keepdims=True) > 0)
    forms[np.abs(forms) < 1e-15 * np.abs(forms).max(axis=(1, 2), keepdims=True)] = 0.0
    weighted = forms * np.sign(values)[:, :, None]
    residues = np.abs(weighted.transpose(0, 2, 1) @ forms - matrices)
    residues += np.finfo(float).eps * np.abs(forms).transpose(0, 2, 1) @ np.abs(forms)
    errors = factorisation_errors(residues, forms, signs.ranges[variables])
    is_cone = (values[:, 0] < -1e6 * noise) & (values[:, 1] >= -noise) & (kept.sum(axis=1) > 1)
    for k in np.flatnonzero(is_cone & np.isfinite(errors)).tolist():
        if (axis := signs.oriented(forms[k, 0], variables[k])) is not None:
            (forms[k, 0], floor), error = axis, errors[k]
            # |v|**2 <= z**2 + e gives |v| <= |z| + min(sqrt(e), e / (2 |z|)), and
            # |z| <= z - 2 floor if the floor is negative.
            margin = error / max(np.sqrt(error), 2 * floor) + slacks[k] / (
                2 * max(floor, NEAR_APEX)
            )
            yield int(rows[k]), variables[k], forms[k, kept[k]], margin - 2 * min(floor, 0.0)
