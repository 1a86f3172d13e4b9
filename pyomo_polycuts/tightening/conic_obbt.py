"""Optimisation-based bound tightening (OBBT) over a part of a conic program."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask
from pyomo_polycuts.algebra.cones import Cones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.conic.program import SEMIDEFINITE, ConicProgram, repaired
from pyomo_polycuts.relaxation.safe_bounds import safe_bound

#: A range is needed to this share of its width. Later iterations would add only digits.
_ACCURACY = 5e-3
#: A solve that is this long is in numerical trouble.
_MOST_ITERATIONS = 40
#: A bound is not optimised if a known point lies within this share of the range from it.
_NEAR = 0.05


@dataclass(frozen=True, eq=False)
class ObbtProblem:
    """An OBBT subproblem: minimise and maximise a column over a program, ignoring its cost."""

    program: ConicProgram
    column: int
    #: The bounding box of the program's known, approximately feasible points.
    reached: Box
    #: False if the program's rows rest on a tolerance.
    rigorous: bool = True


@dataclass(frozen=True, eq=False)
class Range:
    """The bounds that an OBBT subproblem gives. If they cross, the program is infeasible."""

    lower: float
    upper: float
    rigorous: bool
    #: ``reached`` extended by the solutions found here, and the number of solves.
    reached: Box
    solves: int


def solve_obbt(subproblem: ObbtProblem, budget: Budget) -> Range:
    """Each end is the safe bound of a solve, or stays as it was if the time is up."""
    program, column, rigorous, solves = (
        subproblem.program,
        subproblem.column,
        subproblem.rigorous,
        0,
    )
    # The lower end, and the upper end negated. ``reached`` has a row of each kind.
    ends = [program.box.lower[column], -program.box.upper[column]]
    reached, width = np.array([subproblem.reached.lower, -subproblem.reached.upper]), -sum(ends)
    for end in (0, 1):
        is_reached = reached[end, column] - ends[end] <= _NEAR * width < np.inf
        if budget.expired or is_reached or sum(ends) > 0:
            continue
        direction = np.zeros(len(program.box))
        direction[column] = 1 - 2 * end
        aimed = replace(program, cost=direction, constant=0.0)
        solution = aimed.solve(_loose_settings(width), budget)
        bound, solves = aimed.proven(solution), solves + 1
        reached = np.minimum(reached, [solution.point, -solution.point])
        if bound.value > ends[end]:
            ends[end], rigorous = bound.value, rigorous and bound.rigorous
    return Range(ends[0], -ends[1], rigorous, Box(reached[0], -reached[1]), solves)


def _loose_settings(width: float) -> dict[str, object]:
    """The solver's settings for a range of this width. Its residuals count towards the error."""
    gap = _ACCURACY * min(width, 1.0)
    tolerances = {"tol_gap_abs": gap, "tol_gap_rel": gap, "tol_feas": gap / 100}
    return SEMIDEFINITE | tolerances | {"max_iter": _MOST_ITERATIONS}


def windowed(
    subproblem: ObbtProblem, window: Mask, dual: tuple[Rows, Floats], cutoff: float
) -> ObbtProblem:
    """The subproblem over the rows and cones within a window of columns, and below a cutoff.

    The rest of the program enters through its duals. ``dual`` has rows that hold at all points
    of interest, with multipliers. Those that leave the window sum to a row d'y >= e. With the
    columns outside at their cheapest, a cost of at most ``cutoff`` then limits (c - d)'y inside.
    """
    program, outside = subproblem.program, (~window).astype(float)
    kept = abs(program.rows.matrix) @ outside == 0
    limit, rigorous = _cost_limit(program, window, dual, cutoff)
    rows = Rows.stack([program.rows[kept], limit])
    cones = [_within(part, window) for part in program.cones if len(part)]
    inner = ConicProgram(
        np.zeros(np.count_nonzero(window)),
        0.0,
        replace(rows, matrix=rows.matrix[:, window]),
        [part for part in cones if len(part)],
        program.box[window],
        program.implied[window],
    )
    return ObbtProblem(
        inner, int(window[: subproblem.column].sum()), subproblem.reached[window], rigorous
    )


def _cost_limit(
    program: ConicProgram, window: Mask, dual: tuple[Rows, Floats], cutoff: float
) -> tuple[Rows, bool]:
    """The row, if any, that the cutoff puts on the window, and whether it is rigorous."""
    (rows, multipliers), box = dual, program.box
    leaving = abs(rows.matrix) @ (~window).astype(float) > 0
    rows, multipliers = rows[leaving], multipliers[leaving]
    priced = np.where(window, rows.matrix.T @ multipliers, program.cost)
    rest = safe_bound(priced, rows, box, repaired(priced, rows, box, multipliers))
    inner = program.cost - priced
    sizes = abs(cutoff) + abs(program.constant) + abs(rest.value)
    room = cutoff - program.constant - rest.value
    room += ROUNDING * (sizes + float(np.abs(inner) @ box.finite_magnitude))
    if not np.isfinite(room):
        return Rows.none(len(box)), True
    return Rows.at_least(-inner[None, :], -room).cleaned(box), rest.rigorous


def _within(cones: Cones, window: Mask) -> Cones:
    """The cones that use no other columns than those of the window, over these columns."""
    reach = abs(cones.matrix) @ (~window).astype(float)
    chosen = cones[reach.reshape(len(cones), -1).sum(axis=1) == 0]
    return replace(chosen, matrix=csr_array(chosen.matrix[:, window]))
