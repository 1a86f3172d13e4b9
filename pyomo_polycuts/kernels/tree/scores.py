"""Violation scores: how much of the error in a relaxation's point is due to each variable."""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, nogil, void

from pyomo_polycuts.kernels.arithmetic import clip
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs, isnan, sqrt
from pyomo_polycuts.kernels.products import Products
from pyomo_polycuts.kernels.relaxation.link_lines import LinkLines
from pyomo_polycuts.kernels.row_store import RowStore

#: A row counts as violated if the true products miss it by more than this.
ROW_VIOLATION = declare(double, 1e-9)
#: A violated row counts as this share of the largest cost, so that errors without a price count.
VIOLATED_ROW_PRICE = declare(double, 0.01)


@final
@cclass
class ViolationScores:
    """A column's error counts by its price in the bound, and in the rows that it violates.

    A link's error counts by the weight of its result, and is its argument's. Variables with more of
    their range left get higher scores.
    """

    monomials: Products
    cost: double[::1]
    cost_size: double
    constraints: RowStore
    #: One line for each side of a link that matters.
    sides: LinkLines
    #: By column: its monomial's true value, its price, and its weight in violated rows.
    exact: double[::1]
    prices: double[::1]
    violated: double[::1]
    weights: double[::1]
    variables: double[::1]

    def __init__(
        self, monomials: Products, cost: np.ndarray, constraints: RowStore, sides: LinkLines
    ) -> None:
        self.monomials, self.constraints, self.sides = monomials, constraints, sides
        self.cost, self.cost_size = np.array(cost), np.abs(cost[1:]).max(initial=0.0) or 1.0
        self.exact, self.prices, self.violated = np.empty((3, len(cost)))
        self.weights, self.variables = np.empty((2, sides.scaling.box.size))

    def at(self, point: double[::1], multipliers: double[::1], scaled: Domain) -> np.ndarray:
        scores: double[::1] = np.empty(scaled.size)
        with np.errstate(all="ignore"), nogil:
            self.write(point, multipliers, scaled, scores)
        return np.asarray(scores)

    @cfunc
    @nogil
    @exceptval(check=False)
    def write(
        self, point: double[::1], multipliers: double[::1], scaled: Domain, scores: double[::1]
    ) -> void:
        """``scaled`` has the ranges of the scaled variables."""
        self.price_columns(point, multipliers)
        for j in range(scaled.size):
            scores[j] = self.weights[j] = 0.0
        for column in range(self.cost.shape[0]):
            weight = fabs(self.prices[column]) / self.cost_size
            weight += VIOLATED_ROW_PRICE * self.violated[column]
            error = weight * fabs(point[column] - self.exact[column])
            for k in range(self.monomials.starts[column], self.monomials.starts[column + 1]):
                scores[self.monomials.variables[k]] += error
                self.weights[self.monomials.variables[k]] += weight
        if self.sides.links.count:
            self.add_links(point, scores)
        for j in range(scaled.size):
            if scores[j] > 0:
                width = min(scaled.width(j), 2.0)
                scores[j] = min(scores[j], 1e100) * width * sqrt(sqrt(width))
            else:
                scores[j] = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def price_columns(self, point: double[::1], multipliers: double[::1]) -> void:
        for column in range(self.cost.shape[0]):
            self.exact[column] = self.monomials.value(column, point, 1)
            self.prices[column], self.violated[column] = self.cost[column], 0.0
        for row in range(self.constraints.count):
            is_violated: bint = self.constraints.violation(row, self.exact) > ROW_VIOLATION
            if is_violated or multipliers[row] != 0:
                for k in range(self.constraints.starts[row], self.constraints.starts[row + 1]):
                    column, value = self.constraints.columns[k], self.constraints.values[k]
                    self.prices[column] -= value * multipliers[row]
                    self.violated[column] += fabs(value) if is_violated else 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_links(self, point: double[::1], scores: double[::1]) -> void:
        self.sides.scaling.write_point(point, self.variables)
        for k in range(self.sides.links.count):
            result = self.sides.links.results[k]
            miss = self.sides.links.value(k, self.variables) - self.variables[result]
            miss *= self.sides.signs[k] / max(self.sides.scaling.scale[result], 1e-300)
            error = 1.0 if isnan(miss) else clip(miss, 0.0, 1.0)
            error *= self.weights[result] + VIOLATED_ROW_PRICE
            scores[self.sides.links.arguments[k]] += error
            if self.sides.links.scales[k] >= 0:
                scores[self.sides.links.scales[k]] += error
