"""The rewrites in the order of their use, and the pass that applies some to a whole graph."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.expressions.builder import Terms, add_term, as_terms
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.rewrites.entropy import join_entropy
from pyomo_polycuts.expressions.rewrites.logarithms import split_logarithms
from pyomo_polycuts.expressions.rewrites.perspectives import find_perspectives
from pyomo_polycuts.expressions.rewrites.powers import merge_powers
from pyomo_polycuts.expressions.rewrites.protocol import Draft, Rewrite
from pyomo_polycuts.expressions.rewrites.quotients import gather_quotients
from pyomo_polycuts.expressions.rewrites.signs import drop_signs
from pyomo_polycuts.expressions.written import WrittenModel

#: Each group takes one pass. Perspectives must be found before their quotients are rearranged.
REWRITES: tuple[tuple[Rewrite, ...], ...] = (
    (drop_signs, find_perspectives),
    (join_entropy, split_logarithms, merge_powers, gather_quotients),
)


def rewritten(model: WrittenModel) -> WrittenModel:
    """The same model in other terms. Calls that are no longer used stay, for their domains."""
    for group in REWRITES:
        model = replace(model, graph=_applied(group, model))
    return model


def _applied(rewrites: tuple[Rewrite, ...], model: WrittenModel) -> Graph:
    graph, count, lower = model.graph, len(model.box), model.ranges.lower.tolist()
    draft, calls, nodes = Draft(count), graph.calls.calls, as_terms(graph.nodes)
    draft.lower = dict(enumerate(lower[:count]))
    symbols = {j: j for j in range(PAD, count)}

    def converted(terms: Terms) -> Terms:
        new: Terms = {}
        for monomial, coefficient in terms.items():
            add_term(new, tuple(symbols[symbol] for symbol in monomial), coefficient)
        for rewrite in rewrites if any(m and m[-1] >= count for m in new) else ():
            new = rewrite(draft, new)
        return new

    ends = np.searchsorted(graph.first_users, np.arange(len(graph.outputs) + 1)) + count
    for row, output in enumerate(as_terms(graph.outputs)):
        for old in range(ends[row], ends[row + 1]):
            if call := calls.get(old):
                argument, scale = symbols[call.argument], symbols[call.scale]
                symbols[old] = draft.call(call.function, argument, call.parameter, scale)
            else:
                symbols[old] = draft.symbol_for(converted(nodes[old - count]))
            draft.lower.setdefault(symbols[old], lower[old])
        draft.add_output(converted(output))
    signs = tuple((symbols[symbol], sign) for symbol, sign in graph.signs)
    return replace(draft.graph(graph.describe), signs=signs)
