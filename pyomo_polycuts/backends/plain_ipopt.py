"""Ipopt with its own defaults, as a user who calls it from Pyomo gets it."""

from dataclasses import dataclass, replace
from typing import Any

import casadi
import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.derivatives import Derivatives
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.backends import nlp
from pyomo_polycuts.backends.graph_nlp import graph_program
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.expressions.written import WrittenModel

#: By default Ipopt relaxes bounds by 1e-8, and lets rows be missed by 1e-4. With these settings it
#: goes on from such a point to one that holds them.
POLISHING = {
    "bound_relax_factor": 0.0,
    "constr_viol_tol": 1e-9,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_iter": 3,
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_frac": 1e-9,
    "slack_bound_push": 1e-9,
    "slack_bound_frac": 1e-9,
    "bound_mult_init_method": "mu-based",
}
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}


@dataclass(frozen=True)
class PlainIpopt:
    """Ipopt sees each variable times its entry of ``factors``. ``sides`` are scaled already."""

    program: nlp.Program
    sides: Box
    factors: Floats

    @staticmethod
    def of_model(model: WrittenModel, variables: Floats, outputs: Floats) -> "PlainIpopt":
        """With factors for the variables, and for the objective and the rows."""
        graph = replace(model.graph, outputs=model.graph.outputs.scaled(outputs))
        return PlainIpopt(
            graph_program(graph, 1 / variables), model.sides.scaled(outputs[1:]), variables
        )

    @staticmethod
    def of_problem(problem: Problem, variables: Floats, outputs: Floats) -> "PlainIpopt":
        """The factors are for the first variables and outputs. Those in links keep their units."""
        count, bodies = problem.variable_count, Polynomials.stack([problem.objective, problem.rows])
        variables = np.pad(variables, (0, count - len(variables)), constant_values=1)
        variables[problem.links.variables(count)] = 1.0
        outputs = np.pad(outputs, (0, len(bodies) - len(outputs)), constant_values=1)
        units = Polynomials.affine(np.zeros(count), 1 / variables, np.arange(count))
        bodies = bodies.substitute(units).scaled(outputs)
        scaled = replace(problem, objective=bodies[:1], rows=bodies[1:])
        program = nlp.problem_program(scaled, Derivatives(scaled.rows, count).jacobian)
        sides = Box.stack([problem.sides.scaled(outputs[1:]), Box.full(len(problem.links), 0, 0)])
        return PlainIpopt(program, sides, variables)

    def solve(
        self, start: Floats, box: Box, settings: dict[str, Any], budget: Budget, iterations: int
    ) -> tuple[Floats, str]:
        """The last point, within the box, and Ipopt's name for how it ended."""
        (program, options), watch = self.program, nlp.Watch()
        own: dict[str, Any] = {"iteration_callback": watch, "ipopt": nlp.QUIET | settings}
        ipopt = casadi.nlpsol("plain", "ipopt", program, nlp.CASADI_OPTIONS | options | own)
        options |= {
            option: ipopt.get_function(name)
            for option, name in _DERIVATIVES.items()
            if ipopt.has_function(name)
        }
        # Pyomo writes no row whose variables are all fixed.
        rows, columns = np.array(options["jac_g"].sparsity_out(1).get_triplet(), np.int64)
        varies = np.bincount(rows, box.width[columns] > 0, len(self.sides)) > 0
        sides, scaled = self.sides.where(varies, Box.full(len(varies))), box.scaled(self.factors)
        limits = {"lbx": scaled.lower, "ubx": scaled.upper, "lbg": sides.lower, "ubg": sides.upper}
        watch.reset(budget, iterations)
        point, status = start, "User_Requested_Stop"
        with budget.catching_interrupts(), nlp.ipopt_threads(1):
            point = ipopt(x0=start * self.factors, **limits)["x"].full().ravel() / self.factors
            status = ipopt.stats()["return_status"]
        return box.clip(point if np.isfinite(point).all() else start), status
