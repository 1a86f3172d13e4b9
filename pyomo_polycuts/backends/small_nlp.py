"""Setting up the compiled local solver, which is far quicker than Ipopt on few variables."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Links
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.kernels import IS_COMPILED
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.local.barrier_method import BarrierMethod
from pyomo_polycuts.kernels.local.derivatives import GraphDerivatives

#: The most variables, and the most terms times variables. The linear algebra is dense.
_MOST_VARIABLES, _MOST_ENTRIES = 160, 1_000_000
#: The work of a solve outside the kernel, and the most work within it.
_CALL_WORK, _MOST_WORK = 0.05, 150


def is_small(variable_count: int, term_count: int) -> bool:
    return (
        IS_COMPILED
        and variable_count <= _MOST_VARIABLES
        and variable_count * term_count <= _MOST_ENTRIES
    )


class SmallSolver:
    """``symbols`` follow the variables: calls or sums, and last the objective and the rows."""

    def __init__(self, variable_count: int, symbols: Polynomials, calls: Links, sides: Box) -> None:
        graph = GraphDerivatives(variable_count, symbols.new_kernel(), calls.kernel)
        self._method, self._solves = BarrierMethod(graph, domain_of(sides)), 0
        self.has_converged = False

    @staticmethod
    def of_model(model: WrittenModel) -> "SmallSolver | None":
        """None if the model is not small."""
        if not is_small(len(model.box), (graph := model.graph).term_count):
            return None
        symbols = Polynomials.stack([graph.nodes, graph.outputs])
        return SmallSolver(len(model.box), symbols, graph.calls, model.sides)

    @staticmethod
    def of_problem(problem: Problem) -> "SmallSolver":
        """Each link becomes a call, and a row that equates its result with that."""
        count, links, parts = (
            problem.variable_count,
            problem.links,
            [problem.objective, problem.rows],
        )
        calls = count + np.arange(len(links))
        if len(links):
            misses: list[dict[tuple[Any, ...], float]] = [
                {(y,): 1.0, (f,): -1.0} for y, f in zip(links.results, calls, strict=True)
            ]
            parts = [
                Polynomials.constant(np.zeros(len(links))),
                *parts,
                Polynomials.from_dicts(misses),
            ]
            links = replace(links, results=calls)
        sides = Box.stack([problem.sides, Box.full(len(links), 0, 0)])
        return SmallSolver(count, Polynomials.stack(parts), links, sides)

    @property
    def work(self) -> float:
        return float(self._method.work + _CALL_WORK * self._solves)

    @property
    def value(self) -> float:
        """The objective at the end of the last solve."""
        return float(self._method.value)

    def solve(self, start: Floats, box: Box, iterations: int) -> Floats:
        """The last point reached, within the box. It need be neither optimal nor feasible."""
        point, self._solves = np.where(np.isfinite(start), start, 0.0), self._solves + 1
        self.has_converged = self._method.run(point, domain_of(box), iterations, _MOST_WORK)
        return box.clip(point)
