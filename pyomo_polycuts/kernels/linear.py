"""Loops over sparse linear rows, which come as the three arrays of a CSR matrix."""

import cython
import numpy as np
from cython import bint, double, longlong
from cython.cimports.libc.math import fabs, isfinite, isinf, nextafter

INFINITY = cython.declare(double, np.inf)
EPSILON = cython.declare(double, 2.0**-52)
#: As ``ROUNDING`` of ``algebra/arrays.py``.
ROUNDING = cython.declare(double, 16 * 2.0**-52)
#: A multiplier below this share of the largest is the solver's noise, and is left out.
NOISE = cython.declare(double, 1e-14)
#: A reduced cost below this share of its terms' size has cancelled to zero.
CANCELLED = cython.declare(double, 1e-9)


def lagrangian(
    cost: double[::1], indptr: longlong[::1], indices: longlong[::1], data: double[::1],
    low_sides: double[::1], high_sides: double[::1], lower: double[::1], upper: double[::1],
    multipliers: double[::1], cutoff: double,
) -> tuple:  # fmt: skip
    """The safe bound of ``relaxation/safe_bounds.py``, and whether it is rigorous.

    ``lower`` and ``upper`` are narrowed in place to where the cost can be at most ``cutoff``.
    """
    reduced: double[::1] = np.array(cost)
    mass: double[::1] = np.abs(cost)
    error: double[::1] = np.zeros(cost.shape[0])
    total: double = 0.0
    lost: double = 0.0
    largest: double = 0.0
    rigorous: bint = True
    row: longlong
    j: longlong
    k: longlong
    with np.errstate(all="ignore"), cython.nogil:
        for row in range(multipliers.shape[0]):
            largest = max(largest, fabs(multipliers[row]))
        for row in range(multipliers.shape[0]):
            multiplier: double = multipliers[row]
            side: double = low_sides[row] if multiplier > 0 else high_sides[row]
            if fabs(multiplier) > NOISE * largest and isfinite(side):
                total += multiplier * side
                lost += EPSILON * (fabs(total) + fabs(multiplier * side))
                for k in range(indptr[row], indptr[row + 1]):
                    j = indices[k]
                    product: double = multiplier * data[k]
                    reduced[j] -= product
                    mass[j] += fabs(product)
                    error[j] += EPSILON * (fabs(reduced[j]) + fabs(product))
        for j in range(cost.shape[0]):
            end: double = lower[j] if reduced[j] > 0 else upper[j]
            if isinf(upper[j] - lower[j]) and fabs(reduced[j]) <= CANCELLED * mass[j]:
                rigorous = rigorous and mass[j] == 0
                if not isfinite(end):
                    reduced[j], end = 0.0, 0.0
            elif fabs(reduced[j]) <= error[j]:
                # The sign of r is in doubt, so either end may be the worse.
                lost += 2 * error[j] * (upper[j] - lower[j])
            if end != 0:
                term: double = reduced[j] * end
                total += term
                lost += EPSILON * fabs(total) + ROUNDING * fabs(term) + error[j] * fabs(end)
        total -= lost
        if total < cutoff and isfinite(cutoff - total):
            _apply_slopes(reduced, error, cutoff - total, lower, upper)
    return float(total), bool(rigorous)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _apply_slopes(
    reduced: double[::1], error: double[::1], gap: double, lower: double[::1], upper: double[::1]
) -> cython.void:
    j: longlong
    for j in range(reduced.shape[0]):
        if fabs(reduced[j]) > 2 * error[j]:
            room: double = gap / (fabs(reduced[j]) - error[j]) * (1 + ROUNDING)
            if reduced[j] > 0:
                upper[j] = min(upper[j], nextafter(lower[j] + room, INFINITY))
            else:
                lower[j] = max(lower[j], nextafter(upper[j] - room, -INFINITY))


def envelope_entries(
    corners: longlong[:, :],
    indptr: longlong[::1],
    lower: double[::1],
    upper: double[::1],
    huge: double,
) -> tuple:
    """The coefficients and lower sides of the rows of ``relaxation/linear/mccormick.py``."""
    entries = np.zeros(indptr[corners.shape[0]]), np.empty(corners.shape[0])
    values: double[::1] = entries[0]
    sides: double[::1] = entries[1]
    row: longlong
    with cython.nogil:
        for row in range(corners.shape[0]):
            u, v, first = corners[row, 1], corners[row, 2], indptr[row]
            p: double = upper[u] if corners[row, 3] else lower[u]
            q: double = upper[v] if corners[row, 4] else lower[v]
            sign: double = 1.0 if corners[row, 3] == corners[row, 4] else -1.0
            values[first], sides[row] = sign, -INFINITY
            if max(fabs(p), fabs(q)) < huge:
                values[first + 1] = -sign * q
                values[indptr[row + 1] - 1] -= sign * p
                mass: double = fabs(p * q) + (p * p + q * q if u == v else 0.0)
                sides[row] = -sign * p * q - ROUNDING * mass
    return entries


def project(
    point: double[::1], mobility: double[::1],
    indptr: longlong[::1], indices: longlong[::1], data: double[::1], curvature: double[::1],
    low_sides: double[::1], high_sides: double[::1], multipliers: double[::1],
    lower: double[::1], upper: double[::1], bound_multipliers: double[::1], sweeps: longlong,
) -> None:  # fmt: skip
    """Move ``point`` towards its projection onto the rows and the box, updating the multipliers."""
    row: longlong
    j: longlong
    k: longlong
    free: double
    with cython.nogil:
        for row in range(multipliers.shape[0]):
            _move(point, mobility, indices, data, indptr[row], indptr[row + 1], multipliers[row])
        for j in range(point.shape[0]):
            point[j] += bound_multipliers[j]
        for _ in range(sweeps):
            for row in range(multipliers.shape[0]):
                if curvature[row] == 0:
                    continue
                free = -multipliers[row] * curvature[row]
                for k in range(indptr[row], indptr[row + 1]):
                    free += data[k] * point[indices[k]]
                held: double = min(max(free, low_sides[row]), high_sides[row])
                new: double = (held - free) / curvature[row]
                change: double = new - multipliers[row]
                multipliers[row] = new
                _move(point, mobility, indices, data, indptr[row], indptr[row + 1], change)
            for j in range(point.shape[0]):
                free = point[j] - bound_multipliers[j]
                point[j] = min(max(free, lower[j]), upper[j])
                bound_multipliers[j] = point[j] - free


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _move(
    point: double[::1], mobility: double[::1], indices: longlong[::1], data: double[::1],
    first: longlong, last: longlong, step: double,
) -> cython.void:  # fmt: skip
    """Move the point along the row whose entries are those from ``first`` to ``last``."""
    k: longlong
    if step != 0:
        for k in range(first, last):
            point[indices[k]] += step * data[k] * mobility[indices[k]]
