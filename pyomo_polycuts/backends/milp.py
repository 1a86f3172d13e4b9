"""Mixed-integer linear programs by HiGHS. Its bounds rest on its tolerances."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import partial

import highspy
import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.backends.highs_threads import MilpRunner
from pyomo_polycuts.backends.lp import append_rows
from pyomo_polycuts.budget import Budget

_Status = highspy.HighsModelStatus
_WITH_BOUND = (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
#: HiGHS takes a coefficient up to this size for zero, and accepts no smaller limit.
_SMALLEST = 1e-12
#: This rule of HiGHS's presolve has cut off the optimum of a MILP with McCormick rows.
_DUAL_FIXING_PROBING = 1 << 20
_NO_SUB_MILPS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_LEAN = _NO_SUB_MILPS | {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
}


class Style(Enum):
    """HiGHS's options for each use."""

    #: All its defaults.
    FULL = dict[str, object]()
    #: For bounds, when good points come from elsewhere.
    PROVING = _LEAN | {
        "mip_heuristic_run_feasibility_jump": False,
        "mip_pscost_minreliable": 3,
        "mip_pool_soft_limit": 300,
    }
    #: For points, with few cuts and no strong branching.
    SEEKING = _LEAN | {
        "mip_allow_restart": False,
        "mip_detect_symmetry": False,
        "mip_pscost_minreliable": 0,
        "mip_pool_soft_limit": 1,
    }
    #: Without sub-MILPs, restarts and strong branching, which no node count sees.
    PLAIN = _NO_SUB_MILPS | {
        "mip_heuristic_effort": 0.0,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_allow_restart": False,
        "mip_allow_cut_separation_at_nodes": False,
        "mip_pscost_minreliable": 0,
    }


#: HiGHS reports no iterations while it runs, so work is judged by its callbacks. These are the work
#: of one, for each term of the rows, before and after the first branching, and that of the start.
_ROOT_WORK, _NODE_WORK, _STARTING_WORK = 3.5e-3, 3e-4, 1e-3
#: At the end, each simplex iteration adds this much for each row.
_ITERATION_WORK = 1e-5
#: Even the smallest program counts as having this many terms.
_LEAST_TERMS = 1000


@dataclass(frozen=True)
class MilpSolution:
    """``bound`` is the dual bound, infinite if HiGHS found the program infeasible.

    ``points`` are the improving solutions, the best last. ``complete`` means the gap was closed.
    """

    bound: float
    points: list[Floats]
    nodes: int
    complete: bool
    work: float = 0.0


@dataclass(frozen=True)
class MilpLimits:
    """Solutions worse than ``cutoff`` are not sought, and a bound past it means nothing."""

    rel_gap: float = 1e-4
    abs_gap: float = 1e-6
    nodes: int = 2**31 - 1
    style: Style = Style.FULL
    work: float = np.inf
    cutoff: float = np.inf


#: Told the dual bound, the nodes and the work as the search goes on, and each improving point.
Watcher = Callable[[float, int, float, Floats | None], None]


def solve_milp(
    milp: Milp,
    budget: Budget,
    limits: MilpLimits,
    offers: list[Floats] | None = None,
    watcher: Watcher | None = None,
) -> MilpSolution:
    """The rows must be well scaled. ``offers`` has known solutions, and may gain more."""
    cost, rows, box, integer = milp.cost, milp.rows, milp.box, milp.integer
    fixed = box.width == 0
    movable = np.where(fixed, 0.0, cost)
    unit = 2.0 ** np.round(np.log2(np.abs(movable).max() or 1.0))
    unit = min(unit, 1.0) if unit < 1e6 else unit / 1e6
    highs = _configured(limits, unit, budget)
    columns = np.arange(len(box), dtype=np.int32)
    highs.addVars(len(box), box.lower, box.upper)
    highs.changeColsCost(len(box), columns, movable / unit)
    # As the cost of a fixed column, a constant past 1e20 would be lost.
    highs.changeObjectiveOffset(float(cost[fixed] @ box.lower[fixed] / unit))
    highs.changeColsIntegrality(len(box), columns, integer.astype(np.uint8))
    # A term that HiGHS would drop need not be small, if its column's range is wide.
    append_rows(highs, rows.without(np.abs(rows.matrix.data) <= _SMALLEST, box))
    if offers:
        highs.setSolution(len(box), columns, offers.pop())
    runner = MilpRunner(highs, budget)
    course = _Course(
        highs, unit, budget, limits.work, watcher and runner.in_callers_thread(watcher)
    )
    if offers is not None:
        highs.cbMipUserSolution.subscribe(partial(_hand_over, offers))
    runner.run()
    status, info, points = highs.getModelStatus(), highs.getInfo(), course.points
    if highs.getSolution().value_valid:
        last = np.array(highs.getSolution().col_value)
        if not points or not np.array_equal(last, points[-1]):
            points.append(last)
    bound = info.mip_dual_bound * unit if status in _WITH_BOUND else -np.inf
    if not integer.any():
        bound = info.objective_function_value * unit if status == _Status.kOptimal else -np.inf
    infeasible = status == _Status.kInfeasible
    complete = infeasible or status == _Status.kOptimal
    nodes = max(0, info.mip_node_count)
    work = course.work + _ITERATION_WORK * max(0, info.simplex_iteration_count) * (len(rows) + 300)
    return MilpSolution(np.inf if infeasible else bound, points, nodes, complete, work)


def _hand_over(offers: list[Floats], event: highspy.HighsCallbackEvent) -> None:
    if offers:
        event.data_in.setSolution(offers[-1])
        offers.clear()


def _configured(limits: MilpLimits, unit: float, budget: Budget) -> highspy.Highs:
    """An empty solver, for a cost that is divided by ``unit``."""
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "parallel": "off",
        "time_limit": budget.remaining,
        "mip_rel_gap": limits.rel_gap,
        "mip_abs_gap": limits.abs_gap / unit,
        "mip_max_nodes": limits.nodes,
        "presolve_rule_off": _DUAL_FIXING_PROBING,
        "objective_bound": limits.cutoff / unit,
        "mip_feasibility_tolerance": 1e-7,
        "small_matrix_value": _SMALLEST,
    }
    for name, value in (options | limits.style.value).items():
        highs.setOptionValue(name, value)
    return highs


class _Course:
    """Follows a run: collects its points, counts its work, and stops it at the limits."""

    def __init__(
        self,
        highs: highspy.Highs,
        unit: float,
        budget: Budget,
        work: float,
        watcher: Watcher | None,
    ) -> None:
        self._unit, self._budget, self._watcher = unit, budget, watcher
        self._terms = _LEAST_TERMS + highs.getNumNz()
        self.points: list[Floats] = []
        self.work = _STARTING_WORK * self._terms
        self._last_work = self.work + work
        highs.cbMipImprovingSolution.subscribe(self._on_point)
        highs.cbMipInterrupt.subscribe(self._on_pause)

    def _on_point(self, event: highspy.HighsCallbackEvent) -> None:
        self.points.append(np.array(event.data_out.mip_solution))
        if self._watcher is not None:
            self._watcher(-np.inf, event.data_out.mip_node_count, self.work, self.points[-1])

    def _on_pause(self, event: highspy.HighsCallbackEvent) -> None:
        nodes = event.data_out.mip_node_count
        self.work += self._terms * (_NODE_WORK if nodes else _ROOT_WORK)
        if self._watcher is not None:
            self._watcher(event.data_out.mip_dual_bound * self._unit, nodes, self.work, None)
        event.interrupt(self._budget.expired or self.work > self._last_work)
