"""Ipopt's solve from the user's start, with its own defaults and on the model as written."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import KnownPoint
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE, STRICT_TOLERANCE
from pyomo_polycuts.budget import loading
from pyomo_polycuts.expressions.derivative_size import is_quick_to_differentiate
from pyomo_polycuts.heuristics.local_search import with_free_results
from pyomo_polycuts.heuristics.portfolio import HeuristicStatistics
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.tightening.fbbt import propagated_box

_LOCAL_METHOD = "local solve from the start"
#: Before a search, Ipopt gets this much work for each second of the time limit. With integers, a
#: start is often arbitrary, so it then gets only the second number of iterations.
_WORK_PER_SECOND, _INTEGER_ITERATIONS = 600, 300
#: The model as written may be this many times as large as the heuristics allow: before a search,
#: and where this solve is all.
_PATIENCE, _LOCAL_PATIENCE = 4, 40
_POLISHING_ITERATIONS = 50
#: A point that holds the rows this well is not polished. Ipopt relaxes their sides by half of it.
_POLISHED = 2e-8
_CONVERGED = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "Feasible_Point_Found")


class LocalOutcome(Enum):
    CONVERGED = "locally optimal"
    INFEASIBLE = "locally infeasible, which proves nothing"
    ITERATION_LIMIT = "iteration limit reached"
    FAILED = "the local solve failed"


class StartSolve:
    """``start`` is in the model's variables. ``factors`` gives those that scale the variables, and
    those for the objective and the rows. Integers are held at their rounded starts."""

    def __init__(
        self,
        progress: Progress,
        start: Floats,
        options: dict[str, Any],
        factors: Callable[[], tuple[Floats, Floats]],
    ) -> None:
        assert progress.judge is not None
        self._progress, self._options, self._factors = progress, options, factors
        self._restatement = progress.judge.restatement
        model = self._restatement.model
        box = model.box.rounded(model.integer)
        self._is_empty = bool((box.width < 0).any())
        self._box = box.fixing(model.integer, np.round(start))
        self._start = self._box.clip(start)

    def run(self) -> None:
        """Give the search its first incumbent, if Ipopt finds one. A linear model needs none."""
        progress, started, before = self._progress, time.perf_counter(), self._progress.value
        if self._is_empty or not progress.problem.nonlinear.any():
            return
        self._offer(self._start, STRICT_TOLERANCE)
        if progress.finished or not self._box.width.any():
            return
        has_integers = progress.problem.integer[: len(self._box)].any()
        if not has_integers or propagated_box(
            replace(progress.problem, box=self._problem_box(), known=KnownPoint())
        ):
            iterations = _INTEGER_ITERATIONS if has_integers else math.inf
            self._solve(_PATIENCE, iterations, _WORK_PER_SECOND * progress.budget.limit)
        counts = (1, int(progress.value < before), time.perf_counter() - started)
        progress.heuristics["start"] = HeuristicStatistics(*counts)

    def run_alone(self) -> LocalOutcome:
        progress = self._progress
        progress.method = _LOCAL_METHOD
        if self._restatement.model.integer.any():
            progress.note("The integer variables were held at their start values, rounded.")
        if self._is_empty:
            return LocalOutcome.INFEASIBLE
        if not self._box.width.any():
            holds = self._offer(self._start, FEASIBILITY_TOLERANCE)
            return LocalOutcome.CONVERGED if holds else LocalOutcome.INFEASIBLE
        status = self._solve(_LOCAL_PATIENCE, math.inf, math.inf)
        if status in _CONVERGED and progress.point is not None:
            return LocalOutcome.CONVERGED
        missed = ", at a point that misses a constraint by more than the tolerance" * (
            status in _CONVERGED
        )
        progress.note(
            f"Ipopt ended with {status}{missed}. Try another start, or leave out 'local'."
        )
        if status == "Infeasible_Problem_Detected" and progress.point is None:
            return LocalOutcome.INFEASIBLE
        return (
            LocalOutcome.ITERATION_LIMIT
            if status == "Maximum_Iterations_Exceeded"
            else LocalOutcome.FAILED
        )

    def _solve(self, patience: float, iterations: float, work: float) -> str:
        """Returns Ipopt's status."""
        with loading():
            from pyomo_polycuts.backends.ipopt_options import for_ipopt
            from pyomo_polycuts.backends.nlp import iteration_work
            from pyomo_polycuts.backends.plain_ipopt import POLISHING, PlainIpopt
        restatement, problem, budget = (
            self._restatement,
            self._progress.problem,
            self._progress.budget,
        )
        model, start, box = restatement.model, self._start, self._box
        is_written = len(model.graph.nodes) and is_quick_to_differentiate(model.graph, patience)
        if is_written:
            ipopt = PlainIpopt.of_model(model, *self._factors())
        else:
            ipopt = PlainIpopt.of_problem(problem, *self._factors())
            start = np.nan_to_num(restatement.problem_point(start), posinf=0.0, neginf=0.0)
            box = with_free_results(problem, self._problem_box())

        def offer(point: Floats, tolerance: float) -> bool:
            return self._offer(point if is_written else restatement.model_point(point), tolerance)

        each = iteration_work(len(box) + len(model.sides), 2 * model.graph.term_count)
        settings, most = for_ipopt(self._options), int(min(iterations, work / each, 2**31))
        point, status = ipopt.solve(start, box, settings, budget, most)
        if offer(point, _POLISHED):
            return status
        if status in _CONVERGED and not budget.expired:
            polished, ending = ipopt.solve(
                point, box, settings | POLISHING, budget, _POLISHING_ITERATIONS
            )
            if offer(polished, FEASIBILITY_TOLERANCE) and ending in _CONVERGED:
                return status
        offer(point, FEASIBILITY_TOLERANCE)
        return status

    def _problem_box(self) -> Box:
        """The problem's box, with the model's integers held."""
        problem, count = self._progress.problem, len(self._box)
        held, values = np.zeros(len(problem.box), bool), np.zeros(len(problem.box))
        held[:count], values[:count] = (
            problem.integer[:count],
            self._start - self._restatement.origin,
        )
        return problem.box.fixing(held, values)

    def _offer(self, point: Floats, tolerance: float) -> bool:
        progress = self._progress
        restated = np.nan_to_num(self._restatement.problem_point(point), posinf=0.0, neginf=0.0)
        return progress.offer(progress.completed(restated), tolerance)
