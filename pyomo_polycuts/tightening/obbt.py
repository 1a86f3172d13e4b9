"""Optimisation-based bound tightening (OBBT): minimising and maximising variables over the LP."""

from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from operator import and_

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.backends.highs_mirror import active_states
from pyomo_polycuts.backends.simplex import lp_solver
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.lp.obbt import Obbt
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

#: The work limit of a thorough pass.
THOROUGH_WORK = 10_000
#: An LP with fewer rows is done before another thread has started.
_FEWEST_ROWS = 300
#: A thread's first solve is its slowest, so each gets at least this many columns.
_FEWEST_COLUMNS = 4


def obbt(
    relaxation: Relaxation, cutoff: float, budget: Budget, work: float = THOROUGH_WORK
) -> tuple[Box | None, bool]:
    """A box with all feasible points of objective at most ``cutoff``; None if there are none.

    The second result says whether that is rigorous. The work is added to that of the LP. Each of
    the budget's threads has a copy of the LP, and takes its turn of the columns in order of rank.
    """
    lp, problem, ranks = relaxation.lp, relaxation.problem, _ranks(relaxation)
    columns = np.argsort(-ranks, kind="stable")[: np.count_nonzero(ranks)]
    if not len(columns):
        return problem.box, True
    count = max(1, min(budget.threads, len(columns) // _FEWEST_COLUMNS))
    count = count if len(lp.rows) >= _FEWEST_ROWS else 1
    states = active_states(lp, lp.solve(budget).point)
    solvers = [
        lp_solver(lp.cost, lp.rows, lp.box, budget, len(lp.rows), lp.linear, lp)
        for _ in range(count)
    ]

    def run(thread: int) -> tuple[bool, bool]:
        solvers[thread].model.load_states(states)
        kernel, own = Obbt(solvers[thread]), columns[thread::count]
        np.asarray(kernel.priorities)[:, own] = ranks[own]
        return kernel.run(cutoff, work / count), kernel.rigorous

    with ThreadPoolExecutor(count) as pool:
        others = pool.map(run, range(1, count))
        feasible, rigorous = map(all, zip(run(0), *others, strict=True))
    lp.work += solvers[0].work
    bounds = reduce(and_, [box_of(solver.model.box) for solver in solvers])
    narrowed = relaxation.narrowed(problem.box, bounds) if feasible else None
    problem.known.check_boxes("OBBT", problem.box, [narrowed], cutoff)
    return narrowed, rigorous


def _ranks(relaxation: Relaxation) -> Floats:
    """By column: 0 if it is not to be tightened, and else more for each nonlinear term it is in."""
    problem, box = relaxation.problem, relaxation.lp.box
    # OBBT seldom fixes a binary variable, and is worth its time only if there are moment blocks.
    skipped = relaxation.scaling.binary & (not relaxation.lifting.blocks)
    wanted = np.zeros(len(box), bool)
    wanted[1 : 1 + problem.variable_count] = ~skipped & (
        problem.nonlinear | problem.integer | ~problem.box.bounded
    )
    ranks = 1.0 + np.bincount(relaxation.lifting.factors[1:].ravel(), minlength=len(box))
    ranks[1 + problem.links.arguments] += 2
    return ranks * (wanted & (box.width > 0))
