"""The nodes of a grid's tree: solves and rounds of tightening in turn, for as long as they pay."""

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
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.node_solver import Evaluation

#: Windows start with this many buses, and grow by this factor after a round that does not pay.
_FIRST_WINDOW, _GROWTH = 12, 4
#: With its neighbours, a window of this share of the buses costs nearly as much as the whole grid,
#: which gives far better ranges.
_NEARLY_ALL = 1 / 3
#: A round pays if it closes this share of the node's gap, or less if it left errors untouched.
_PAYING = 0.12
#: A round leaves time for this many solves, since only the one that follows it gives a bound.
_RESERVE = 1.4
#: A bound is polished if it is short of its solution's cost by this share of the gap.
_SHORT = 0.02


class GridNodes:
    """A ``NodeSolver``. A node hands its children the size that its windows have reached.

    ``look_near`` gets a relaxed point and its box, to find a dispatch. ``report`` is called when
    the root has proven a bound.
    """

    reliability = 0

    def __init__(
        self,
        relaxation: BoxedRelaxation,
        search: Search,
        effort: Effort,
        executor: Executor | None,
        look_near: Callable[[Floats, Box], None],
        report: Callable[[], None],
    ) -> None:
        self._relaxation, self._search, self._effort = relaxation, search, effort
        self._progress, self._look_near, self._report = search.progress, look_near, report
        self._tightener = Tightener(relaxation, search, effort, executor)
        self._solve_seconds = 0.0

    def require(self, cuts: Cuts) -> None:
        """A grid's search has no observer that could add any."""

    def estimate(self, box: Box) -> Bound:
        return NO_BOUND

    def evaluate(self, box: Box, warm: int | None) -> Evaluation:
        size, bus_count = warm or _FIRST_WINDOW, len(self._relaxation.columns.grid.buses)
        program, solution, bound = self._solved(box, NO_BOUND)
        self._tightener.refresh()
        if self._is_open(bound):
            self._look_near(solution.point, box)
        while self._is_open(bound) and not self._costs_are_to_blame(solution):
            before = bound.value
            narrowed, share = self._tightener.tightened(
                program, solution, size, _RESERVE * self._solve_seconds
            )
            if narrowed is program.box:
                break
            if narrowed is None:
                bound = Bound(np.inf)
                break
            program, solution, bound = self._solved(narrowed, bound)
            pays = bound.value - before >= _PAYING * share * self._gap(before)
            if not pays and self._tightener.has_tried(solution):
                if size >= bus_count:
                    break
                size = bus_count if size * _GROWTH >= _NEARLY_ALL * bus_count else size * _GROWTH
                self._tightener.refresh()
        errors = column_errors(self._relaxation, solution, program.box)
        return Evaluation(bound, program.box, solution.point, errors, len(program.rows), size)

    def _solved(self, box: Box, known: Bound) -> tuple[ConicProgram, ConicSolution, Bound]:
        """The box's program, its solution, and the better of its bound and a known one."""
        program, budget = self._relaxation.program(box), self._progress.budget
        start = budget.elapsed
        solution = program.solve(SEMIDEFINITE, budget)
        bound = program.proven(solution)
        self._effort.spend(program)
        short = program.value(solution.point) - bound.value
        if self._is_open(bound) and not abs(short) < _SHORT * self._gap(bound.value):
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
        """Without a dispatch, the size of the bound stands for the gap."""
        cutoff = self._progress.cutoff
        return cutoff - value if np.isfinite(cutoff) else 1 + abs(value)

    def _costs_are_to_blame(self, solution: ConicSolution) -> bool:
        """Then only a split of an output's range helps."""
        costs = cost_errors(self._relaxation, solution.point).sum()
        return costs >= branch_errors(self._relaxation, solution).sum()
