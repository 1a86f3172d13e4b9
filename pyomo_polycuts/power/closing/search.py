"""The general solver's tree, run on the columns of a grid's relaxation."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.block_sizes import blocks_within
from pyomo_polycuts.power.bounds.columns import Columns
from pyomo_polycuts.power.bounds.relaxation import GridRelaxation
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts
from pyomo_polycuts.power.certificate import ABS_GAP, Goal
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation
from pyomo_polycuts.power.closing.effort import Effort
from pyomo_polycuts.power.closing.nodes import GridNodes
from pyomo_polycuts.power.data.grid import Grid
from pyomo_polycuts.power.dispatch.local_solve import Dispatch, dispatch_from_relaxation
from pyomo_polycuts.presolve.presolved import unchanged
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Options, Search
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.tree.branch_and_bound import Tree

#: One solve of a node may take this share of the effort that is left at the start.
_NODE_SHARE = 0.3
#: A dispatch becomes the incumbent if it saves this share of the cost, which exceeds solver noise.
_MIN_IMPROVEMENT = 1e-6
#: The cutoff is this share of the allowed gap below the incumbent's cost.
_CUTOFF_SHARE = 0.995

#: Gets the step, the bound on all dispatches so far, and a new incumbent if there is one.
Listener = Callable[[str, Bound, Dispatch | None], None]


def nodes_afford_bags(columns: Columns, budget: Budget) -> bool:
    """Whether, without a limit on the effort, the nodes would have the whole bags as blocks."""
    affordable = blocks_within(columns, _NODE_SHARE * budget.remaining, budget)
    return affordable is not None and affordable[1]


def close_gap(
    grid: Grid,
    goal: Goal,
    budget: Budget,
    effort_limit: float,
    listener: Listener,
    cuts: VoltageCuts | None = None,
    executor: Executor | None = None,
) -> None:
    """Tighten and branch until no dispatch can beat the goal or a cheaper one that is found.

    It also ends with the budget or after ``effort_limit``. ``cuts`` come from a semidefinite solve,
    and replace those of its blocks that are too large for a node.
    """
    effort = Effort(effort_limit, budget)
    affordable = blocks_within(Columns(grid), _NODE_SHARE * effort.left, budget)
    if affordable is not None:
        stacks, are_whole = affordable
        relaxation = BoxedRelaxation(grid, stacks, None if are_whole else cuts)
        _Closing(relaxation, goal, budget, listener).run(effort, executor)


class _Closing:
    """One run of the tree. Dispatches are found and checked here. The tree gets only their cost."""

    def __init__(
        self, relaxation: BoxedRelaxation, goal: Goal, budget: Budget, listener: Listener
    ) -> None:
        self._relaxation, self._listener = relaxation, listener
        problem = _column_problem(relaxation.base)
        self._progress = _Progress(problem, budget, goal.rel_gap, ABS_GAP)
        self._set_incumbent_cost(goal.cost)
        options = Options(cuts=None, tighten_bounds=True)
        self._search = Search(
            unchanged(problem), options, self._progress, lambda *_: None, keep_all_points=True
        )

    def run(self, effort: Effort, executor: Executor | None) -> None:
        nodes = GridNodes(
            self._relaxation, self._search, effort, executor, self._find_dispatch, self._report
        )
        tree = Tree(self._search, nodes)
        self._report()
        while tree.is_open and not effort.is_over:
            tree.step()
            self._report()

    def _set_incumbent_cost(self, cost: float) -> None:
        """The tree only checks that an incumbent exists, so an empty array is stored for it."""
        if np.isfinite(cost):
            self._progress.point, self._progress.value = np.zeros(0), cost

    def _find_dispatch(self, point: Floats, box: Box) -> None:
        columns, best = self._relaxation.columns, self._progress.value
        has_curves = any(side.costs.curves for side in columns.outputs)
        limits = [box[side.power] for side in columns.outputs] if has_curves else None
        found = dispatch_from_relaxation(columns, point, self._progress.budget, limits)
        if found is not None and found.cost + _MIN_IMPROVEMENT * abs(found.cost) < best:
            self._set_incumbent_cost(found.cost)
            self._report(found)

    def _report(self, dispatch: Dispatch | None = None) -> None:
        progress = self._progress
        stage = "branch" if progress.nodes > 1 else "tighten"
        self._listener(stage, Bound(progress.bound, progress.rigorous), dispatch)


class _Progress(Progress):
    @property
    def cutoff(self) -> float:
        """A lower cutoff strengthens OBBT, so it is barely above the bound that closes the gap."""
        return np.inf if self.point is None else self.value - _CUTOFF_SHARE * self.tolerance


@dataclass(frozen=True)
class _ColumnProblem(Problem):
    """The linear rows over the columns, for FBBT. The node solver handles the nonlinear part."""

    splittable: Sequence[int] = ()

    @property
    def nonlinear(self) -> Mask:
        return np.isin(np.arange(self.variable_count), self.splittable)


def _column_problem(relaxation: GridRelaxation) -> Problem:
    columns, rows = relaxation.columns, relaxation.rows
    cost = _polynomials(Rows.at_least(relaxation.cost[None, :], 0.0))
    curved = [side.power[list(side.costs.curves)] for side in columns.outputs]
    return _ColumnProblem(
        cost + Polynomials.constant(np.array([relaxation.constant])),
        _polynomials(rows),
        rows.sides,
        relaxation.box,
        integer=np.zeros(columns.count, bool),
        names=("",) * columns.count,
        splittable=np.concatenate(
            [columns.p_from, columns.q_from, columns.square, *curved]
        ).tolist(),
    )


def _polynomials(rows: Rows) -> Polynomials:
    table = rows.matrix.indices.astype(np.int64)[:, None]
    return Polynomials.from_terms(len(rows), rows.owners, table, rows.matrix.data)
