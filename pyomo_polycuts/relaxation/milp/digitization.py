"""Digitization: variables expanded in binary digits, and the MILP of their products.

Scaled to [0, 1], a digitized variable is t = sum of 2**-h z_h for h = 1..L, plus 2**-L times a
last part. That part is continuous in the scheme "relaxation", binary in "hull", absent in "floor".

A monomial is built one factor at a time: p t is the weighted sum of p times each part of t. Each
of these products gets McCormick's four rows, which are exact when the part is binary. A monomial
of degree d thus takes at most (d - 1)(L + 2) columns.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, ragged_range
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.errors import PolycutsError

#: More digits than this are lost in a MILP solver's tolerances.
MAX_MILP_DIGITS = 24


@dataclass(frozen=True)
class DigitizedMilp(Milp):
    """Minimise ``cost @ y + constant``. The problem's own variables and rows come first."""

    constant: float


def digitized_milp(
    problem: Problem, digitized: Mask, digit_count: int, scheme: str = "relaxation"
) -> DigitizedMilp:
    """The MILP in which the marked continuous variables have digits.

    Those and the variables in products need finite bounds. Integer factors are expanded exactly.
    With "relaxation", every feasible point extends to one of the MILP with the same objective.
    The other schemes keep to a grid, so the caller must have widened the rows' sides.
    """
    box = problem.box.rounded(problem.integer)
    digitized = digitized & ~problem.integer & (box.width > 0)
    builder = _Builder(problem.variable_count)
    scaled = (problem.nonlinear | digitized) & (box.width > 0)
    units = builder.unit_columns(box, scaled)
    starts = np.where(scaled | (box.width == 0), box.lower, 0.0)
    slopes = np.where(scaled | (box.width == 0), box.width, 1.0)
    polynomials = (
        Polynomials.stack([problem.objective, problem.rows])
        .substitute(Polynomials.affine(starts, slopes, np.arange(len(box))))
        .reduce_powers(scaled & problem.integer & (box.width == 1))
    )
    factors = _in_order(polynomials.table, problem, digitized)
    multipliers = set(factors[:, 1:].ravel().tolist()) - {PAD}
    expansions = {}
    for j in sorted(multipliers.union(np.flatnonzero(digitized).tolist())):
        if digitized[j]:
            expansions[j] = builder.expand(units[j], 2.0**digit_count, *_parts(digit_count, scheme))
        elif problem.integer[j] and box.width[j] > 1:
            weights = _integer_weights(int(box.width[j]), problem.names[j])
            expansions[j] = builder.expand(
                units[j], box.width[j], weights, np.ones(len(weights), bool)
            )
        else:
            expansions[j] = units[[j]], np.ones(1)
    columns = np.append(units, PAD)[factors[:, 0]]
    for factor in factors.T[1:]:
        more = factor != PAD
        columns[more] = builder.multiply(columns[more], factor[more], expansions)
    return builder.finish(problem, polynomials.coefficients, columns)


def digitized_problem(problem: Problem, digitized: Mask, digit_count: int, scheme: str) -> Problem:
    """The polynomial problem in the parts of the marked variables, which come after its own.

    Each marked variable is left in one new row only, the equation of its binary expansion.
    """
    count, chosen = problem.variable_count, np.flatnonzero(digitized)
    weights, binary = _parts(digit_count, scheme)
    owners, places = ragged_range(np.full(len(chosen), len(weights)))
    owners, parts = chosen[owners], count + np.arange(len(owners))
    shares = problem.box.width[owners] * (weights / 2.0**digit_count)[places]
    starts = np.where(digitized, problem.box.lower, 0.0)
    values = Polynomials.affine(starts, 1.0 * ~digitized, np.arange(count))
    values += Polynomials.from_terms(count, owners, parts[:, None], shares)
    links = values[chosen].scaled(-1) + Polynomials.from_table(chosen[:, None])
    idempotent = np.append(np.zeros(count, bool), binary[places])
    expanded = replace(
        problem,
        objective=problem.objective.substitute(values).reduce_powers(idempotent),
        rows=problem.rows.substitute(values).reduce_powers(idempotent),
        box=Box.stack([problem.box, Box.full(len(parts), 0, 1)]),
        integer=np.append(problem.integer, binary[places]),
        names=problem.names + ("",) * len(parts),
    )
    return expanded.with_rows(links, Box.full(len(chosen), 0, 0))


def _parts(digit_count: int, scheme: str) -> tuple[Floats, Mask]:
    """The weight of each part in cells of the grid, and which parts are binary."""
    weights = np.append(2.0 ** np.arange(digit_count)[::-1], 1.0)
    binary = np.append(np.ones(digit_count, bool), scheme == "hull")
    if scheme == "floor":
        return weights[:-1], binary[:-1]
    return weights, binary


