"""Projecting a point onto sparse linear rows and a box, by Hildreth's method."""

import cython
from cython import double, longlong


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
            move_along_row(
                point, mobility, indices, data, indptr[row], indptr[row + 1], multipliers[row]
            )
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
                move_along_row(point, mobility, indices, data, indptr[row], indptr[row + 1], change)
            for j in range(point.shape[0]):
                free = point[j] - bound_multipliers[j]
                point[j] = min(max(free, lower[j]), upper[j])
                bound_multipliers[j] = point[j] - free


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def move_along_row(
    point: double[::1], mobility: double[::1], indices: longlong[::1], data: double[::1],
    first: longlong, last: longlong, step: double,
) -> cython.void:  # fmt: skip
    """Move the point along the row whose entries are those from ``first`` to ``last``."""
    k: longlong
    if step != 0:
        for k in range(first, last):
            point[indices[k]] += step * data[k] * mobility[indices[k]]
