"""The perspective of a convex row whose variables have fixed values where its guard is 0.

With those values a, and s = (1 - e) b + e, the row g(x) <= c becomes
s g(a + (x - a) / s) - e g(a) (1 - b) <= c b. That is exact at b = 0 and b = 1, and convex.
"""

from typing import Any

import numpy as np
from pyomo.core.expr import replace_expressions

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.plugins.extraction.nodes import unfixed_variables
from pyomo_polycuts.plugins.logic.implications import Implication, between
from pyomo_polycuts.plugins.logic.probing import Probing

_EPSILON = 1e-4


def convex_rows(graph: Graph, rows: list[Implication], box: Box) -> list[int]:
    """The inequalities that are sums of linear terms and of functions of linear forms, with at
    least one function, and each curved so that the row is convex on the box."""
    if not len(graph.calls):
        return []
    count, calls = graph.variable_count, graph.calls
    has_nodes = graph.nodes.supports(count + len(graph.nodes))[:, count:].sum(axis=1) > 0
    is_linear = np.append(np.ones(count, bool), (graph.nodes.degrees == 1) & ~has_nodes)
    curvatures = np.zeros(len(is_linear) + 1)
    curvatures[calls.results] = calls.curvatures(graph.ranges(box)) * is_linear[calls.arguments]
    owners, table, values = graph.outputs.terms()
    signs = np.array([1.0 * np.isfinite(each.upper) - np.isfinite(each.lower) for each in rows])
    is_single = monomials.degrees(table) < 2
    is_convex = is_single & (signs[owners] * values * curvatures[table[:, 0]] > 0)
    is_other = ~is_convex & ~(is_single & np.append(is_linear, True)[table[:, 0]])
    return sorted(set(owners[is_convex].tolist()) - set(owners[is_other].tolist()))


def perspective(each: Implication, probing: Probing, off: Box, value: float) -> Any | None:
    """``value`` is the body's on the box ``off``. None if that does not fix the row's variables."""
    variables = list(unfixed_variables(each.body))
    rests = off[[probing.place(variable) for variable in variables]]
    if rests.width.any() or not np.isfinite(value):
        return None
    guard, scale = each.guard, (1 - _EPSILON) * each.guard + _EPSILON
    pairs = zip(variables, rests.lower.tolist(), strict=True)
    moved = replace_expressions(each.body, {id(x): a + (x - a) / scale for x, a in pairs})
    side, sides = (each.upper, (None, 0)) if np.isfinite(each.upper) else (each.lower, (0, None))
    return between(
        sides[0], scale * moved - _EPSILON * round(value, 9) * (1 - guard) - side * guard, sides[1]
    )
