"""Local optimization with the Ipopt that ships inside CasADi. See docs/local-solver.md."""

from functools import cache
from typing import Any

import casadi
import numpy as np
import threadpoolctl

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.derivatives import Derivatives, PolynomialMatrix
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Links
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE, Problem, tolerant
from pyomo_polycuts.backends.blas_threads import SharedLimit
from pyomo_polycuts.budget import Budget

casadi.load_nlpsol("ipopt")

#: How far Ipopt may leave a row's sides.
_ROW_TOLERANCE = FEASIBILITY_TOLERANCE / 100

#: The work of an iteration, and what each variable or row, and each term, adds to it. Starting
#: costs as much as a few iterations.
_ITERATION_WORK, WORK_PER_SIZE, _WORK_PER_ENTRY, _STARTING_ITERATIONS = 0.5, 1.5e-3, 3e-4, 6
#: An argument is kept this far from a bound of zero at which its function is undefined.
_OFF_ZERO = 1e-9
#: Functions see their arguments moved by this, so that all derivatives at zero are finite.
_NUDGE = 1e-40

#: No output and no banner, and no ``ipopt.opt`` is read.
QUIET: dict[str, Any] = {"print_level": 0, "sb": "yes", "option_file_name": ""}
IPOPT_OPTIONS = QUIET | {
    "max_iter": 2**31 - 1,  # Watch counts the iterations
    "mu_strategy": "adaptive",
    "constr_viol_tol": _ROW_TOLERANCE,
    "acceptable_constr_viol_tol": 10 * _ROW_TOLERANCE,
    "bound_relax_factor": 0.0,  # clipping a point from relaxed bounds would break steep rows
    "perturb_always_cd": "yes",  # dependent rows are common
    "min_refinement_steps": 0,
    "mumps_pivot_order": 0,  # approximate minimum degree
    "mumps_permuting_scaling": 0,
}

STEADY = {"mu_strategy": "monotone", "mu_init": 1.0}
_REGULAR: dict[str, Any] = {"perturb_always_cd": "no"}
#: Nested dissection orders better where many rows are long.
_FOR_LONG_ROWS, _MANY_ENTRIES, _LONG_ROW = {"mumps_pivot_order": 5}, 10_000, 8

#: What ``casadi.nlpsol`` takes: the variables and expressions, and the options that go with them.
Program = tuple[dict[str, Any], dict[str, Any]]

CASADI_OPTIONS: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
    "error_on_fail": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


