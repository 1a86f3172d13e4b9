"""Ipopt on a model as it was written, without a variable for each call and quotient."""

import casadi
import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.backends import nlp
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.written import WrittenModel

#: The work of an iteration, and what each operation of the Hessian's evaluation adds to it. The
#: set-up costs as much as the third number of iterations, and each start as the fourth.
_ITERATION_WORK, _WORK_PER_OPERATION, _SETUP_ITERATIONS, _STARTING_ITERATIONS = 0.6, 2e-5, 100, 5


class GraphSolver:
    """Every iterate has its calls exact, which often converges where the unfolded problem fails."""

    def __init__(self, model: WrittenModel) -> None:
        self._sides, self._watch = model.sides, nlp.Watch()
        program, options = graph_program(model.graph)
        options |= {"iteration_callback": self._watch, "ipopt": nlp.IPOPT_OPTIONS | nlp.STEADY}
        self._ipopt = casadi.nlpsol("written", "ipopt", program, nlp.CASADI_OPTIONS | options)
        operations = self._ipopt.get_function("nlp_hess_l").n_instructions()
        size = len(model.box) + len(model.sides)
        self.iteration_work = _ITERATION_WORK + nlp.WORK_PER_SIZE * size
        self.iteration_work += _WORK_PER_OPERATION * operations
        self.has_converged = False
        self.work = _SETUP_ITERATIONS * _WORK_PER_OPERATION * operations

    def solve(self, start: Floats, box: Box, budget: Budget, iterations: int) -> Floats:
        """The last point reached, within the box. It need be neither optimal nor feasible."""
        self._watch.reset(budget, iterations)
        limits = {
            "lbx": box.lower,
            "ubx": box.upper,
            "lbg": self._sides.lower,
            "ubg": self._sides.upper,
        }
        point = start
        with budget.catching_interrupts(), nlp.ipopt_threads(1):
            point = self._ipopt(x0=start, **limits)["x"].full().ravel()
            self.has_converged = self._ipopt.stats()["success"]
        used = iterations - self._watch.iterations_left
        self.work += (_STARTING_ITERATIONS + used) * self.iteration_work
        return box.clip(point) if np.isfinite(point).all() else start


def graph_program(graph: Graph, units: Floats | float = 1.0) -> nlp.Program:
    """The program's variables are the graph's in these units. CasADi finds the derivatives."""
    x = casadi.MX.sym("x", graph.variable_count)
    outputs = nlp.as_vector(graph.outputs, _symbols(graph, x * casadi.DM(units)))
    return {"x": x, "f": outputs[0], "g": casadi.densify(outputs[1:, 0])}, {"expand": True}


def _symbols(graph: Graph, x: casadi.MX) -> casadi.MX:
    values = casadi.vertcat(x, casadi.MX.zeros(len(graph.nodes)))
    for symbols, nodes, calls in graph.levels:
        values[symbols.tolist()] = nlp.as_vector(nodes, values)
        if len(calls):
            values[calls.results.tolist()] = nlp.call_values(calls, values)
    return values
