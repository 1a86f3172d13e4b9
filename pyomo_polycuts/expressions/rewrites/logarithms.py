"""Splitting the logarithm of a product, which then needs no product at all."""

import math

from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.powers import as_power
from pyomo_polycuts.expressions.rewrites.protocol import Draft
from pyomo_polycuts.kernels.functions.log import Log


def split_logarithms(draft: Draft, terms: Terms) -> Terms:
    """log(c a**p b**q) = log c + p log a + q log b, for positive c, a and b."""
    result: Terms = {}
    for monomial, coefficient in terms.items():
        parts = _split(draft, monomial[0]) if len(monomial) == 1 else None
        for symbols, weight in (parts or {monomial: 1.0}).items():
            add_term(result, symbols, coefficient * weight)
    return result


def _split(draft: Draft, symbol: int) -> Terms | None:
    call = draft.call_of(symbol, Log)
    if call is None or len(argument := draft.terms_of(call.argument)) != 1:
        return None
    [(monomial, factor)] = argument.items()
    powers = [as_power(draft, part) for part in monomial]
    if len(powers) < 2 or factor <= 0 or not all(draft.is_positive(base) for base, _ in powers):
        return None
    parts: Terms = {(): math.log(factor)}
    for base, exponent in powers:
        add_term(parts, (draft.call(Log(), base),), exponent)
    return parts
