"""Substituting continuous variables that equations define."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, sums
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.presolve.substitution import substituted

#: The substitutions may add this many terms.
_MOST_NEW_TERMS = 200_000
#: The defined variable's coefficient is at least this share of the largest in its row.
_LEAST_PIVOT = 1e-5


class SubstituteEquations:
    """Put (side - g(x)) / a in the place of z, where a row says a z + g(x) = side.

    That is done where it leaves a problem in integers alone, which tables and tabu search can
    take. Elsewhere it would cost a relaxation the bounds of z as a factor.
    """

    name = "equations"
    keeps_meaning = False
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        return substituted(problem, *_defined(problem)) if problem.integer.any() else None


def _defined(problem: Problem) -> tuple[Ints, Ints, Floats]:
    """The variables to substitute, with the row that defines each and its coefficient there."""
    count, free = problem.variable_count, problem.box.width > 0
    continuous = ~problem.integer & free
    owners, table, values = problem.rows.terms()
    has_continuous = np.append(continuous, False)[table].sum(axis=1) > 0
    alone = sums(owners, has_continuous, len(problem.rows))[owners] == 1
    largest = np.zeros(len(problem.rows))
    np.maximum.at(largest, owners, np.abs(values) * (monomials.degrees(table) > 0))
    eligible = continuous & ~problem.added & ~problem.links.variables(count)
    defining = alone & (monomials.degrees(table) == 1) & np.append(eligible, False)[table[:, 0]]
    defining &= (problem.sides.width == 0)[owners] & (
        np.abs(values) >= _LEAST_PIVOT * largest[owners]
    )
    variables, first = np.unique(table[defining, 0], return_index=True)
    rows, slopes = owners[defining][first], values[defining][first]
    lengths = np.ones(count)
    lengths[variables] = problem.rows.term_counts[rows]
    every = monomials.stack([table, problem.objective.table])
    growth = (monomials.evaluate(every, lengths) - 1).sum()
    pays = (
        len(variables) == continuous.sum()
        and growth <= _MOST_NEW_TERMS
        and problem.box.bounded[problem.integer].all()
    )
    return (variables, rows, slopes) if pays else (variables[:0], rows[:0], slopes[:0])
