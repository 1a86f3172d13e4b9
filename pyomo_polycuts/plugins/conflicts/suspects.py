"""The rows that a quick proof of infeasibility uses: by FBBT, or by the LP relaxation.

Without such a proof, the rows that a local solve leaves violated take their place. All are only
suspects, so each set is followed by a wider one, with the rows that share its variables.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.backends.lp import LpStatus
from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.heuristics.local_search import local_solver
from pyomo_polycuts.plugins.conflicts.deletion import delete_in_blocks
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.tightening.fbbt import propagated_box

#: The most trials by FBBT. A proof with many rows is not worth trimming further.
_MOST_TRIALS = 300
#: Each LP and the local solve get this share of the time that is left.
_SHARE = 0.15
#: With fewer rows, a solve of the whole model is as quick as a local solve.
_MANY_ROWS = 100
_ITERATIONS, _VIOLATION = 200, 1e-4
#: A start that violates less than this share of the rows needs no local solve.
_FEW = 0.01
#: Suspects are widened by their neighbours up to this share of all rows.
_WIDEST = 0.5


def suspects(problem: Problem, count: int, start: Floats, budget: Budget) -> Iterator[Mask]:
    """Growing sets of the first ``count`` rows. The later rows define added variables."""
    problem = with_slack(problem, count, relative=True)
    if (used := _used_rows(problem, count, start, budget)) is None:
        return
    supports, links = problem.rows.supports(problem.variable_count), problem.links
    while used.any() and (size := used[:count].sum()) <= max(_WIDEST * count, 1):
        if size:
            yield used[:count]
        while used[:count].sum() < max(2 * size, 1):
            variables = used @ supports > 0
            variables[links.arguments[variables[links.results]]] = True
            if not (new := (supports @ variables > 0) & ~used).any():
                return
            used = used | new


def _used_rows(problem: Problem, count: int, start: Floats, budget: Budget) -> Mask | None:
    if (box := propagated_box(problem)) is None:
        return _used_by_fbbt(problem, count, budget)
    for own in (problem.box, box) if problem.nonlinear.any() else (problem.box,):
        lp = Relaxation(replace(problem, box=own), moments=False).lp
        if (solution := lp.solve(Share(budget, _SHARE))).status is LpStatus.INFEASIBLE:
            return solution.multipliers[: len(problem.rows)] != 0
    return _left_violated(replace(problem, box=box), start, budget) if count >= _MANY_ROWS else None


def _left_violated(problem: Problem, start: Floats, budget: Budget) -> Mask:
    """Where it finds no feasible point, Ipopt ends at one that violates few rows."""

    def violated(point: Floats) -> Mask:
        point = np.where(problem.integer, np.round(point), point)
        with np.errstate(over="ignore", invalid="ignore"):
            return tolerant(problem.sides, _VIOLATION).excess(problem.rows(point)) > 0

    if (marks := violated(start := problem.box.clip(start))).mean() < _FEW:
        return marks
    solver = local_solver(problem)
    return violated(solver.solve(start, problem.box, Share(budget, _SHARE), _ITERATIONS))


def _used_by_fbbt(problem: Problem, count: int, budget: Budget) -> Mask:
    used, trials = np.ones(len(problem.rows), bool), 0

    def try_without(block: list[int]) -> bool:
        nonlocal trials
        trials, used[block] = trials + 1, False
        used[block] = propagated_box(problem.with_only_rows(used)) is not None
        return not used[block[0]]

    delete_in_blocks(range(count), try_without, lambda: trials > _MOST_TRIALS or budget.expired)
    used[count:] = False
    return used
