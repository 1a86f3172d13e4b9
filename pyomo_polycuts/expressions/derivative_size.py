"""Whether the derivatives of a graph can be built in reasonable time."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.expressions.graph import Graph

#: Past this many terms, or this many levels of calls, the derivatives take too long to build.
_MOST_TERMS, _DEEPEST = 12_000, 20
_MOST_HESSIAN_TERMS = 60_000
#: The time to colour a dense block of the Hessian grows with the cube of its size.
_LARGEST_BLOCK = 160


def is_quick_to_differentiate(graph: Graph, patience: float = 1.0) -> bool:
    """Whether the graph is within this multiple of the limits on its size."""
    if (
        graph.term_count > patience * _MOST_TERMS
        or graph.depths.max(initial=0) >= patience * _DEEPEST
    ):
        return False
    most_terms = patience * _MOST_HESSIAN_TERMS
    if graph.term_count * graph.variable_count**2 <= most_terms:
        return True
    sizes = _hessian_blocks(graph)
    return bool(sizes @ sizes <= most_terms and sizes.max(initial=0) <= _LARGEST_BLOCK)


def _hessian_blocks(graph: Graph) -> Floats:
    """For each call and each product, the most variables that it can depend on."""
    counts = np.append(np.ones(graph.variable_count), np.zeros(len(graph.nodes) + 1))
    for symbols, nodes, calls in graph.levels:
        counts[symbols] = np.minimum(nodes.supports(len(counts)) @ counts, graph.variable_count)
        counts[calls.results] = counts[calls.table[:, 1:]].sum(axis=1)
    table = monomials.stack([graph.nodes.table, graph.outputs.table])
    table = np.where(monomials.repeats(table), PAD, table)[monomials.degrees(table) > 1]
    return np.append(counts[graph.calls.results], counts[table].sum(axis=1))
