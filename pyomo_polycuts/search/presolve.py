"""Simplifications that keep the optimal value, and the way back from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.search import reductions
from pyomo_polycuts.search.big_m import shrink_big_m
from pyomo_polycuts.search.margins import with_margins

#: Substituting one definition can expose another, this many times.
_PASSES = 5


@dataclass(frozen=True)
class Presolved:
    """``problem`` keeps the numbering; ``variables`` gives each original variable in its terms."""

    problem: Problem
    variables: Polynomials

    def reduced(self, point: Floats) -> Floats:
        """A point of the original problem in the presolved variables."""
        own = np.arange(len(point))
        owners, table, values = self.variables.terms()
        slopes = sums(owners, values * (table[:, 0] == owners), len(own))
        return (point - self.variables(np.zeros(len(own)))) / np.where(slopes == 0, np.inf, slopes)

    def original(self, point: Floats, problem: Problem) -> Floats:
        """The point of the original ``problem``, kept feasible in spite of rounding."""
        with np.errstate(over="ignore", invalid="ignore"):
            return with_margins(problem, problem.box.clip(self.variables(point)))


def mend_bounds(problem: Problem) -> Problem:
    """Fix the variables whose bounds cross by no more than the feasibility tolerance."""
    box = problem.box
    touching = (box.lower > box.upper) & (box.lower <= tolerant(box).upper)
    return replace(problem, box=Box(np.where(touching, box.upper, box.lower), box.upper))


def unchanged(problem: Problem) -> Presolved:
    return Presolved(problem, Polynomials.identity(problem.variable_count))


def presolve(problem: Problem, keep_meaning: bool = False) -> Presolved:
    """With ``keep_meaning`` no optimum is lost, and a variable with a name is the user's own."""
    result = unchanged(replace(problem, box=problem.box.rounded(problem.integer)))
    if not keep_meaning:
        result = _reduced(result, reductions.merge_copies)
        result = _reduced(result, reductions.drop_switches)
    for _ in range(_PASSES):
        before, result = result, _reduced(result, reductions.substitute_definitions)
        if result is before:
            break
    if not keep_meaning:
        result = _reduced(result, reductions.binarise)
    return _reduced(_reduced(result, reductions.reduce_binary_powers), shrink_big_m)


def _reduced(presolved: Presolved, step: Callable[[Problem], reductions.Reduction]) -> Presolved:
    reduction = step(presolved.problem)
    if reduction is None:
        return presolved
    return Presolved(reduction[0], presolved.variables.substitute(reduction[1]))
