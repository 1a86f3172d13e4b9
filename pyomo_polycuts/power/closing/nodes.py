"""The node solver for a grid: it alternates solves and OBBT rounds while the bound improves."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation
from pyomo_polycuts.power.closing.effort import Effort
from pyomo_polycuts.power.closing.obbt import Tightener
from pyomo_polycuts.power.closing.violation_scores import branch_errors, column_errors, cost_errors
from pyomo_polycuts.relaxation.conic.program import CAREFUL, SEMIDEFINITE, ConicProgram
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.tree.python_nodes import Evaluation, PythonNodes

#: OBBT windows start with this many buses, and grow by this factor after an ineffective round.
_FIRST_WINDOW, _GROWTH = 12, 4
#: With its neighbours, a window of this share of the buses costs nearly as much as the whole grid,
#: which gives far better ranges.
_WHOLE_GRID_SHARE = 1 / 3
#: A round is effective if it closes this share of the node's gap, times the share of the error at
#: the branches that it tightened.
_MIN_GAP_CLOSED = 0.12
#: A round leaves time for this many solves, since only the one that follows it gives a bound.
_RESERVED_SOLVES = 1.4
#: If the safe bound is below the solution's cost by this share of the gap, a more accurate solve
#: follows, with cuts in place of the blocks.
_MAX_SHORTFALL = 0.02


class GridNodes(PythonNodes):
    """A node's children start with the window size that it has reached.

    ``find_dispatch`` gets a relaxation's point and its box. ``report`` is called when the root has
    proven a bound.
    """

    def __init__(
        self,
        relaxation: BoxedRelaxation,
        search: Search,
        effort: Effort,
        executor: Executor | None,
        find_dispatch: Callable[[Floats, Box], None],
        report: Callable[[], None],
    ) -> None:
        super().__init__(search)
        self._relaxation, self._effort = relaxation, effort
        self._progress, self._find_dispatch, self._report = search.progress, find_dispatch, report
        self._tightener = Tightener(relaxation, search, effort, executor)
        self._solve_seconds = 0.0

    def evaluate(self, box: Box, warm: int | None) -> Evaluation:
        size, bus_count = warm or _FIRST_WINDOW, len(self._relaxation.columns.grid.buses)
        program, solution, bound = self._solved(box, NO_BOUND)
        self._tightener.reset_counts()
        if self._is_open(bound):
            self._find_dispatch(solution.point, box)
        while self._is_open(bound) and not self._cost_errors_dominate(solution):
            before = bound.value
            narrowed, share = self._tightener.tightened(
                program, solution, size, _RESERVED_SOLVES * self._solve_seconds
            )
            if narrowed is program.box:
                break
            if narrowed is None:
                bound = Bound(np.inf)
                break
            program, solution, bound = self._solved(narrowed, bound)
            is_effective = bound.value - before >= _MIN_GAP_CLOSED * share * self._gap(before)
            if not is_effective and self._tightener.has_covered(solution):
                if size >= bus_count:
                    break
                size = (
                    bus_count if size * _GROWTH >= _WHOLE_GRID_SHARE * bus_count else size * _GROWTH
                )
                self._tightener.reset_counts()
        errors = column_errors(self._relaxation, solution, program.box)
        return Evaluation(bound, program.box, solution.point, errors, len(program.rows), size)

    def _solved(self, box: Box, known: Bound) -> tuple[ConicProgram, ConicSolution, Bound]:
        """The box's program, its solution, and the better of its bound and a known one."""
        program, budget = self._relaxation.program(box), self._progress.budget
        start = budget.elapsed
        solution = program.solve(SEMIDEFINITE, budget)
        bound = program.proven(solution)
        self._effort.spend(program)
        shortfall = program.value(solution.point) - bound.value
        if self._is_open(bound) and not abs(shortfall) < _MAX_SHORTFALL * self._gap(bound.value):
            easier = program.without_blocks(program.block_cuts(solution, box))
            bound = max(bound, easier.proven(easier.solve(CAREFUL, budget)))
            self._effort.spend(easier)
        bound, self._solve_seconds = max(bound, known), budget.elapsed - start
        if self._progress.nodes == 1:
            self._search.prove(bound, "Tightening at the root")
            self._report()
        return program, solution, bound

    def _is_open(self, bound: Bound) -> bool:
        return bound.value < self._progress.cutoff and not (
            self._effort.is_over or self._progress.optimal
        )

    def _gap(self, value: float) -> float:
        """The gap to the cutoff. Without an incumbent, the bound's magnitude is used instead."""
        cutoff = self._progress.cutoff
        return cutoff - value if np.isfinite(cutoff) else 1 + abs(value)

    def _cost_errors_dominate(self, solution: ConicSolution) -> bool:
        """Whether the error is mostly in the cost curves, where only branching reduces it."""
        costs = cost_errors(self._relaxation, solution.point).sum()
        return costs >= branch_errors(self._relaxation, solution).sum()
