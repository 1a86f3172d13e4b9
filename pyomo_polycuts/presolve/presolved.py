"""A problem after presolve, with the ways between it and the original."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.margins import with_margins
from pyomo_polycuts.presolve.protocol import Reduced


@dataclass(frozen=True)
class Presolved:
    """``variables`` gives each original variable as a polynomial in those of ``problem``."""

    problem: Problem
    variables: Polynomials
    carries: tuple[Callable[[Floats], Floats], ...] = ()

    def then(self, reduced: Reduced) -> "Presolved":
        """This, followed by a further reduction."""
        variables = self.variables.substitute(reduced.restore) if self.carries else reduced.restore
        return Presolved(reduced.problem, variables, (*self.carries, reduced.carry))

    def reduced(self, point: Floats) -> Floats:
        """A point of the original problem in the presolved variables."""
        for carry in self.carries:
            point = carry(point)
        return point

    def original(
        self, point: Floats, problem: Problem, completed: Callable[[Floats], Floats]
    ) -> Floats:
        """The point of the original ``problem``, kept feasible in spite of rounding.

        Once its added variables are ``completed``, those that were substituted follow them.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            point = problem.box.clip(self.variables(point))
            if (exact := completed(point)) is not point:
                point = completed(problem.box.clip(self.variables(self.reduced(exact))))
            return with_margins(problem, point)


def unchanged(problem: Problem) -> Presolved:
    return Presolved(problem, Polynomials.identity(problem.variable_count))