class LocalSolver:
    """Looks for local minima of one problem, from any start and within any box.

    A ``steady`` one lowers its barrier step by step: that takes longer, and fails less often.
    A ``regular`` one takes the rows to be independent, which is far quicker if they are stiff.
    """

    def __init__(self, problem: Problem, steady: bool = False, regular: bool = False) -> None:
        count = problem.variable_count
        self._rows, self._sides, self._links = problem.rows, problem.sides, problem.links
        self._jacobian = Derivatives(problem.rows, count).jacobian
        self._generic_point = np.random.default_rng(0).uniform(0.5, 1.5, count)
        self._watch = Watch()
        settings = (STEADY if steady else {}) | (_REGULAR if regular else {})
        if _has_long_rows(self._jacobian):
            settings |= _FOR_LONG_ROWS
        program, options = problem_program(problem, self._jacobian)
        options |= {"iteration_callback": self._watch, "ipopt": IPOPT_OPTIONS | settings}
        self._ipopt = casadi.nlpsol("local", "ipopt", program, CASADI_OPTIONS | options)
        size = count + len(problem.rows) + 2 * len(problem.links)
        self.iteration_work = iteration_work(size, len(self._jacobian.rows) + problem.term_count)
        #: The iterations of all solves so far, and their work together with that of the set-up.
        self.iterations, self.work = 0, _STARTING_ITERATIONS * self.iteration_work
        #: From Ipopt's latest run, if it converged: how the objective changes with each row's side.
        self.multipliers: Floats | None = None

    def solve(self, start: Floats, box: Box, budget: Budget, iterations: int = 200) -> Floats:
        """The last point reached, within the box. It need be neither optimal nor feasible.

        Integrality is ignored. Fix a variable by giving it equal bounds.
        """
        box = self._within_domains(box)
        start = box.clip(np.where(np.isfinite(start), start, 0.0))
        if budget.expired or not (box.lower < box.upper).any():
            return start
        sides = self._sides_within(box)
        if sides is None:
            return start
        is_free = np.append(box.width > 0, False)[self._links.table].sum(axis=1) > 0
        sides = Box.stack(
            [sides, Box.full(len(is_free), 0, 0).where(is_free, Box.full(len(is_free)))]
        )
        self._watch.reset(budget, iterations)
        limits = {"lbx": box.lower, "ubx": box.upper, "lbg": sides.lower, "ubg": sides.upper}
        point = start
        # CasADi would swallow a KeyboardInterrupt, so Ctrl-C has to go through the budget.
        with budget.catching_interrupts(), ipopt_threads(1):
            found = self._ipopt(x0=start, **limits)
            point, converged = found["x"].full().ravel(), self._ipopt.stats()["success"]
            self.multipliers = -found["lam_g"].full().ravel() if converged else None
        used = iterations - self._watch.iterations_left
        self.iterations += used
        self.work += (_STARTING_ITERATIONS + used) * self.iteration_work
        return box.clip(point) if np.isfinite(point).all() else start

    def _within_domains(self, box: Box) -> Box:
        """The box without the ends at which a function is undefined."""
        watched = self._links.arguments[self._links.undefined_at_zero]
        lower, upper = box.lower.copy(), box.upper.copy()
        steps = _OFF_ZERO * np.minimum(1, box.width[watched])
        lower[watched] = np.where(lower[watched] == 0, steps, lower[watched])
        upper[watched] = np.where(upper[watched] == 0, -steps, upper[watched])
        return Box(lower, upper)

    def _sides_within(self, box: Box) -> Box | None:
        """The sides, changed where the box would make the problem singular.

        A row whose gradient in the free variables vanishes at a generic point is constant and
        loses its sides. Equations that outnumber the free variables become narrow ranges.
        The result is None if a constant row does not hold.
        """
        free, jacobian = box.lower < box.upper, self._jacobian
        point = np.where(free, self._generic_point, box.lower)
        with np.errstate(all="ignore"):
            slopes = jacobian.entries(point)
            violated = tolerant(self._sides).excess(self._rows(point)) > 0
        varies = np.zeros(len(self._sides), bool)
        varies[jacobian.rows[free[jacobian.columns] & (slopes != 0)]] = True
        if (violated & ~varies).any():
            return None
        sides = self._sides.where(varies, Box.full(len(varies)))
        if np.count_nonzero(sides.lower == sides.upper) > np.count_nonzero(free):
            return sides.widened(_ROW_TOLERANCE * np.maximum(1, sides.finite_magnitude))
        return sides


def iteration_work(size: int, entries: int) -> float:
    """For this many variables and rows, and this many terms and derivatives."""
    return _ITERATION_WORK + WORK_PER_SIZE * size + _WORK_PER_ENTRY * entries


class Watch(casadi.Callback):
    """Called before each iteration; stops Ipopt when the budget or the iterations run out."""

    def __init__(self) -> None:
        super().__init__()
        self.reset(Budget(), 0)
        self.construct("watch", {})

    def reset(self, budget: Budget, iterations: int) -> None:
        self._budget, self.iterations_left = budget, iterations

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, _: int) -> casadi.Sparsity:
        return casadi.Sparsity(0, 0)

    def eval(self, _: object) -> list[bool]:
        self.iterations_left -= 1
        return [self.iterations_left < 0 or self._budget.expired]


class _BundledBlas(threadpoolctl.OpenBLASController):
    """CasADi's own OpenBLAS, under a name that threadpoolctl does not know."""

    filename_prefixes = ("libcasadi-tp-openblas",)


