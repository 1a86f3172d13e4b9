"""Single steps of presolve.

Each returns a problem with the same optimal value and the same numbering, together with every old
variable in terms of the new ones; or None if it does not apply. A variable that has been
substituted is fixed at zero and loses its name.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, placed, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem

Reduction = tuple[Problem, Polynomials] | None

#: Past this degree, shifting variables or pairing up factors would take too many terms.
_MAX_DEGREE = 4


def merge_copies(problem: Problem) -> Reduction:
    """Make one variable of x and y where a row says x = y."""
    count, box = problem.variable_count, problem.box
    rows, pairs, slopes = _two_variable_rows(problem)
    copies = (slopes.sum(axis=1) == 0) & (problem.sides[rows].magnitude == 0)
    if not copies.any():
        return None
    graph = csr_array((np.ones(copies.sum()), tuple(pairs[copies].T)), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    leaders = np.unique(labels, return_index=True)[1][labels]
    lower, upper, integer = box.lower.copy(), box.upper.copy(), problem.integer.copy()
    np.maximum.at(lower, leaders, box.lower)
    np.minimum.at(upper, leaders, box.upper)
    np.logical_or.at(integer, leaders, problem.integer)
    restore = Polynomials.from_table(leaders[:, None])
    kept = np.delete(np.arange(len(problem.rows)), rows[copies])
    merged = Problem(
        problem.objective.substitute(restore),
        problem.rows[kept].substitute(restore),
        problem.sides[kept],
        Box(lower, upper).rounded(integer),
        integer,
        problem.names,
    )
    # Bounds that meet only within tolerance are left to the rows.
    if (merged.box.width < 0).any():
        return None
    return _without(merged, leaders != np.arange(count)), restore


def substitute_definitions(problem: Problem) -> Reduction:
    """Substitute the objective's variables that one row defines.

    Such a z is continuous and appears only linearly, in the objective and in one row
    a z + g(x). Where that row is an equation, or is all that stops z from improving the
    objective, z = (side - g(x)) / a at an optimum. The row then holds the bounds of z.
    """
    variables, rows, slopes, sides = _definitions(problem)
    if not len(variables):
        return None
    count = problem.variable_count
    rest = problem.rows[rows] + Polynomials.affine(-sides, -slopes, variables)
    values = rest.scaled(-1 / slopes)
    position = placed(count, variables)
    restore = Polynomials.stack([Polynomials.identity(count), values])[position]
    kept = np.delete(np.arange(len(problem.rows)), rows)
    limits = problem.box[variables]
    limited = np.isfinite(limits.lower) | np.isfinite(limits.upper)
    reduced = replace(
        problem,
        objective=problem.objective.substitute(restore),
        rows=problem.rows[kept],
        sides=problem.sides[kept],
    ).with_rows(values[limited], limits[limited])
    return _without(reduced, position >= count), restore


def drop_switches(problem: Problem) -> Reduction:
    """Write x for x b, where b is binary and a row 0 <= x <= M b makes x vanish with b.

    Quadratic inequalities keep their b, since it may be what makes them cones.
    """
    count, box = problem.variable_count, problem.box
    rows, pairs, slopes = _two_variable_rows(problem)
    keys = []
    for x, b in ((0, 1), (1, 0)):
        forcing = problem.sides[rows].scaled(np.sign(slopes[:, x])).upper == 0
        forcing &= (box.lower[pairs[:, x]] >= 0) & ~problem.binary[pairs[:, x]]
        keys.append((pairs[:, x] * count + pairs[:, b])[forcing & problem.binary[pairs[:, b]]])
    bodies = Polynomials.stack([problem.objective, problem.rows])
    owners, table, values = bodies.terms()
    if not len(switches := np.concatenate(keys)) or table.shape[1] > 2 * _MAX_DEGREE:
        return None
    eligible = np.append(True, (problem.sides.width == 0) | (problem.rows.degrees > 2))[owners]
    dropped = np.zeros(table.shape, bool)
    for x, b in permutations(range(table.shape[1]), 2):
        both = eligible & (table[:, x] != PAD) & (table[:, b] != PAD)
        dropped[:, b] |= both & np.isin(table[:, x] * count + table[:, b], switches)
    if not dropped.any():
        return None
    bodies = Polynomials.from_terms(len(bodies), owners, np.where(dropped, PAD, table), values)
    return replace(problem, objective=bodies[:1], rows=bodies[1:]), Polynomials.identity(count)


def binarise(problem: Problem) -> Reduction:
    """Write x = lower + width * b with b binary, where an optimum has x at one of its bounds.

    That is so for a bounded x in no row, in which the objective is linear or concave.
    """
    count, box = problem.variable_count, problem.box
    _, table, values = problem.objective.terms()
    concave = (monomials.degrees(table) == 2) & (values < 0)
    excluded = np.zeros(count + 1, bool)
    excluded[table[monomials.repeats(table) & ~concave[:, None]]] = True
    excluded[problem.rows.table] = True
    chosen = ~excluded[:-1] & problem.nonlinear & ~problem.binary & box.bounded & (box.width > 0)
    # A shift by more than the width would cancel large terms.
    chosen &= np.abs(box.lower) <= (box.width if table.shape[1] <= _MAX_DEGREE else 0)
    if not chosen.any() or box.magnitude[chosen].max() > 1e6:
        return None
    shift, scale = np.where(chosen, box.lower, 0.0), np.where(chosen, box.width, 1.0)
    restore = Polynomials.affine(shift, scale, np.arange(count))
    error = ROUNDING * shift.any() * _rewritten(problem.objective, chosen)(3 * box.finite_magnitude)
    reduced = replace(
        problem,
        objective=problem.objective.substitute(restore) + Polynomials.constant(-error),
        box=Box.full(count, 0, 1).where(chosen, box),
        integer=problem.integer | chosen,
    )
    return reduced, restore


def reduce_binary_powers(problem: Problem) -> Reduction:
    if not problem.binary.any():
        return None
    objective, rows = (p.reduce_powers(problem.binary) for p in (problem.objective, problem.rows))
    return replace(problem, objective=objective, rows=rows), Polynomials.identity(
        problem.variable_count
    )


def _rewritten(objective: Polynomials, shifted: Mask) -> Polynomials:
    """The terms whose coefficients a shift of these variables can change, made positive.

    They are those with such a variable, and those equal to one's product of other variables.
    """
    owners, table, values = objective.terms()
    moved = np.append(shifted, False)[table]
    kinds = monomials.unique(monomials.canonical(np.where(moved, PAD, table)))[1]
    changed = np.isin(kinds, kinds[moved.any(axis=1)])
    return Polynomials.from_terms(1, owners[changed], table[changed], np.abs(values[changed]))


def _without(problem: Problem, gone: Mask) -> Problem:
    names = tuple("" if out else name for name, out in zip(problem.names, gone, strict=True))
    box = Box.full(len(gone), 0, 0).where(gone, problem.box)
    return replace(problem, box=box, integer=problem.integer & ~gone, names=names)


def _two_variable_rows(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The rows a x + b y, with their (x, y) and (a, b)."""
    owners, table, values = problem.rows.terms()
    linear = sums(owners, monomials.degrees(table) == 1, len(problem.rows))
    wanted = (linear == 2) & (problem.rows.term_counts == 2)
    terms = wanted[owners]
    return np.flatnonzero(wanted), table[terms, 0].reshape(-1, 2), values[terms].reshape(-1, 2)


def _definitions(problem: Problem) -> tuple[Ints, Ints, Floats, Floats]:
    """The defined variables, with the row, the coefficient there and the binding side of each."""
    count, cost = problem.variable_count, problem.linear_cost
    owners, table, values = problem.rows.terms()
    linear = monomials.degrees(table) == 1
    variables, rows, slopes = table[linear, 0], owners[linear], values[linear]
    alone = np.bincount(variables, minlength=count) == 1
    eligible = alone & (cost != 0) & ~problem.nonlinear & ~problem.integer & (problem.box.width > 0)
    row_sides, box = problem.sides[rows], problem.box[variables]
    sides = np.where(slopes * cost[variables] > 0, row_sides.lower, row_sides.upper)
    unhindered = np.isinf(np.where(cost[variables] > 0, box.lower, box.upper))
    equation = row_sides.width == 0
    valid = eligible[variables] & np.isfinite(sides) & (row_sides.width >= 0)
    valid = np.flatnonzero(valid & (equation | unhindered))
    # A row can define one variable only.
    chosen = valid[np.unique(rows[valid], return_index=True)[1]]
    return variables[chosen], rows[chosen], slopes[chosen], sides[chosen]
