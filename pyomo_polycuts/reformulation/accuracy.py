"""How fine a grid a tolerance needs, and what a grid guarantees.

Scale each variable to [0, 1] and move the continuous ones by at most 2**-L. A monomial of degree
d then changes by at most e = 1 - (1 - 2**-L)**d, and a polynomial f by at most e |f|, where |f|
is the sum of the absolute values of its coefficients in the scaled variables.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.errors import PolycutsError

#: Finer grids than this cannot be told apart in floating point.
MAX_DIGITS = 52


@dataclass(frozen=True)
class Originals:
    """Rows that were split: their violations are at most ``weights`` times those of the rows."""

    norms: Floats
    weights: csr_array


@dataclass(frozen=True)
class Guarantee:
    """What a scheme promises with ``digit_count`` digits, once the rows have these ``sides``.

    A solution violates row i by at most ``tolerances[i]``, and an optimal one is worse than the
    true optimum by at most ``objective_tolerance``. ``shift`` is to be taken off the objective.
    """

    digit_count: int
    sides: Box
    tolerances: Floats
    objective_tolerance: float
    shift: float


def epsilon_for(digit_count: int, degree: Ints | int) -> Floats:
    return -np.expm1(degree * np.log1p(-(2.0**-digit_count)))


def on_unit_box(polynomials: Polynomials, box: Box) -> Polynomials:
    """The polynomials in variables scaled to [0, 1]. Unbounded variables are left out."""
    box = box.where(box.bounded, Box.full(len(box), 0, 0))
    return polynomials.substitute(Polynomials.affine(box.lower, box.width, np.arange(len(box))))


def side_norms(scaled: Polynomials, sides: Box) -> Floats:
    """|f| for the lower and the upper side of each row written as f >= 0; NaN without a side."""
    owners, table, values = scaled.terms()
    constant = monomials.degrees(table) == 0
    ends = np.array([sides.lower, sides.upper])
    ends = np.where(np.isfinite(ends), ends, np.nan) - sums(owners, values * constant, len(sides))
    return np.abs(ends) + sums(owners, np.abs(values) * ~constant, len(sides))


class Accuracy:
    """The errors of giving digits to the ``digitized`` variables, all of them continuous.

    With ``envelopes``, products of continuous factors are replaced by McCormick envelopes.
    """

    def __init__(
        self,
        problem: Problem,
        digitized: Mask,
        scheme: str,
        envelopes: bool = False,
        originals: Originals | None = None,
    ) -> None:
        self._sides, self._scheme, self._originals = problem.sides, scheme, originals
        self._digitized, self._envelopes = digitized, envelopes
        self._whole = ~problem.integer & ~digitized
        # Where nothing is approximated the box is immaterial, and scaling can be costly.
        box = problem.box if digitized.any() or envelopes else Box.full(len(digitized), 0, 1)
        self._rows = on_unit_box(problem.rows, box)
        self._objective = on_unit_box(problem.objective, box)
        self._norms = side_norms(self._rows, problem.sides)
        self._moved = self._rows.supports(len(digitized)) @ digitized > 0
        self._degree = int(self._rows.degrees[self._moved].max(initial=1))
        if self._digitized_degrees(self._objective).any():
            self._degree = max(self._degree, int(self._objective.degrees[0]))
        self._pieces = np.zeros(len(problem.rows), bool)
        if originals is not None:
            self._pieces[originals.weights.indices] = True

    def settle(self, epsilon: float | None, digit_count: int | None) -> Guarantee:
        """The guarantee of the given digits, or else of the fewest that reach ``epsilon``."""
        if epsilon is None or not self._digitized.any():
            return self._guarantee(digit_count or 1)
        for count in range(1, MAX_DIGITS + 1):
            if self._scheme == "relaxation" or epsilon_for(count, self._degree) <= epsilon + 1e-15:
                guarantee = self._guarantee(count)
                if self._meets(guarantee, epsilon * (1 + 1e-12)):
                    return guarantee
        raise PolycutsError(f"No number of digits reaches epsilon={epsilon:g}. Raise epsilon.")

    def _meets(self, guarantee: Guarantee, epsilon: float) -> bool:
        norms = (np.fmin if self._scheme == "relaxation" else np.fmax).reduce(self._norms)
        missed = (guarantee.tolerances > epsilon * norms) & ~self._pieces
        varying = monomials.degrees(self._objective.table) > 0
        cost_norm = (abs(self._objective.coefficients) @ varying)[0]
        if missed.any() or guarantee.objective_tolerance > epsilon * cost_norm:
            return False
        split = self._originals
        return split is None or not any(
            split.weights @ guarantee.tolerances > epsilon * split.norms
        )

    def _guarantee(self, count: int) -> Guarantee:
        slack, rounding, shift = np.zeros_like(self._norms), 0.0, 0.0
        if self._scheme != "relaxation":
            slack = epsilon_for(count, self._degree) * self._norms * self._moved
            # Pieces of a split row need no more than their terms can change.
            slack = np.where(self._pieces, self._change(self._rows, count), slack)
            slack = np.where(np.isnan(self._norms), 0.0, slack)
            shift = self._interpolation_error(count) if self._scheme == "hull" else 0.0
            rounding = shift if self._scheme == "hull" else self._change(self._objective, count)[0]
        constrained = ~np.isnan(self._norms).all(axis=0)
        return Guarantee(
            count if self._digitized.any() else 0,
            Box(self._sides.lower - slack[0], self._sides.upper + slack[1]),
            slack.max(axis=0) + self._envelope_error(self._rows, count) * constrained,
            float(rounding + self._envelope_error(self._objective, count)[0]),
            shift,
        )

    def _digitized_degrees(self, scaled: Polynomials) -> Ints:
        return np.append(self._digitized, False)[scaled.table].sum(axis=1)

    def _change(self, scaled: Polynomials, count: int) -> Floats:
        """The most that each polynomial changes when a point moves to a corner of its cell."""
        return abs(scaled.coefficients) @ epsilon_for(count, self._digitized_degrees(scaled))

    def _interpolation_error(self, count: int) -> float:
        """How far the objective at a point can lie below its best value at the cell's corners.

        Round each coordinate at random, keeping its mean. With cells of width h the mean of t**d
        grows by at most d (d - 1) h**2 / 8, and no monomial's mean falls.
        """
        table = self._objective.table
        powers = monomials.exponents(table) * np.append(self._digitized, False)[table]
        growth = (powers * (powers - 1)).sum(axis=1) * 4.0**-count / 8
        return float((self._objective.coefficients.maximum(0) @ growth)[0])

    def _envelope_error(self, scaled: Polynomials, count: int) -> Floats:
        """Each factor but the one of widest remainder adds a quarter of its remainder's width."""
        remainder = 2.0**-count if self._scheme == "relaxation" else 0.0
        widths = np.append(self._whole + remainder * self._digitized, 0.0)[scaled.table]
        errors = (widths.sum(axis=1) - widths.max(axis=1)) / 4
        return abs(scaled.coefficients) @ errors * self._envelopes