@cache
def _ipopt_blas() -> threadpoolctl.ThreadpoolController:
    """The thread pool of Ipopt's linear algebra, which exists once Ipopt has been loaded."""
    threadpoolctl.register(_BundledBlas)
    return threadpoolctl.ThreadpoolController().select(prefix=list(_BundledBlas.filename_prefixes))


ipopt_threads = SharedLimit(_ipopt_blas)


def problem_program(problem: Problem, jacobian: PolynomialMatrix) -> Program:
    """With ready-made derivatives, which Ipopt evaluates without calling back into Python."""
    count = problem.variable_count
    lagrangian = Derivatives(Polynomials.stack([problem.objective, problem.rows]), count)
    x, parameters = casadi.MX.sym("x", count), casadi.MX.sym("parameters", 0)
    weights = casadi.MX.sym("objective_weight"), casadi.MX.sym("multipliers", len(problem.rows))
    objective, rows = as_vector(problem.objective, x), as_vector(problem.rows, x)
    gradient = casadi.densify(_transpose(Derivatives(problem.objective, count).jacobian, x))
    hessian = _transpose(lagrangian.weighted_hessian(), casadi.vertcat(x, *weights))
    slopes = _transpose(jacobian, x).T
    if len(problem.links):
        misses = x[problem.links.results.tolist(), 0] - call_values(problem.links, x)
        prices = casadi.MX.sym("prices", len(problem.links))
        rows = casadi.vertcat(rows, misses)
        slopes = casadi.vertcat(slopes, casadi.jacobian(misses, x))
        hessian = hessian + casadi.triu(casadi.hessian(casadi.dot(prices, misses), x)[0])
        weights = weights[0], casadi.vertcat(weights[1], prices)
    options: dict[str, Any] = {
        "grad_f": casadi.Function("gradient", [x, parameters], [objective, gradient]),
        "jac_g": casadi.Function("jacobian", [x, parameters], [rows, slopes]),
        "hess_lag": casadi.Function("hessian", [x, parameters, *weights], [hessian]),
    }
    return {"x": x, "f": objective, "g": rows}, options


def _has_long_rows(jacobian: PolynomialMatrix) -> bool:
    return len(jacobian.rows) > max(_MANY_ENTRIES, _LONG_ROW * jacobian.shape[0])


def call_values(links: Links, x: casadi.MX) -> casadi.MX:
    """What each link's result should be."""
    padded, parts = casadi.vertcat(x, 1), []
    for function, own, parameters in links.groups:
        arguments, scales = (
            padded[column.tolist(), 0] for column in links.table[own, 1:].T % padded.numel()
        )
        parts.append(
            scales * function.expression(arguments / scales + _NUDGE, casadi.DM(parameters), casadi)
        )
    order = np.argsort(np.concatenate([own for _, own, _ in links.groups]))
    return casadi.densify(casadi.vertcat(*parts)[order.tolist(), 0])


def as_vector(polynomials: Polynomials, variables: casadi.MX) -> casadi.MX:
    """The polynomials as a few operations on whole vectors."""
    padded = casadi.vertcat(variables, 1)
    monomials = casadi.MX.ones(len(polynomials.table))
    for column in polynomials.table.T % padded.numel():
        monomials = monomials * padded[column.tolist(), 0]
    matrix = polynomials.coefficients.tocsc()
    coefficients = casadi.DM(_sparsity(matrix.shape, matrix.indptr, matrix.indices), matrix.data)
    return casadi.densify(casadi.mtimes(coefficients, monomials))


def _transpose(matrix: PolynomialMatrix, variables: casadi.MX) -> casadi.MX:
    """The transposed matrix, whose entries are already in CasADi's column-major order."""
    starts = np.searchsorted(matrix.rows, np.arange(matrix.shape[0] + 1))
    sparsity = _sparsity(matrix.shape[::-1], starts, matrix.columns)
    return casadi.MX(sparsity, as_vector(matrix.entries, variables))


def _sparsity(shape: tuple[int, int], column_starts: Ints, rows: Ints) -> casadi.Sparsity:
    return casadi.Sparsity(*shape, column_starts.tolist(), rows.tolist())
