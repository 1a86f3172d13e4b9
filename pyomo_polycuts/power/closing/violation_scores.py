"""Violation scores: how much each range adds to the error of a relaxation's solution."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation

#: This share of the mean price is added to each branch's, so that errors at zero price count.
_LEAST_PRICE = 0.01


def branch_errors(relaxation: BoxedRelaxation, solution: ConicSolution) -> Floats:
    """By branch, the loss due to current in excess of |S|^2 / w, times the price of its flows."""
    grid = relaxation.columns.grid
    count, start = len(grid.branches), 2 * len(grid.buses)
    active, reactive = solution.multipliers[start : start + 4 * count].reshape(2, 2, count)
    price = np.hypot(active, reactive).mean(axis=0)
    price += _LEAST_PRICE * (price.sum() or 1.0) / max(count, 1)
    idle = relaxation.currents.idle(solution.point)[:count].clip(0)
    return price * idle / np.abs(grid.branches.admittance)


def range_shares(relaxation: BoxedRelaxation, box: Box) -> Floats:
    """The shares of P, Q and w at the from end (rows) in each branch's largest possible error.

    The secant of P^2 errs by up to a quarter of the squared width of P, and McCormick's planes by
    a quarter of the width of w times that of the squared current.
    """
    columns = relaxation.columns
    width, count = box.width, len(columns.p_from)
    current = relaxation.currents.ranges(box)[:count]
    product = times(current.width, width[columns.square_from])
    max_error = np.array([width[columns.p_from] ** 2, width[columns.q_from] ** 2, product])
    max_error = max_error.clip(np.finfo(float).tiny, np.finfo(float).max / 4)
    return max_error / max_error.sum(axis=0)


def cost_errors(relaxation: BoxedRelaxation, point: Floats) -> Floats:
    """By column, how far the true cost of an output is above its cost in the relaxation."""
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
