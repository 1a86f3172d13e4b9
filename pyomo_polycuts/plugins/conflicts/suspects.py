"""The rows that a quick proof of infeasibility uses: by FBBT, or by the LP relaxation.

They are only suspects. The proof may also rest on bounds and domains that other rows imply.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.backends.lp import LpStatus
from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.plugins.conflicts.deletion import delete_in_blocks
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.tightening.fbbt import propagated_box

#: The most trials by FBBT. A proof with many rows is not worth trimming further.
_MOST_TRIALS = 300
#: Each LP gets this share of the time that is left.
_LP_SHARE = 0.15
#: Suspects are widened by their neighbours up to this share of all rows.
_WIDEST = 0.5


def suspects(problem: Problem, count: int, budget: Budget) -> Iterator[Mask]:
    """Growing sets of the first ``count`` rows. The later rows define added variables."""
    problem = with_slack(problem, count, relative=True)
    if (used := _used_rows(problem, count, budget)) is None:
        return
    supports = problem.rows.supports(problem.variable_count)
    while 0 < (size := used[:count].sum()) <= max(_WIDEST * count, 1):
        yield used[:count]
        while used[:count].sum() < 2 * size:
            variables = used @ supports > 0
            variables[problem.links.table[variables[problem.links.results], :2]] = True
            if not (new := (supports @ variables > 0) & ~used).any():
                return
            used = used | new


def _used_rows(problem: Problem, count: int, budget: Budget) -> Mask | None:
    if (box := propagated_box(problem)) is None:
        return _used_by_fbbt(problem, count, budget)
    for own in (problem.box, box) if problem.nonlinear.any() else (problem.box,):
        lp = Relaxation(replace(problem, box=own), moments=False).lp
        if (solution := lp.solve(Share(budget, _LP_SHARE))).status is LpStatus.INFEASIBLE:
            return solution.multipliers[: len(problem.rows)] != 0
    return None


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
