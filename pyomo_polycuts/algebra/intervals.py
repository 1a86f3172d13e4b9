"""Interval arithmetic on vectors. Ends may be infinite."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.kernels.domain import Domain, domain_of, free_domain
from pyomo_polycuts.kernels.products import Products


@dataclass(frozen=True)
class Box:
    """The vectors between ``lower`` and ``upper``."""

    lower: Floats
    upper: Floats

    @staticmethod
    def full(count: int, lower: float = -np.inf, upper: float = np.inf) -> Box:
        box = Box(np.empty(count), np.empty(count))
        box.lower.fill(lower)
        box.upper.fill(upper)
        return box

    @staticmethod
    def between(first: Floats, second: Floats) -> Box:
        """The intervals with these ends, in either order."""
        return Box(np.minimum(first, second), np.maximum(first, second))

    @staticmethod
    def stack(parts: Sequence[Box]) -> Box:
        return Box(
            np.concatenate([p.lower for p in parts]), np.concatenate([p.upper for p in parts])
        )

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, which: Ints | Mask | slice | list[int]) -> Box:
        return Box(self.lower[which], self.upper[which])

    def __and__(self, other: Box) -> Box:
        return Box(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def __or__(self, other: Box) -> Box:
        """The smallest box around both."""
        return Box(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))

    def __mul__(self, other: Box) -> Box:
        ends = [times(a, b) for a in (self.lower, self.upper) for b in (other.lower, other.upper)]
        return Box(np.minimum.reduce(ends), np.maximum.reduce(ends))

    def __pow__(self, exponents: Ints) -> Box:
        with np.errstate(over="ignore"):
            first, second = self.lower**exponents, self.upper**exponents
        dips = (exponents % 2 == 0) & (exponents > 0) & (self.lower < 0) & (self.upper > 0)
        return Box(np.where(dips, 0.0, np.minimum(first, second)), np.maximum(first, second))

    @property
    def width(self) -> Floats:
        return self.upper - self.lower

    @property
    def bounded(self) -> Mask:
        return np.isfinite(self.lower) & np.isfinite(self.upper)

    @property
    def has_end(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value in each interval."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    @property
    def absolute(self) -> Box:
        """The absolute values of each interval."""
        return Box(np.abs(self.clip(np.zeros(len(self)))), self.magnitude)

    @property
    def finite_magnitude(self) -> Floats:
        """The largest absolute value among each interval's finite ends, or zero."""
        ends = np.abs([self.lower, self.upper])
        return np.where(np.isfinite(ends), ends, 0.0).max(axis=0)

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def excess(self, values: Floats) -> Floats:
        """How far each value lies outside its interval; negative inside."""
        return np.maximum(self.lower - values, values - self.upper)

    def room(self, values: Floats) -> Box:
        """How far each value may move; staying put is always allowed."""
        return Box(np.minimum(self.lower - values, 0.0), np.maximum(self.upper - values, 0.0))

    def scaled(self, factors: Floats) -> Box:
        return Box.between(times(self.lower, factors), times(self.upper, factors))

    def stretched(self, share: float) -> Box:
        """The box with each end moved outwards by this share of its size."""
        return Box(
            self.lower * (1 - np.copysign(share, self.lower)),
            self.upper * (1 + np.copysign(share, self.upper)),
        )

    def widened(self, margin: Floats | float) -> Box:
        return Box(self.lower - margin, self.upper + margin)

    def rounded(self, integer: Mask) -> Box:
        """The box with the ends of the marked intervals moved in to whole numbers."""
        return Box(np.ceil(self.lower - 1e-6), np.floor(self.upper + 1e-6)).where(integer, self)

    def with_range(self, index: int, lower: float, upper: float) -> Box:
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[index], box.upper[index] = lower, upper
        return box

    def fixing(self, which: Mask, values: Floats) -> Box:
        """The box with the marked intervals shrunk to their places nearest to these values."""
        values = self.clip(values)
        return Box(values, values).where(which, self)

    def is_much_smaller(self, before: Box, share: float) -> bool:
        """Whether some interval has gained a finite end, or lost this share of its width."""
        ends_gained = (np.isinf(before.lower) != np.isinf(self.lower)) | (
            np.isinf(before.upper) != np.isinf(self.upper)
        )
        noticeable = before.width > 1e-7 * np.maximum(1, before.finite_magnitude)
        return bool((ends_gained | (noticeable & (self.width < (1 - share) * before.width))).any())

    def where(self, condition: Mask, other: Box) -> Box:
        """These intervals where the condition holds, and the other's elsewhere."""
        return Box(
            np.where(condition, self.lower, other.lower),
            np.where(condition, self.upper, other.upper),
        )


def times(first: Floats, second: Floats) -> Floats:
    """The product, with zero times infinity taken as zero."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((first == 0) | (second == 0), 0.0, first * second)


def box_of(domain: Domain) -> Box:
    """A copy of a kernel's domain."""
    return Box(np.array(domain.lower), np.array(domain.upper))


def monomial_ranges(table: Ints, box: Box) -> Box:
    """The range of each monomial over the box, exact up to rounding."""
    ranges = free_domain(len(table))
    Products(*monomials.factor_arrays(table)).ranges(domain_of(box), ranges)
    return box_of(ranges)
