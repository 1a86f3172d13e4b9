"""Local solves on the model's own expressions, in turn with those on its polynomial form."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.backends.small_nlp import SmallSolver
from pyomo_polycuts.budget import Budget, loading
from pyomo_polycuts.expressions.derivative_size import is_quick_to_differentiate
from pyomo_polycuts.expressions.restatement import Restatement
from pyomo_polycuts.heuristics.fallback import Fallback, Outcome

if TYPE_CHECKING:
    from pyomo_polycuts.backends.graph_nlp import GraphSolver

_ITERATIONS, _MOST_WORK = 300, 1000
#: A form's count of failures is multiplied by the first number after each of its solves. A success
#: adds the second.
_FAILURE_DECAY, _SUCCESS_COST = 0.7, 0.15


class WrittenSearch:
    """The form with fewer recent failures gets the next solve."""

    def __init__(self, restatement: Restatement, budget: Budget) -> None:
        self._restatement, self._budget = restatement, budget
        self._failures = {True: 0.0, False: 0.3}
        self.has_converged = False
        self._fallback, self.work, self._ipopt_work = Fallback(), 0.0, 0.0

    @staticmethod
    def suits(restatement: Restatement) -> bool:
        graph = restatement.model.graph
        return bool(len(graph.calls)) and is_quick_to_differentiate(graph)

    @property
    def has_turn(self) -> bool:
        return self._failures[True] <= self._failures[False]

    def record(self, was_written: bool, failed: bool) -> None:
        """A success counts as a small failure, so that both forms are used from time to time."""
        self._failures[was_written] = _FAILURE_DECAY * self._failures[was_written] + max(
            failed, _SUCCESS_COST
        )

    def descend(self, start: Floats) -> Floats:
        """From a point of the restated problem to another, with the same integers."""
        restatement = self._restatement
        model, point = restatement.model, restatement.model_point(start)
        box = model.box.fixing(model.integer, np.round(point))
        point, work, self.has_converged = self._fallback.solve(
            self._small, point, box, self._by_ipopt
        )
        end = restatement.problem_point(point)
        self.work += work
        return np.where(np.isfinite(end), end, start)

    def _by_ipopt(self, start: Floats, box: Box) -> Outcome:
        solver = self._solver
        limit = int(min(_ITERATIONS, 1 + _MOST_WORK / solver.iteration_work))
        point = solver.solve(start, box, self._budget, limit)
        work, self._ipopt_work = solver.work - self._ipopt_work, solver.work
        return Outcome(point, work, solver.has_converged)

    @cached_property
    def _small(self) -> SmallSolver | None:
        return SmallSolver.of_model(self._restatement.model)

    @cached_property
    def _solver(self) -> "GraphSolver":
        with loading():
            from pyomo_polycuts.backends.graph_nlp import GraphSolver
        return GraphSolver(self._restatement.model)
