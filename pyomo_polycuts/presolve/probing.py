"""Probing: propagating each value of a binary variable in turn."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.structure.on_off import two_variable_rows
from pyomo_polycuts.tightening.fbbt import Propagator

#: With fewer binaries, branching finds the same as quickly.
_FEWEST = 8
#: The most binaries that are probed, and the most terms that they may visit together.
_MOST_PROBES, _MOST_TERMS = 600, 1e7
#: Probing ends after this many binaries in a row that told nothing.
_PATIENCE = 40
#: An implication becomes a row if it takes this share off a range. Each binary gives only a few.
_LEAST_GAIN, _ROWS_PER_PROBE = 0.3, 2
#: So many rows are added at most, and this share of the problem's more, since each slows the LP.
_FREE_ROWS, _ROW_SHARE = 20, 0.1
#: Implied bounds give way by this share of the range, so that points do not rest on them.
_ROOM = 1e-9

#: A binary, a variable, the sign that makes an end of it an upper one, and that end's two values.
_Implication = tuple[int, int, float, Floats]


class Probe:
    """Fix a binary if one value fails. Keep the bounds that hold for both values.

    Where a value narrows a nonlinear variable x, add x <= u0 + (u1 - u0) b, or its like from below.
    """

    name = "probing"
    keeps_meaning = True
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        if np.count_nonzero(problem.integer) < _FEWEST:
            return None
        uses = problem.rows.supports(problem.variable_count).sum(axis=0) * problem.binary
        watched = problem.nonlinear & ~problem.binary
        if np.count_nonzero(uses) < _FEWEST or not watched.any():
            return None
        propagator = Propagator(problem)
        box = start = propagator.tighten(problem.box)
        if box is None or start is None:
            return None
        implications, idle = list[_Implication](), 0
        for j in largest(uses, _MOST_PROBES, 0).tolist():
            if idle > _PATIENCE or propagator.terms_visited > _MOST_TERMS:
                break
            if box.width[j] == 0:
                continue
            off, on = (
                propagator.tighten(box.with_range(j, v, v), changed=np.array([j])) for v in (0, 1)
            )
            if off is None or on is None:
                if off is on:
                    return None
                box, idle = off or on or box, 0
                continue
            hull = off | on
            found = _implications(
                j, off, on, np.flatnonzero(watched & hull.bounded & (hull.width > 1e-6))
            )
            idle = 0 if found or hull.is_much_smaller(box, _LEAST_GAIN) else idle + 1
            box, implications = hull, implications + found
        gained = (box.width < (1 - 1e-3) * start.width) | (box.bounded != start.bounded)
        if not gained.any() and not implications:
            return None
        reduced = replace(problem, box=box.where(gained, problem.box))
        return Reduced.in_place(_with_new_rows(reduced, implications))


def _implications(j: int, off: Box, on: Box, variables: Ints) -> list[_Implication]:
    first, second = off[variables], on[variables]
    ends = np.array([np.append(box.upper, -box.lower) for box in (first, second)])
    widths = np.tile(
        np.maximum(first.upper, second.upper) - np.minimum(first.lower, second.lower), 2
    )
    return [
        (j, int(variables[k % len(variables)]), 1.0 if k < len(variables) else -1.0, ends[:, k])
        for k in largest(np.abs(ends[0] - ends[1]) / widths, _ROWS_PER_PROBE, _LEAST_GAIN).tolist()
    ]


def _with_new_rows(problem: Problem, implications: list[_Implication]) -> Problem:
    """An implication is left out if a row in its two variables says nearly as much."""
    rows, pairs, slopes = two_variable_rows(problem)
    stated: dict[tuple[int, int, float], list[float]] = {}
    for row, pair, slope in zip(rows.tolist(), pairs.tolist(), slopes.tolist(), strict=True):
        for side, sign in ((problem.sides.upper[row], 1.0), (problem.sides.lower[row], -1.0)):
            for x, b in ((0, 1), (1, 0)) if np.isfinite(side) else ():
                key = (pair[b], pair[x], sign * np.sign(slope[x]))
                stated.setdefault(key, []).append(abs(slope[b] / slope[x]))
    bodies, uppers = list[dict[tuple[int, ...], float]](), []
    for b, x, sign, (off, on) in implications:
        if not any(0.99 < size / abs(on - off) < 1.01 for size in stated.get((b, x, sign), ())):
            bodies.append({(x,): sign, (b,): off - on})
            uppers.append(off + (ROUNDING + _ROOM) * (abs(off) + abs(on)))
    most = _FREE_ROWS + int(_ROW_SHARE * len(problem.rows))
    bodies, uppers = bodies[:most], uppers[:most]
    sides = Box(np.full(len(uppers), -np.inf), np.array(uppers))
    return problem.with_rows(Polynomials.from_dicts(bodies), sides) if bodies else problem
