"""The rewrites and implied rows in the order of their use, and the passes that apply them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.composites import JoinComposites
from pyomo_polycuts.expressions.rewrites.entropy import join_entropy
from pyomo_polycuts.expressions.rewrites.jumps import jump_rows
from pyomo_polycuts.expressions.rewrites.log_sum_exp import log_sum_exp_rows
from pyomo_polycuts.expressions.rewrites.logarithms import split_logarithms
from pyomo_polycuts.expressions.rewrites.perspectives import find_perspectives
from pyomo_polycuts.expressions.rewrites.powers import merge_powers, restore_powers
from pyomo_polycuts.expressions.rewrites.protocol import Draft, Implication, Rewrite
from pyomo_polycuts.expressions.rewrites.quotients import gather_quotients
from pyomo_polycuts.expressions.rewrites.signomials import (
    geometric_mean_rows,
    geometric_program_rows,
    negative_power_rows,
)
from pyomo_polycuts.expressions.rewrites.signs import drop_signs, separate_whole_values
from pyomo_polycuts.expressions.written import WrittenModel

#: Each group takes one pass. Perspectives must be found before their quotients are rearranged.
REWRITES: tuple[tuple[Rewrite, ...], ...] = (
    (drop_signs, separate_whole_values, find_perspectives),
    (restore_powers, join_entropy, split_logarithms, merge_powers, gather_quotients),
)
IMPLICATIONS: tuple[Implication, ...] = (
    jump_rows,
    log_sum_exp_rows,
    geometric_mean_rows,
    negative_power_rows,
    geometric_program_rows,
)


def rewritten(model: WrittenModel) -> WrittenModel:
    """The same model in other terms, with implied rows after its own.

    Calls that are no longer used stay, for their domains.
    """
    for group in REWRITES:
        model = _applied(group, (), model)
    return _applied((JoinComposites(),), IMPLICATIONS, model)


def _applied(
    rewrites: Sequence[Rewrite], implications: Sequence[Implication], model: WrittenModel
) -> WrittenModel:
    draft, symbols = _redrafted(rewrites, model)
    needed = (
        draft.definitions.below(m for terms in draft.outputs for m in terms) if implications else []
    )
    rows = [row for implication in implications for row in implication(draft, needed)]
    if not rows and _is_unchanged(draft, model):
        return model
    for terms, _ in rows:
        draft.add_output(terms)
    limits = np.array([limit for _, limit in rows], float)
    graph = draft.graph(_Names(model.graph.describe, len(model.graph.outputs)))
    signs = tuple((symbols[symbol], sign) for symbol, sign in model.graph.signs)
    sides = Box.stack([model.sides, Box(np.full(len(rows), -np.inf), limits)])
    return replace(model, graph=replace(graph, signs=signs), sides=sides)


def _is_unchanged(draft: Draft, model: WrittenModel) -> bool:
    definitions, outputs = model.terms
    sums = {
        symbol: terms for symbol, terms in definitions.sums.items() if symbol not in draft.calls
    }
    return (draft.outputs, draft.calls, draft.sums) == (outputs, definitions.calls, sums)


def _redrafted(rewrites: Sequence[Rewrite], model: WrittenModel) -> tuple[Draft, dict[int, int]]:
    """The draft, and its symbol for each of the model's."""
    graph, count = model.graph, len(model.box)
    ranges = list(zip(model.ranges.lower.tolist(), model.ranges.upper.tolist(), strict=True))
    draft, (definitions, outputs) = Draft(model), model.terms
    draft.ranges = dict(enumerate(ranges[:count]))
    symbols = {j: j for j in range(PAD, count)}

    def converted(terms: Terms, is_output: bool) -> Terms:
        new: Terms = {}
        for monomial, coefficient in terms.items():
            add_term(new, tuple(symbols[symbol] for symbol in monomial), coefficient)
        draft.is_at_output = is_output
        for rewrite in rewrites if any(m and m[-1] >= count for m in new) else ():
            new = rewrite(draft, new)
        return new

    ends = np.searchsorted(graph.first_users, np.arange(len(graph.outputs) + 1)) + count
    for row, output in enumerate(outputs):
        for old in range(ends[row], ends[row + 1]):
            if call := definitions.calls.get(old):
                argument, scale = symbols[call.argument], symbols[call.scale]
                symbols[old] = draft.call(call.function, argument, call.parameter, scale)
            else:
                symbols[old] = draft.symbol_for(converted(definitions.sums[old], False))
            draft.ranges.setdefault(symbols[old], ranges[old])
        draft.add_output(converted(output, True))
    return draft, symbols


@dataclass(frozen=True)
class _Names:
    """Describes the model's own ``count`` outputs, and the implied rows after them."""

    describe: Callable[[int], str]
    count: int

    def __call__(self, row: int) -> str:
        return self.describe(row) if row < self.count else "A row that the model's functions imply"
