"""The change of variables x = shift + scale * t that puts bounded variables on [0, 1]."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, affordable
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.kernels.relaxation.scaling import ColumnScaling

#: A range wider than this says nothing about the size of a variable's values.
_WIDEST = 1e9
#: A variable that is always larger than the first number is measured by its least size. Its range
#: may then be as wide as the second multiple of that.
_FAR, _FAR_RATIO = 1e7, 1e3
#: Shifting may multiply the terms of the model up to this many, or by 4 each if that is more.
_MAX_TERMS = 1_000_000


@dataclass(frozen=True)
class Scaling:
    """``box`` is the range of t, and ``binary`` marks the t that can only be 0 or 1."""

    shift: Floats
    scale: Floats
    box: Box
    binary: Mask

    @staticmethod
    def of(problem: Problem) -> Scaling:
        box = problem.box
        least = box.absolute.lower
        # A power of two scales exactly, so that terms along an unbounded variable still cancel.
        unit = np.where(least > _FAR, np.ldexp(1.0, np.frexp(least)[1]), 1.0)
        narrow = box.width <= np.maximum(_WIDEST, _FAR_RATIO * unit)
        anchor = np.where(np.abs(box.lower) <= np.abs(box.upper), box.lower, box.upper)
        anchor = np.where(np.abs(anchor) <= np.maximum(least, _FAR), anchor, 0.0)
        shift = np.where(narrow, box.lower, anchor)
        scale = np.where(narrow, box.width, unit)
        unshifted = _too_costly_to_shift(problem, (shift != 0) & (scale != 0))
        shift[unshifted] = 0.0
        scale[unshifted & narrow] = box.magnitude[unshifted & narrow]
        divisor = np.where(scale == 0, 1.0, scale)
        scaled = Box((box.lower - shift) / divisor, (box.upper - shift) / divisor)
        return Scaling(shift, scale, scaled, problem.integer & (box.width == 1) & ~unshifted)

    @property
    def wide(self) -> Mask:
        """Marks the variables that were too wide to scale, the unbounded ones among them."""
        return self.box.width > _WIDEST

    def kernel(self, box: Box) -> ColumnScaling:
        """The compiled change of variables, for a relaxation on this box."""
        return ColumnScaling(self.shift, self.scale, box)

    def scaled_box(self, box: Box, variables: Ints | slice = slice(None)) -> Box:
        shift, divisor = (
            self.shift[variables],
            np.where(self.scale == 0, 1.0, self.scale)[variables],
        )
        return Box((box.lower - shift) / divisor, (box.upper - shift) / divisor)

    def apply(self, polynomials: Polynomials) -> tuple[Polynomials, Floats]:
        """The polynomials in t, and for each a bound on the rounding error of its values.

        In that bound a wide variable counts with the least size that it can have, or 1.
        """
        if not len(polynomials):
            return polynomials, np.zeros(0)
        with np.errstate(over="ignore", invalid="ignore"):
            least = np.maximum(1, np.abs(self.box.clip(np.zeros(len(self.box)))))
            reach = np.where(self.wide, least, self.box.finite_magnitude)
            mass = abs(polynomials)(np.abs(self.shift) + self.scale * reach)
        if not (mass < 1e290).all():
            raise PolycutsError(
                "The model's terms overflow on the variables' ranges. "
                "Rescale the variables of highest degree or tighten their bounds."
            )
        scaled = polynomials.substitute(self._variables).reduce_powers(self.binary)
        return scaled, ROUNDING * self._chain_lengths(polynomials) * mass

    @cached_property
    def _variables(self) -> Polynomials:
        return Polynomials.affine(self.shift, self.scale, np.arange(len(self.shift)))

    def _chain_lengths(self, polynomials: Polynomials) -> Floats:
        """The operations behind a coefficient of each polynomial in t, in units of ``ROUNDING``.

        Every term with a shifted variable may add to the same coefficient.
        """
        owners, table, _ = polynomials.terms()
        shifted = owners[np.append(self.shift != 0, False)[table].any(axis=1)]
        summands = np.bincount(shifted, minlength=len(polynomials))
        return np.maximum(1, (8 * polynomials.degrees + summands) / 32)


def _too_costly_to_shift(problem: Problem, shifted: Mask) -> Mask:
    """The variables to leave unshifted, because they are in products that would expand too far."""
    table = monomials.stack([problem.objective.table, problem.rows.table])
    sizes = (1.0 + monomials.exponents(table) * np.append(shifted, False)[table]).prod(axis=1)
    marks = np.zeros(len(shifted) + 1, bool)
    marks[table[~affordable(sizes, 1024, _MAX_TERMS) & (sizes > 4)]] = True
    return marks[:-1] & shifted
