"""Implications as big-M rows, with an M for each of the other cases.

For g(x) <= c in one case, the row is g(x) <= c + sum of M[j] b[j] over the others, where M[j] is
the most by which g passes c on the box of case j. Without a usable M, the row gets a slack s with
s b = 0, on which the tree branches.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.plugins.extraction.statement import Row
from pyomo_polycuts.plugins.logic.cases import LARGEST_M, Case, moving_sides
from pyomo_polycuts.plugins.logic.implications import Implication, Logic, between, unless_negative
from pyomo_polycuts.plugins.logic.perspective import convex_rows, perspective
from pyomo_polycuts.plugins.logic.probing import Probing

#: An M is rounded to this many decimals, which is within the slack of a row of several terms.
_DECIMALS = 9
#: Several M take the place of one only if they differ by this share of the largest.
_LEAST_SPREAD = 0.5


def big_m_rows(logic: Logic, probing: Probing, own: Case, others: list[Case]) -> Iterator[Row]:
    """The rows of one case. The weights of all the cases add up to 1."""
    if not own.rows:
        return
    graph, columns = probing.graph_of(own.rows)
    ranges = [graph.outputs.ranges(graph.ranges(case.box[columns])) for case in others]
    ends = np.array([[part.lower, part.upper] for part in ranges]).reshape(-1, 2, len(own.rows))
    owners, table, _ = graph.outputs.terms()
    has_slack = sums(owners, monomials.degrees(table) > 0, len(own.rows)) > 1
    convex = convex_rows(graph, own.rows, own.box[columns]) if others else []
    off = reduce(Box.__or__, [case.box for case in others]) if convex else own.box
    for k, each in enumerate(own.rows):
        relation = perspective(each, probing, off) if k in convex else None
        if relation is not None:
            yield Row(relation, each.source)
            continue
        sides, weights = (each.lower, each.upper), [case.weight for case in others]
        lower, upper = (
            _moves(ends[:, j, k], sides[j], sign, has_slack[k]) for j, sign in enumerate((-1, 1))
        )
        if len(others) > 1 and all(map(_are_alike, (lower, upper))):
            weights = [1 - own.weight]
            lower = None if lower is None else lower.min(keepdims=True)
            upper = None if upper is None else upper.max(keepdims=True)
        for relation in moving_sides(each.body, sides, weights, lower, upper):
            yield Row(relation, each.source)
        left = each.lower if lower is None else -np.inf, each.upper if upper is None else np.inf
        if np.isfinite(left).any():
            yield from _with_slack(logic, each, *left)


def _moves(ends: Floats, side: float, outwards: int, has_slack: bool) -> Floats | None:
    """How far a side must move to reach each of these ends. None if there is no usable M."""
    if np.isinf(side) or not (outwards * (ends - side) <= LARGEST_M).all():
        return None
    moves = np.clip(ends - side + outwards * ROUNDING * abs(side), -LARGEST_M, LARGEST_M)
    return moves.round(_DECIMALS) if has_slack else moves


def _are_alike(moves: Floats | None) -> bool:
    return moves is None or bool(np.ptp(moves) <= _LEAST_SPREAD * np.abs(moves).max())


def _with_slack(logic: Logic, each: Implication, lower: float, upper: float) -> Iterator[Row]:
    misses = [
        (sign, each.body - side) for sign, side in ((-1, lower), (1, upper)) if np.isfinite(side)
    ]
    needed = sum(unless_negative(sign * miss, miss) for sign, miss in misses)
    slack = logic.new_variable(each.source, (1 - each.guard) * needed)
    slack.bounds = -np.inf if lower > -np.inf else 0, np.inf if upper < np.inf else 0
    yield Row(between(lower, each.body - slack, upper), each.source)
    yield Row(between(0, slack * each.guard, 0), each.source)
