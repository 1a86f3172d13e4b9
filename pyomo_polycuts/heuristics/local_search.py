"""Local solves on a part of the box."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.backends.small_nlp import SmallSolver, is_small
from pyomo_polycuts.budget import Budget, loading
from pyomo_polycuts.heuristics.fallback import Fallback, Outcome
from pyomo_polycuts.heuristics.successive_lp import SuccessiveLp
from pyomo_polycuts.presolve.compaction import compacted

if TYPE_CHECKING:
    from pyomo_polycuts.backends.nlp import LocalSolver

#: A local solve that has not converged after this many iterations seldom does. Larger models get
#: one more for each ``_SIZE_PER_ITERATION`` variables and rows, up to the most.
_FEWEST_ITERATIONS, _SIZE_PER_ITERATION, _MOST_ITERATIONS = 100, 3, 500
#: A large sparse problem needs about this many iterations, and a solve that is cut short gives no
#: point. So it may exceed its work limit by up to the second factor to reach them.
_USUAL_ITERATIONS, _MOST_EXTRA_WORK = 300, 2.5
#: A sparse problem has fewer than this many terms for each variable.
_SPARSE = 15
#: With fewer variables, Ipopt's quick settings are tried before its steady ones. The count of
#: failures is multiplied by the second number after each solve.
_SMALL, _FAILURE_DECAY = 40, 0.8
#: One solve may take this much work for each second of the time limit, or the second amount.
_WORK_PER_SECOND, _LEAST_WORK = 300, 1500
#: From this many variables on, it pays to remove the fixed ones if they are this share.
_LARGE, _MANY_FIXED = 160, 0.15
#: The work of setting up a smaller problem, and what each term adds to it.
_SETUP_WORK, _SETUP_WORK_PER_TERM = 8, 2e-3


class LocalSearch:
    """Ends at a point that need be neither feasible nor optimal. It ignores integrality."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self.work, self._most_work = 0.0, max(_LEAST_WORK, _WORK_PER_SECOND * budget.limit)
        self._fallback = Fallback()
        self._solvers: dict[bool, LocalSolver] = {}
        #: The recent failures of the quick and the steady settings. Those with fewer are used next.
        self._failures = [0.0, 0.5] if problem.variable_count < _SMALL else [0.9, 0.0]

    def by_interior_point(self, start: Floats, box: Box, patience: float = 1.0) -> Floats:
        """Quick to converge on curved problems, but it first moves away from all bounds."""
        problem, kept = self._within(box)
        point = box.clip(start)
        if not kept.any():
            return point
        own, small = with_free_results(problem, box[kept]), self._small_solver(problem)
        point[kept], work, _ = self._fallback.solve(
            small, point[kept], own, partial(self._by_ipopt, problem, patience)
        )
        self.work += work
        return box.clip(point)

    def _small_solver(self, problem: Problem) -> SmallSolver | None:
        if not is_small(problem.variable_count, problem.term_count):
            return None
        return self._whole_solver if problem is self._problem else SmallSolver.of_problem(problem)

    @cached_property
    def _whole_solver(self) -> SmallSolver:
        return SmallSolver.of_problem(self._problem)

    def _by_ipopt(self, problem: Problem, patience: float, start: Floats, box: Box) -> Outcome:
        steady = self._failures[True] <= self._failures[False]
        solver = self._solvers.get(steady) if problem is self._problem else None
        solver = solver or local_solver(problem, steady)
        if problem is self._problem:
            self._solvers[steady] = solver
        limit, before = iteration_limit(problem), solver.work
        # Dense problems have expensive factorisations and suit SLP better, so they get less work.
        work = self._most_work if problem.term_count < _SPARSE * len(problem.box) else _LEAST_WORK
        affordable = max(_FEWEST_ITERATIONS / 2, work / solver.iteration_work)
        if work == self._most_work and affordable < _USUAL_ITERATIONS:
            affordable = min(_USUAL_ITERATIONS, _MOST_EXTRA_WORK * affordable)
        point = solver.solve(start, box, self._budget, int(patience * min(limit, affordable)))
        has_converged = solver.multipliers is not None
        self._failures[steady] = _FAILURE_DECAY * self._failures[steady] + (not has_converged)
        return Outcome(point, solver.work - before, has_converged)

    def by_linear_programs(self, start: Floats, box: Box, radius: float, steps: int) -> Floats:
        """Successive LPs: they stay near the start, and do not mind degenerate rows."""
        problem, kept = self._within(box)
        point = box.clip(start)
        if kept.any():
            solver = SuccessiveLp(problem, box[kept], self._budget)
            point[kept] = solver.solve(point[kept], radius, steps)
            self.work += solver.work
        return point

    def _within(self, box: Box) -> tuple[Problem, Mask]:
        """The problem to solve for this box, and which variables it has."""
        problem = self._problem
        if len(box) < _LARGE or (box.width == 0).mean() < _MANY_FIXED:
            return problem, np.ones(len(box), bool)
        self.work += _SETUP_WORK + _SETUP_WORK_PER_TERM * problem.term_count
        return compacted(replace(problem, box=box))


def local_solver(problem: Problem, steady: bool = True) -> "LocalSolver":
    with loading():
        from pyomo_polycuts.backends.nlp import LocalSolver
    return LocalSolver(problem, steady)


def with_free_results(problem: Problem, box: Box) -> Box:
    """The box without the bounds of the links' results, which their arguments imply.

    With them the barrier would keep a cosine away from 1, which is often its optimal value.
    """
    links, is_free = problem.links, np.zeros(len(box), bool)
    is_free[links.results] = True
    is_free[links.arguments] = False
    return Box.full(len(box)).where(is_free & problem.added & (box.width > 0), box)


def iteration_limit(problem: Problem) -> int:
    size = problem.variable_count + len(problem.rows)
    return min(_MOST_ITERATIONS, _FEWEST_ITERATIONS + size // _SIZE_PER_ITERATION)
