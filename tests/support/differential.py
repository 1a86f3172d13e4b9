"""Comparing the solver with SCIP. Only a point can prove either of them wrong."""

from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.debugging import watching
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.search.engines import convex, first_tree, mixed_integer, spatial
from pyomo_polycuts.search.strategies import plans
from pyomo_polycuts.search.tree import interval_nodes
from tests.support.function_models import FunctionModel, function_model
from tests.support.oracles import expressions, scip_model
from tests.support.problems import INF
from tests.support.solving import model_of
from tests.support.structures import STRUCTURES, structured_problem

SETTLED = ("convergenceCriteriaSatisfied", "provenInfeasible")
#: A point refutes a bound if it misses no row by more than this. A larger miss can buy the gap.
_STRICT = 1e-9
_WATCHED = 1e-13
#: The violation of a point at which some function has no value.
_UNDEFINED = 1e300
#: Small models mostly end at the root, so some runs get a weaker one.
_OPTIONS = ({}, {"tighten_bounds": False}, {"tighten_bounds": False, "cuts": ["conic", "tangent"]})


@dataclass(frozen=True)
class Answer:
    """``value`` and ``violation`` are computed from the point, and infinite without one."""

    status: str
    bound: float
    value: float
    violation: float
    point: np.ndarray | None = None

    def passes(self, other):
        """Whether this bound is above the other's value."""
        return other.value < INF and self.bound > other.value + 1e-5 * (1 + abs(other.value))


NO_ANSWER = Answer("error", -INF, INF, INF)


def _answer(problem, status, bound, point):
    if point is None:
        return Answer(status, bound, INF, INF)
    point = problem.box.clip(np.where(problem.integer, np.round(point), point))
    if isinstance(problem, FunctionModel):
        values = problem.values(point)
    else:
        values = np.array(expressions(problem.objective, point) + expressions(problem.rows, point))
    if values is None:
        return Answer(status, bound, INF, _UNDEFINED)
    misses = problem.sides.excess(values[1:]) / np.maximum(1, problem.sides.finite_magnitude)
    return Answer(status, bound, float(values[0]), float(misses.max(initial=0.0)), point)


def our_answer(problem, **options):
    model = problem.in_pyomo() if isinstance(problem, FunctionModel) else model_of(problem)
    results = SolverFactory("polycuts").solve(model, load_solutions=False, **options)
    point = None
    if results.incumbent_objective is not None:
        values = results.solution_loader.get_vars()
        point = np.array([values.get(x, 0.0) for x in model.x.values()])
    return _answer(problem, results.termination_condition.name, results.objective_bound, point)


def scip_answer(problem, seconds):
    has_functions = isinstance(problem, FunctionModel)
    model, variables = problem.in_scip() if has_functions else scip_model(problem)
    model.setParams({"limits/time": seconds, "limits/gap": 1e-5, "numerics/feastol": 1e-7})
    try:
        model.optimize()
    except Exception:  # SCIP raises nothing more specific when its LP solver fails.
        return NO_ANSWER
    point = np.array([model.getVal(x) for x in variables]) if model.getNSols() else None
    bound = INF if model.getStatus() == "infeasible" else model.getDualbound()
    return _answer(problem, model.getStatus(), bound, point)


@contextmanager
def only_points_above(value):
    """Hide the better points: a bound never passes the incumbent, so they hide an invalid one."""

    is_feasible, feasible_value = Problem.is_feasible, Judge.feasible_value

    def is_poor(self, point, *tolerance):
        return is_feasible(self, point, *tolerance) and self.value(point) > value

    def poor_value(self, point, tolerance):
        found = feasible_value(self, point, tolerance)
        return found if found is not None and found > value else None

    with (
        patch.object(Problem, "is_feasible", is_poor),
        patch.object(Judge, "feasible_value", poor_value),
    ):
        yield


def verdict(ours, theirs):
    """One of "agreed", "unfinished", "wrong", "SCIP wrong" and "within tolerances"."""
    if INF > ours.violation > 1.001e-6 or ours.status == "unbounded":
        return "wrong"
    if ours.passes(theirs):
        is_far = ours.bound > theirs.value + 1e-3 * (1 + abs(theirs.value))
        return "wrong" if is_far or theirs.violation <= _STRICT else "within tolerances"
    if theirs.passes(ours):
        return "SCIP wrong" if ours.violation <= _STRICT else "within tolerances"
    return "agreed" if ours.status in SETTLED else "unfinished"


def without_first_tree():
    return patch.object(first_tree, "_MOST_VARIABLES", -1)


def with_first_tree():
    """It then runs with a small node limit too."""
    return patch.multiple(first_tree, _FEWEST_NODES=0, _NODE_SHARE=0.5)


@contextmanager
def without_trial():
    """The other trees start at once and on any model, not after a trial of the LP tree."""
    with ExitStack() as stack:
        stack.enter_context(without_first_tree())
        for engine in (convex, mixed_integer, spatial):
            stack.enter_context(patch.object(engine, "_TRIAL_WORK", 0))
        stack.enter_context(patch.object(spatial, "_MILP_WAIT", (20, 0)))
        stack.enter_context(patch.object(plans, "_INTERVAL_WAIT", 0))
        stack.enter_context(patch.object(interval_nodes, "_STEPS_PER_VARIABLE", 0))
        stack.enter_context(patch.object(interval_nodes, "_FEWEST_STEPS", 0))
        stack.enter_context(patch.object(plans, "first_node_work", lambda _: 0))
        yield


def watched(answer, noise=1e-20):
    """Stop at the step that loses the answer's point, if that point holds the rows strictly.

    Values within ``noise`` of zero become zero, since the solver holds x y = 0 exactly.
    """
    if answer.violation > _WATCHED:
        return nullcontext()
    return watching(
        {f"x[{j}]": value for j, value in enumerate(answer.point * (np.abs(answer.point) > noise))}
    )


def compare(seed, seconds, functions=False, node_limit=None, peer=scip_answer):
    """The name of the seed's structure, the verdict, and both answers."""
    structure, problem = function_model(seed) if functions else structured_problem(seed)
    turn = seed // len(STRUCTURES)
    options = {"time_limit": seconds, **_OPTIONS[turn % len(_OPTIONS)]}
    theirs = peer(problem, seconds)
    known = theirs
    if functions and theirs.violation > _WATCHED:
        known = _answer(problem, "planted", -INF, problem.planted)
    if functions and problem.origin and problem.box.width.min() < 0.01:
        # Scaling so narrow a range magnifies the rounding of a far point past the aid's allowance.
        known = Answer("unknown", -INF, INF, INF)
    watch = watched(known) if functions else watched(known, _WATCHED / 10)
    with without_trial() if turn % 2 else with_first_tree(), watch:
        ours = our_answer(problem, node_limit=node_limit, **options)
        if seed % 7 == 0 and verdict(ours, theirs) == "agreed" and theirs.value < INF:
            with only_points_above(theirs.value + 0.01 * (1 + abs(theirs.value))):
                poor = our_answer(problem, node_limit=10, **options)
            ours = poor if poor.passes(theirs) else ours
    return structure, verdict(ours, theirs), ours, theirs
