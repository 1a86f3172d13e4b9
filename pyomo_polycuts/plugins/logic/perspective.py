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
from pyomo_polycuts.plugins.logic.implications import Implication, between
from pyomo_polycuts.plugins.logic.probing import Probing

_EPSILON = 1e-4
#: At b = 0 the terms must cancel. The rounding of larger ones could pass the row's slack.
_LARGEST = 1e4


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


def perspective(each: Implication, probing: Probing, off: Box) -> Any | None:
    """None unless the box ``off`` fixes the row's variables, with terms of moderate size."""
    graph, columns = probing.graph_of([each])
    rests, variables = off[columns], [probing.variables[j] for j in columns]
    if (rests.lower != rests.upper).any():
        return None
    symbols = graph.symbols(rests.lower)
    if not (np.append(np.abs(symbols), abs(graph.outputs)(np.abs(symbols))) <= _LARGEST).all():
        return None
    value = float(graph.outputs(symbols)[0])
    guard, scale = each.guard, (1 - _EPSILON) * each.guard + _EPSILON
    pairs = zip(variables, rests.lower.tolist(), strict=True)
    moved = replace_expressions(each.body, {id(x): a + (x - a) / scale for x, a in pairs})
    side, sides = (each.upper, (None, 0)) if np.isfinite(each.upper) else (each.lower, (0, None))
    return between(
        sides[0], scale * moved - _EPSILON * value * (1 - guard) - side * guard, sides[1]
    )
