"""What a substitution costs when the row that justifies it holds only within its slack."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Mask, sums
from pyomo_polycuts.algebra.derivatives import partial_terms
from pyomo_polycuts.algebra.intervals import monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem

#: A variable is not substituted if its drift could change a product by more than this. The change
#: is taken at its worst over the box, and so could keep the gap open.
_MOST_CHANGE = 2e-7
#: A factor that becomes an integer makes its products so much easier that it may change them more.
_MOST_CHANGE_TO_INTEGER = 1e-4


def is_harmless(problem: Problem, drift: Floats, becomes_integer: Mask | bool = False) -> Mask:
    """Marks the variables that can move by ``drift`` with little change in their products."""
    _, variables, changes, linear = _changes(problem, drift)
    worst = np.zeros(problem.variable_count)
    np.maximum.at(worst, variables[~linear], changes[~linear])
    return worst <= np.where(becomes_integer, _MOST_CHANGE_TO_INTEGER, _MOST_CHANGE)


def allowing_for(problem: Problem, drift: Floats) -> Problem:
    """The problem with room for each variable to be moved by ``drift`` within the box."""
    owners, _, changes, _ = _changes(problem, drift)
    return with_room(problem, sums(owners, changes, 1 + len(problem.rows)))


def with_room(problem: Problem, changes: Floats) -> Problem:
    """The problem with its objective lowered by the first change, and the others as slack."""
    objective = (
        problem.objective + Polynomials.constant(-changes[:1]) if changes[0] else problem.objective
    )
    return replace(problem, objective=objective, slack=problem.slack + changes[1:])


def _changes(problem: Problem, drift: Floats) -> tuple[np.ndarray, np.ndarray, Floats, Mask]:
    """For each drifting factor of each term: its polynomial (the objective is 0), its variable,
    the most that it changes the term, and whether the term is linear."""
    owners, variables, rest, values = partial_terms(
        Polynomials.stack([problem.objective, problem.rows])
    )
    moving = drift[variables] > 0
    rest, variables = monomials.canonical(rest[moving]), variables[moving]
    slopes = monomial_ranges(rest, problem.box.widened(drift)).magnitude * np.abs(values[moving])
    return owners[moving], variables, slopes * drift[variables], monomials.degrees(rest) == 0
