"""Choosing how to split a node."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.search.tree.node_solver import Evaluation

#: The most candidates for strong branching at one node.
_MAX_STRONG_BRANCHINGS = 6
#: Spatial branching considers this many variables, each with this share of the largest error.
_CANDIDATES, _LEAST_ERROR = 20, 1e-3
#: A range is split this share of the way from the relaxation's value to its middle.
_MIDPOINT_WEIGHT = 0.4
#: A pseudocost starts from the mean of its kind (integer or spatial), weighted as this many gains.
_PRIOR_WEIGHT = 2.0
#: An unbounded range is not split beyond this, and a range not below this share of its size.
_MAX_SPLIT_POINT = 1e9
_MIN_RELATIVE_WIDTH = 1e-10


class Origin(NamedTuple):
    """The pseudocost that a child's gain will update, and the distance to divide the gain by."""

    side: int
    slot: int
    distance: float


@dataclass(slots=True)
class Child:
    box: Box
    origin: Origin | None
    bound: Bound = NO_BOUND


class Brancher:
    """Reliability branching: on fractional integers, else complementarities, else products.

    A pseudocost is the mean gain in the bound per unit of distance: of fractionality for an
    integer, and of the variable's violation score otherwise. Until a variable has ``reliability``
    observations, it is scored by strong branching with ``estimate``.
    """

    def __init__(
        self,
        problem: Problem,
        reliability: int,
        estimate: Callable[[Box], Bound],
        may_strong_branch: Callable[[], bool],
    ) -> None:
        self._integer, self._splittable = problem.integer, problem.integer | problem.nonlinear
        self._pairs, self._root_box = _complementary_pairs(problem), problem.box
        self._reliability, self._estimate, self._may_strong_branch = (
            reliability,
            estimate,
            may_strong_branch,
        )
        # Columns j and count + j are for branching on variable j's integrality and products.
        self._count = problem.variable_count
        #: The sums of gains and their counts. Those of other trees on the problem can be added.
        self.pseudocosts = np.zeros((2, 2, 2 * self._count))
        self._gains, self._observations = self.pseudocosts

    def record(self, origin: Origin | None, gain: float) -> None:
        if origin is not None and np.isfinite(gain):
            side, slot, distance = origin
            self._gains[side, slot] += max(gain, 0.0) / distance
            self._observations[side, slot] += 1

    def children(self, node: Evaluation, cutoff: float) -> list[Child]:
        """Boxes that cover the node's feasible points, the better first; none if unsplittable."""
        box, point = node.box, node.box.clip(node.point)
        fractions = point - np.floor(point)
        fractional = np.flatnonzero(self._integer & (np.abs(fractions - 0.5) < 0.5 - 1e-6))
        if len(fractional):
            distances = np.array([fractions[fractional], 1 - fractions[fractional]])
            if not self._reliability:
                distances *= node.errors[fractional] + 1e-3 * node.errors.max() + 1e-12
            return self._best(node, point, fractional, distances, cutoff)
        if children := self._complementary(box, point):
            return children
        wide = self._wide(box)
        errors = np.where(wide, node.errors, 0.0)
        if errors.max() <= 1e-13 or node.bound.value == -np.inf:
            return self._split_widest(node, point, wide)
        chosen = largest(errors, _CANDIDATES, _LEAST_ERROR * errors.max())
        return self._best(
            node, point, self._count + chosen, np.tile(errors[chosen], (2, 1)), cutoff
        )

    def _wide(self, box: Box) -> Mask:
        """The variables whose ranges can still be split."""
        size = np.maximum(box.finite_magnitude, 1e-3 * np.minimum(1, self._root_box.width))
        wide = self._splittable & (box.width > _MIN_RELATIVE_WIDTH * size)
        return wide & (box.bounded | (box.finite_magnitude < _MAX_SPLIT_POINT))

    def _split_widest(self, node: Evaluation, point: Floats, wide: Mask) -> list[Child]:
        """Without useful violation scores, split the variable with most of its range left.

        Of unbounded variables, that is the one whose range starts nearest to zero.
        """
        box, root = node.box, self._root_box
        if not wide.any() or (
            node.bound.value == -np.inf and (~wide & ~box.bounded & self._splittable).any()
        ):
            return []
        size = 1 + box.finite_magnitude
        scale = np.where(root.bounded & (root.width > 0), root.width, size)
        shares = np.where(box.bounded, box.width / scale, 3 + 1 / size)
        variable = int(np.where(wide, shares, -1).argmax())
        return self._split(box, variable, point[variable])

    def _best(
        self, node: Evaluation, point: Floats, slots: Ints, distances: Floats, cutoff: float
    ) -> list[Child]:
        """The branching with the largest product of gains, among these pseudocost slots."""
        value = node.bound.value
        floor = 1e-5 * min(cutoff - value, 1 + abs(value)) if np.isfinite(value) else 1e-6
        floors = floor * (1 + distances / distances.max())
        gains = self._mean_gains(slots) * distances
        ranking = np.argsort(-(gains + floors).prod(axis=0), kind="stable")
        unreliable = self._observations[:, slots[ranking]].min(axis=0) < self._reliability
        evaluated: dict[int, list[Child]] = {}
        for k in ranking[unreliable][:_MAX_STRONG_BRANCHINGS].tolist():
            if not self._may_strong_branch():
                break
            evaluated[k] = children = self._children(
                node.box, point, int(slots[k]), distances[:, k]
            )
            gains[:, k] = [self._strong_branch(child, node.bound, cutoff) for child in children]
            if max(child.bound.value for child in children) >= cutoff:
                return children
        k = int((gains + floors).prod(axis=0).argmax())
        children = evaluated.get(k) or self._children(
            node.box, point, int(slots[k]), distances[:, k]
        )
        return children if gains[0, k] < gains[1, k] else children[::-1]

    def _strong_branch(self, child: Child, parent: Bound, cutoff: float) -> float:
        """Estimate the child's bound, and record and return its gain."""
        child.bound = max(parent, self._estimate(child.box))
        gain = min(child.bound.value, cutoff) - parent.value if np.isfinite(parent.value) else 0.0
        self.record(child.origin, gain)
        child.origin = None
        return max(gain, 0.0)

    def _mean_gains(self, slots: Ints) -> Floats:
        kind = slice(0, self._count) if slots[0] < self._count else slice(self._count, None)
        mean = (self._gains[:, kind].sum() + 1e-9) / (self._observations[:, kind].sum() + 1e-9)
        return (self._gains[:, slots] + _PRIOR_WEIGHT * mean) / (
            self._observations[:, slots] + _PRIOR_WEIGHT
        )

    def _children(self, box: Box, point: Floats, slot: int, distances: Floats) -> list[Child]:
        variable = slot % self._count
        if slot < self._count:
            children = _halves(box, variable, np.floor(point[variable]), np.ceil(point[variable]))
        else:
            children = self._split(box, variable, point[variable])
        for side, child in enumerate(children):
            child.origin = Origin(side, slot, float(distances[side]))
        return children

    def _split(self, box: Box, variable: int, value: float) -> list[Child]:
        """Split a bounded range between the value and its middle, an unbounded one near its end."""
        lower, upper = box.lower[variable], box.upper[variable]
        if np.isfinite(upper - lower):
            place = (1 - _MIDPOINT_WEIGHT) * value + _MIDPOINT_WEIGHT * (lower + upper) / 2
        elif np.isfinite(lower):
            place = np.clip(value, lower + 1 + abs(lower), lower + 10 + 10 * abs(lower))
        elif np.isfinite(upper):
            place = np.clip(value, upper - 10 - 10 * abs(upper), upper - 1 - abs(upper))
        else:
            place = 0.0
        if not self._integer[variable]:
            return _halves(box, variable, place, place)
        place = min(np.floor(place), upper - 1)
        return _halves(box, variable, place, place + 1)

    def _complementary(self, box: Box, point: Floats) -> list[Child]:
        """For the most violated x y = 0 with both still free to be zero or not: x = 0 or y = 0."""
        if not len(self._pairs):
            return []
        free = ((box.width > 0) & (box.lower <= 0) & (box.upper >= 0))[self._pairs].all(axis=1)
        violation = np.abs(point[self._pairs]).min(axis=1) * free
        if violation.max() <= 1e-9:
            return []
        pair = sorted(self._pairs[violation.argmax()].tolist(), key=lambda j: abs(point[j]))
        return [Child(box.with_range(j, 0.0, 0.0), None) for j in pair]


def _halves(box: Box, variable: int, end: float, start: float) -> list[Child]:
    lower, upper = box.lower[variable], box.upper[variable]
    ranges = ((lower, end), (start, upper))
    return [Child(box.with_range(variable, *ends), None) for ends in ranges]


def _complementary_pairs(problem: Problem) -> Ints:
    """The variables of the rows that say x y = 0, or x y <= 0 for non-negative x and y."""
    owners, table, values = problem.rows.terms()
    alone = (problem.rows.term_counts[owners] == 1) & (monomials.degrees(table) == 2)
    if not alone.any():
        return np.zeros((0, 2), np.int64)
    pairs, sides = table[alone, :2], problem.sides[owners[alone]].scaled(np.sign(values[alone]))
    never_negative = (sides.lower == 0) | (problem.box.lower[pairs] >= 0).all(axis=1)
    return pairs[(sides.upper == 0) & never_negative & (pairs[:, 0] != pairs[:, 1])]
