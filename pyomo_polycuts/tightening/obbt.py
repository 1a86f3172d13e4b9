"""Optimisation-based bound tightening (OBBT): minimising and maximising variables over the LP."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import infeasibility_bound, safe_bound
from pyomo_polycuts.tightening.parallel_obbt import in_parallel

#: The work limit of a thorough pass.
THOROUGH_WORK = 10_000
#: A pass ends early when it has used this share of its work since it last took the second share
#: off a range.
_PATIENCE, _GAIN = 0.15, 0.05


def obbt(
    relaxation: Relaxation, cutoff: float, budget: Budget, work: float = THOROUGH_WORK
) -> tuple[Box | None, bool]:
    """A box with all feasible points of objective at most ``cutoff``; None if there are none.

    The second result says whether that is rigorous. The LP is left as it was, but for its basis.
    """
    lp, problem = relaxation.lp, relaxation.problem
    cost, box, row_count = lp.cost, lp.box, len(lp.rows)
    if np.isfinite(cutoff):
        lp.add_rows(Rows.at_least(-cost[None, :], -cutoff).cleaned(box))
    wanted = np.zeros(len(box), bool)
    # OBBT seldom fixes a binary variable, and is worth its time only if there are moment blocks.
    skipped = relaxation.scaling.binary & (not relaxation.lifting.blocks)
    wanted[1 : 1 + problem.variable_count] = ~skipped & (
        problem.nonlinear | problem.integer | ~problem.box.bounded
    )
    ranks = 1.0 + np.bincount(relaxation.lifting.factors[1:].ravel(), minlength=len(box))
    ranks[1 + problem.links.arguments] += 2
    pending = np.tile(wanted & (box.width > 0), (2, 1))
    feasible, rigorous = in_parallel(_tighten_columns, lp, pending, ranks, budget, work)
    scaled = lp.box[1 : 1 + problem.variable_count]
    lp.remove_rows(np.arange(len(lp.rows)) >= row_count)
    lp.set_box(box)
    lp.set_cost(cost)
    narrowed = problem.box & relaxation.scaling.original_box(scaled) if feasible else None
    problem.known.check_boxes("Bound tightening", problem.box, [narrowed], cutoff)
    return narrowed, rigorous


def _tighten_columns(
    lp: LinearProgram, pending: Mask, ranks: Floats, budget: Budget, work: float
) -> tuple[bool, bool]:
    """Narrow the LP's box at the lower (row 0) and upper (row 1) ends that ``pending`` marks.

    The columns of highest rank come first.
    """
    rigorous = True
    last_work, last_gain = lp.work + work, lp.work
    while pending.any() and not budget.expired:
        if lp.work > min(last_work, last_gain + _PATIENCE * work):
            break
        end, column = np.unravel_index((pending * ranks).argmax(), pending.shape)
        pending[end, column] = False
        direction = np.zeros(len(lp.box))
        direction[column] = 1 - 2 * end
        lp.set_cost(direction)
        solution = lp.solve(budget)
        if solution.status is LpStatus.INFEASIBLE:
            proof = infeasibility_bound(lp.rows, lp.box, solution.multipliers)
            return proof.value < np.inf, rigorous and proof.rigorous
        if solution.status is not LpStatus.OPTIMAL:
            continue
        bound = safe_bound(direction, lp.rows, lp.box, solution.multipliers)
        # Rows are ends: the lower bounds, and the upper bounds negated.
        ends = np.array([lp.box.lower, -lp.box.upper])
        if bound.value > ends[end, column]:
            if not bound.value - ends[end, column] < _GAIN * lp.box.width[column]:
                last_gain = lp.work
            ends[end, column] = min(bound.value, -ends[1 - end, column])
            lp.set_box(Box(ends[0], -ends[1]))
            rigorous &= bound.rigorous
        pending &= np.array([solution.point, -solution.point]) > ends + 1e-6
    return True, rigorous
