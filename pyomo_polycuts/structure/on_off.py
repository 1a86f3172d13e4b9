"""Finding on/off (semi-continuous) variables: those that one value of a binary fixes."""

from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem

#: A variable is off when its range is narrower than this.
_NARROW = 1e-6


@dataclass(frozen=True)
class Switches:
    """Where binary ``switches[k]`` equals ``states[k]``, ``variables[k]`` lies in ``ranges[k]``."""

    variables: Ints
    switches: Ints
    states: Floats
    ranges: Box


def two_variable_rows(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The rows a x + b y, with their (x, y) and (a, b)."""
    owners, table, values = problem.rows.terms()
    linear = sums(owners, monomials.degrees(table) == 1, len(problem.rows))
    wanted = (linear == 2) & (problem.rows.term_counts == 2)
    terms = wanted[owners]
    return np.flatnonzero(wanted), table[terms, 0].reshape(-1, 2), values[terms].reshape(-1, 2)


def find_switches(problem: Problem) -> Switches:
    """From the bounds and the rows in two variables, with all that their slack allows."""
    count, binary = problem.variable_count, problem.binary
    if not binary.any():
        return Switches(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), Box.full(0))
    rows, pairs, slopes = two_variable_rows(problem)
    k, place = np.nonzero(binary[pairs] & ~binary[pairs[:, ::-1]])
    k, place, states = np.tile(k, 2), np.tile(place, 2), np.repeat([0, 1], len(k))
    keys = 2 * (pairs[k, 1 - place] * count + pairs[k, place]) + states
    sides, taken = problem.outer_sides[rows[k]], slopes[k, place] * states
    left = Box(sides.lower - taken, sides.upper - taken).widened(ROUNDING * np.abs(taken))
    implied = left.scaled(1 / slopes[k, 1 - place]).stretched(ROUNDING)
    keys, inverse = np.unique(keys, return_inverse=True)
    variables, switches = np.divmod(keys // 2, count)
    ranges = problem.box[variables]
    np.maximum.at(ranges.lower, inverse, implied.lower)
    np.minimum.at(ranges.upper, inverse, implied.upper)
    off = (ranges.width >= 0) & (ranges.width < _NARROW) & (problem.box.width[variables] > _NARROW)
    return Switches(variables[off], switches[off], 1.0 * (keys % 2)[off], ranges[off])