def _integer_weights(width: int, name: str) -> Floats:
    """Weights whose subsets add up to exactly the numbers from 0 to ``width``."""
    if width.bit_length() > MAX_MILP_DIGITS:
        raise PolycutsError(
            f"The integer variable '{name}' is in a product and has {width + 1:,} values, too "
            "many for a MILP solver's tolerances. Narrow its bounds."
        )
    powers = 2.0 ** np.arange(width.bit_length() - 1)
    return np.append(powers, width - powers.sum())


def _in_order(table: Ints, problem: Problem, digitized: Mask) -> Ints:
    """Each monomial's factors, with the costliest to expand first: the first is not expanded."""
    order = np.lexsort(
        (np.where(problem.integer, -problem.box.width, 0), digitized, problem.integer)
    )
    ranks = np.append(np.argsort(order), len(order))
    return np.take_along_axis(table, np.argsort(ranks[table], axis=1), axis=1)


class _Builder:
    """Collects new columns, all within [0, 1], and the rows that define them."""

    def __init__(self, count: int) -> None:
        self._own_count = self._count = count
        self._binary: list[Ints] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._sides: list[Box] = []
        self._row_count = 0

    def unit_columns(self, box: Box, scaled: Mask) -> Ints:
        """The column of each variable, after the marked ones are scaled to [0, 1]."""
        units = np.arange(len(box))
        moved = np.flatnonzero(scaled & ((box.lower != 0) | (box.upper != 1)))
        units[moved] = self._columns(len(moved))
        self._rows(Box(box.lower, box.lower)[moved], (1, moved), (-box.width[moved], units[moved]))
        return units

    def expand(self, unit: int, steps: float, weights: Floats, binary: Mask) -> tuple[Ints, Floats]:
        """The parts of a column, and their shares in it. ``steps`` of the weights make 1."""
        parts = self._columns(len(weights))
        self._binary.append(parts[binary])
        self._sums(np.array([unit]), steps, np.zeros(len(parts), np.int64), parts, weights)
        return parts, weights / steps

    def multiply(
        self, columns: Ints, factors: Ints, expansions: dict[int, tuple[Ints, Floats]]
    ) -> Ints:
        """The column of each product of a column and a variable. Equal products share one."""
        pairs, inverse = np.unique(np.column_stack([columns, factors]), axis=0, return_inverse=True)
        parts, shares = zip(*(expansions[j] for j in pairs[:, 1].tolist()), strict=True)
        owners, _ = ragged_range(np.array([len(part) for part in parts]))
        products = self._envelopes(pairs[owners, 0], np.concatenate(parts))
        weights = np.concatenate(shares)
        whole = weights == 1
        results = np.empty(len(pairs), np.int64)
        results[owners[whole]] = products[whole]
        summed, rows = np.unique(owners[~whole], return_inverse=True)
        results[summed] = self._columns(len(summed))
        self._sums(results[summed], 1.0, rows, products[~whole], weights[~whole])
        return results[inverse.ravel()]

    def finish(self, problem: Problem, coefficients: csr_array, columns: Ints) -> DigitizedMilp:
        """The MILP, given the objective and rows by monomial, and each monomial's column."""
        varying = np.flatnonzero(columns != PAD)
        entries = (np.ones(len(varying)), (varying, columns[varying]))
        linear = coefficients @ csr_array(entries, shape=(len(columns), self._count))
        constants = coefficients @ (columns == PAD).astype(float)
        sides = Box(problem.sides.lower - constants[1:], problem.sides.upper - constants[1:])
        values, rows, used = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csr_array((values, (rows, used)), shape=(self._row_count, self._count))
        added = self._count - self._own_count
        integer = np.append(problem.integer, np.zeros(added, bool))
        for binary in self._binary:
            integer[binary] = True
        return DigitizedMilp(
            linear[[0]].toarray().ravel(),
            Rows.stack([Rows(linear[1:], sides), Rows(matrix, Box.stack(self._sides))]),
            Box.stack([problem.box, Box.full(added, 0, 1)]),
            integer,
            float(constants[0]),
        )

    def _envelopes(self, first: Ints, second: Ints) -> Ints:
        count = len(first)
        products = self._columns(count)
        self._rows(Box.full(count, upper=0), (1, products), (-1, first))
        self._rows(Box.full(count, upper=0), (1, products), (-1, second))
        self._rows(Box.full(count, lower=-1), (1, products), (-1, first), (-1, second))
        return products

    def _sums(self, totals: Ints, scale: float, owners: Ints, parts: Ints, weights: Floats) -> None:
        """Say that ``scale`` times each total is the weighted sum of its parts."""
        self._entries.append((-weights, self._row_count + owners, parts))
        self._rows(Box.full(len(totals), 0, 0), (scale, totals))

    def _columns(self, count: int) -> Ints:
        self._count += count
        return np.arange(self._count - count, self._count)

    def _rows(self, sides: Box, *terms: tuple[Floats | float, Ints]) -> None:
        rows = self._row_count + np.arange(len(sides))
        self._entries += [(np.ones(len(rows)) * value, rows, columns) for value, columns in terms]
        self._sides.append(sides)
        self._row_count += len(sides)
