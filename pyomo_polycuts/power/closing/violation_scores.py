"""Which ranges are to blame for the gap between a relaxation's solution and a true point."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation

#: Every branch has at least this share of the mean price, so that an error without one counts.
_LEAST_PRICE = 0.01


def branch_errors(relaxation: BoxedRelaxation, solution: ConicSolution) -> Floats:
    """By branch, the power that its idle current takes, times the price of its flows."""
    grid = relaxation.columns.grid
    count, start = len(grid.branches), 2 * len(grid.buses)
    active, reactive = solution.multipliers[start : start + 4 * count].reshape(2, 2, count)
    price = np.hypot(active, reactive).mean(axis=0)
    price += _LEAST_PRICE * (price.sum() or 1.0) / max(count, 1)
    idle = relaxation.currents.idle(solution.point)[:count].clip(0)
    return price * idle / np.abs(grid.branches.admittance)


def range_shares(relaxation: BoxedRelaxation, box: Box) -> Floats:
    """In rows for P, Q and w at the from end, each range's share in a branch's room for error.

    The secant of P^2 errs by up to a quarter of the squared width of P, and McCormick's planes by
    a quarter of the width of w times that of the squared current.
    """
    columns = relaxation.columns
    width, count = box.width, len(columns.p_from)
    current = relaxation.currents.ranges(box)[:count]
    product = times(current.width, width[columns.square_from])
    room = np.array([width[columns.p_from] ** 2, width[columns.q_from] ** 2, product])
    room = room.clip(np.finfo(float).tiny, np.finfo(float).max / 4)
    return room / room.sum(axis=0)


def cost_errors(relaxation: BoxedRelaxation, point: Floats) -> Floats:
    """By column, how far the true cost of an output is above the cost that the point pays."""
    errors = np.zeros(len(point))
    for side in relaxation.columns.outputs:
        for k, curve in side.costs.curves.items():
            paid = point[side.highest[np.searchsorted(side.pieced, k)]]
            errors[side.power[k]] = max(0.0, curve(point[side.power[k]]) - paid)
    return errors


def column_errors(relaxation: BoxedRelaxation, solution: ConicSolution, box: Box) -> Floats:
    """By column, the part of the gap that a split of its range may close."""
    columns = relaxation.columns
    errors = range_shares(relaxation, box) * branch_errors(relaxation, solution)
    places = np.concatenate([columns.p_from, columns.q_from, columns.square_from])
    return sums(places, errors.ravel(), columns.count) + cost_errors(relaxation, solution.point)
