"""OBBT on the flows and voltages of the branches with the largest violation scores."""

from collections.abc import Iterator
from concurrent.futures import Executor
from itertools import islice

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation
from pyomo_polycuts.power.closing.effort import Effort
from pyomo_polycuts.power.closing.violation_scores import branch_errors, range_shares
from pyomo_polycuts.power.closing.windows import Windows
from pyomo_polycuts.relaxation.conic.program import ConicProgram
from pyomo_polycuts.remote_calls import gathered, worker_count
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.tightening.conic_obbt import ObbtProblem, solve_obbt, windowed

#: A round tightens at least this many branches, and goes on until its work is this multiple of that
#: of the solve that follows it.
_FEWEST_BRANCHES, _WORK_RATIO = 4, 4.0
#: Solving a window with less than this share of the buses takes about as long as rebuilding the
#: rows. So each worker then gets this many subproblems between rebuilds.
_SMALL_SHARE, _SMALL_BATCH = 0.2, 3
#: A branch with less than this share of the largest error is left alone.
_LEAST_ERROR = 0.01
#: A branch's priority is multiplied by this each time it is tightened, so that others get chosen.
_PRIORITY_DECAY = 0.7
#: A range is tightened if it causes this share of its branch's largest possible error.
_LEAST_SHARE = 0.03


class Tightener:
    """Narrows boxes to the points that cost less than the search's cutoff.

    The angle across a branch and the voltage at its far end follow from the flow and the voltage
    at its from end, by the search's FBBT.
    """

    def __init__(
        self, relaxation: BoxedRelaxation, search: Search, effort: Effort, executor: Executor | None
    ) -> None:
        self._relaxation, self._search, self._effort = relaxation, search, effort
        self._executor, self._windows = executor, Windows(relaxation.columns)
        self._batch = 1 if executor is None else worker_count(executor)
        self._times_tightened = np.zeros(len(relaxation.columns.grid.branches))
        #: The hull of the points that this round has seen in the whole relaxation.
        self._reached = relaxation.base.box

    def reset_counts(self) -> None:
        """Forget which branches have been tightened, for a new box or a wider window."""
        self._times_tightened[:] = 0

    def has_covered(self, solution: ConicSolution) -> bool:
        """Whether most of the error is at branches that were tightened since the last reset."""
        errors = branch_errors(self._relaxation, solution)
        return errors[self._times_tightened > 0].sum() >= errors[self._times_tightened == 0].sum()

    def tightened(
        self, program: ConicProgram, solution: ConicSolution, size: int, reserve: float
    ) -> tuple[Box | None, float]:
        """One round in windows of ``size`` buses, which leaves ``reserve`` seconds of the budget.

        Returns the new box, or None if it is empty, and the tightened branches' share of the error.
        """
        relaxation, effort, budget = self._relaxation, self._effort, self._search.progress.budget
        box: Box | None = program.box
        dual, cuts = program.dual_rows(solution), program.block_cuts(solution, program.box)
        errors, visited = branch_errors(relaxation, solution), list[int]()
        effort_limit = effort.spent + _WORK_RATIO * self._batch * program.seconds
        jobs = self._jobs(errors, program.box, effort_limit, visited)
        self._reached = Box(solution.point, solution.point)
        is_small = size < _SMALL_SHARE * len(relaxation.columns.grid.buses)
        count = self._batch * (_SMALL_BATCH if is_small else 1)
        while box is not None and not effort.is_over and budget.remaining > reserve:
            if not (batch := list(islice(jobs, count))):
                break
            box = self._probed(relaxation.obbt_program(box, cuts), dual, batch, size)
        self._times_tightened[visited] += 1
        return box, errors[visited].sum() / errors.sum() if visited else 1.0

    def _jobs(
        self, errors: Floats, box: Box, effort_limit: float, visited: list[int]
    ) -> Iterator[tuple[int, int]]:
        """Pairs of a branch and a column to tighten, until ``effort_limit`` has been spent."""
        columns, done = self._relaxation.columns, set[int]()
        branch_columns = np.array([columns.p_from, columns.q_from, columns.square_from])
        is_candidate = range_shares(self._relaxation, box) >= _LEAST_SHARE
        priority = errors * _PRIORITY_DECAY**self._times_tightened
        for branch in largest(priority, len(errors), _LEAST_ERROR * priority.max()).tolist():
            if len(visited) >= _FEWEST_BRANCHES and self._effort.spent >= effort_limit:
                return
            visited.append(branch)
            for column in branch_columns[is_candidate[:, branch], branch].tolist():
                if column not in done:
                    done.add(column)
                    yield branch, column

    def _probed(
        self,
        program: ConicProgram,
        dual: tuple[Rows, Floats],
        jobs: list[tuple[int, int]],
        size: int,
    ) -> Box | None:
        """The program's box after these subproblems, which run in parallel, and FBBT."""
        search, box, cutoff = self._search, program.box, self._search.progress.cutoff
        subproblems = [
            windowed(
                ObbtProblem(program, j, self._reached),
                self._windows.around(branch, size),
                dual,
                cutoff,
            )
            for branch, j in jobs
        ]
        answers = gathered(solve_obbt, subproblems, self._executor, search.progress.budget)
        for (_, column), subproblem, found in zip(jobs, subproblems, answers, strict=True):
            self._effort.spend(subproblem.program, found.solves)
            search.rely_on(found.rigorous)
            box = box.with_range(column, found.lower, found.upper)
            if len(found.reached) == len(box):
                self._reached = found.reached
        return search.propagated(box)
