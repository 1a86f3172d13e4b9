"""Output variables: continuous ones that a single row determines, and that need no grid.

They are objective variables, slacks, and the variables that digits spell out. Unlike the
solver's presolve this keeps the rows' numbering, and it stays exact when rows are later relaxed.
"""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, placed, sums
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.presolve.presolved import Presolved

#: Removing an output can leave another variable in one row only. Chains are followed this far.
_ROUNDS = 12


def without_outputs(problem: Problem, discrete: Mask) -> Presolved:
    """Substitute the outputs. Each is left fixed at zero, and its row holds its bounds.

    The ``discrete`` variables, integers among them, take their values exactly.
    """
    variables = Polynomials.identity(problem.variable_count)
    for _ in range(_ROUNDS):
        step = _substitute_once(problem, discrete)
        if step is None:
            break
        problem, variables = step.problem, variables.substitute(step.variables)
    return Presolved(problem, variables)


def _substitute_once(problem: Problem, discrete: Mask) -> Presolved | None:
    """Solve rows a z + g(x) for z.

    An inequality counts if the objective makes it active, and z's own bound is never active
    first. Bounds of z that can bind must become an exact row, so x must then be discrete.
    """
    count = problem.variable_count
    variables, rows, slopes, cost = _lone_terms(problem, discrete)
    if not len(variables):
        return None
    limits = problem.sides[rows]
    ends = np.where(slopes * cost > 0, limits.lower, limits.upper)
    rest = Polynomials.affine(-np.where(np.isfinite(ends), ends, 0.0), -slopes, variables)
    values = (problem.rows[rows] + rest).scaled(-1 / slopes)
    reach, own = _ranges(values, problem.box), tolerant(problem.box[variables], 1e-12)
    above, below = reach.lower >= own.lower, reach.upper <= own.upper
    active = (cost != 0) & np.isfinite(ends) & (limits.width > 0) & np.where(cost > 0, above, below)
    exact = values.supports(count) @ (~discrete & (problem.box.width > 0)) == 0
    valid = np.flatnonzero(((limits.width == 0) | active) & (exact | (above & below)))
    chosen = valid[np.unique(rows[valid], return_index=True)[1]]
    if not len(chosen):
        return None
    bounds = Box.full(len(variables)).where(above & below, problem.box[variables])[chosen]
    binding = ~(above & below)[chosen]
    variables, rows, values = variables[chosen], rows[chosen], values[chosen]
    images = placed(count, variables)
    restore = Polynomials.stack([Polynomials.identity(count), values])[images]
    order = placed(len(problem.rows), rows)
    reduced = replace(
        problem,
        objective=problem.objective.substitute(restore),
        rows=Polynomials.stack([problem.rows, values.scaled(1.0 * binding)])[order],
        sides=Box.stack([problem.sides, bounds])[order],
        box=Box.full(count, 0, 0).where(images >= count, problem.box),
    )
    return Presolved(reduced, restore)


def _lone_terms(problem: Problem, discrete: Mask) -> tuple[Ints, Ints, Floats, Floats]:
    """The continuous variables in one row and in no product: row, coefficient and cost."""
    count = problem.variable_count
    free = ~problem.nonlinear & ~discrete & (problem.box.width > 0)
    lone = np.append(free & (problem.rows.supports(count).sum(axis=0) == 1), False)
    rows, table, slopes = problem.rows.terms()
    found = lone[table[:, 0]]
    return table[found, 0], rows[found], slopes[found], problem.linear_cost[table[found, 0]]


def _ranges(polynomials: Polynomials, box: Box) -> Box:
    owners, table, values = polynomials.terms()
    terms, count = monomial_ranges(table, box).scaled(values), len(polynomials)
    return Box(sums(owners, terms.lower, count), sums(owners, terms.upper, count))
