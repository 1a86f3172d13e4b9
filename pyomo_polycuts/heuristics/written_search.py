"""Local solves on the model's own expressions, in turn with those on its polynomial form."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.budget import Budget, loading
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.restatement import Restatement

if TYPE_CHECKING:
    from pyomo_polycuts.backends.graph_nlp import GraphSolver

#: Past this many terms, or this many levels of calls, the derivatives take too long to build.
_MOST_TERMS, _DEEPEST = 12_000, 20
_MOST_HESSIAN_TERMS = 60_000
_ITERATIONS, _MOST_WORK = 300, 1000
#: A form's count of failures is multiplied by the first number after each of its solves. A success
#: adds the second.
_FAILURE_DECAY, _SUCCESS_COST = 0.7, 0.15


class WrittenSearch:
    """The form with fewer recent failures gets the next solve."""

    def __init__(self, restatement: Restatement, budget: Budget) -> None:
        self._restatement, self._budget = restatement, budget
        self._failures = {True: 0.0, False: 0.3}
        self.work = 0.0

    @staticmethod
    def suits(restatement: Restatement) -> bool:
        graph = restatement.model.graph
        size = graph.nodes.coefficients.nnz + graph.outputs.coefficients.nnz
        if not len(graph.calls) or size > _MOST_TERMS or graph.depths.max() >= _DEEPEST:
            return False
        return bool(_hessian_terms(graph) <= _MOST_HESSIAN_TERMS)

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
        restatement, solver = self._restatement, self._solver
        model, point = restatement.model, restatement.model_point(start)
        box = model.box.fixing(model.integer, np.round(point))
        limit = int(min(_ITERATIONS, 1 + _MOST_WORK / solver.iteration_work))
        end = restatement.problem_point(solver.solve(point, box, self._budget, limit))
        self.work = solver.work
        return np.where(np.isfinite(end), end, start)

    @cached_property
    def _solver(self) -> "GraphSolver":
        with loading():
            from pyomo_polycuts.backends.graph_nlp import GraphSolver
        return GraphSolver(self._restatement.model)


def _hessian_terms(graph: Graph) -> float:
    """A call or a product that depends on k variables has up to k**2 second derivatives."""
    counts = np.append(np.ones(graph.variable_count), np.zeros(len(graph.nodes) + 1))
    for symbols, nodes, calls in graph.levels:
        counts[symbols] = np.minimum(nodes.supports(len(counts)) @ counts, graph.variable_count)
        counts[calls.results] = counts[calls.table[:, 1:]].sum(axis=1)
    table = monomials.stack([graph.nodes.table, graph.outputs.table])
    table = np.where(monomials.repeats(table), PAD, table)[monomials.degrees(table) > 1]
    return float((counts[graph.calls.results] ** 2).sum() + (counts[table].sum(axis=1) ** 2).sum())
