"""Dropping what only a negative argument needs, where the argument cannot be negative."""

from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.protocol import Draft
from pyomo_polycuts.kernels.functions.absolute import Abs
from pyomo_polycuts.kernels.functions.jumps import IsNegative, Parity


def drop_signs(draft: Draft, terms: Terms) -> Terms:
    """|x| = x, and x**y has no sign."""
    result: Terms = {}
    for monomial, coefficient in terms.items():
        symbols = (_plain(draft, symbol) for symbol in monomial if not _is_one(draft, symbol))
        add_term(result, tuple(symbols), coefficient)
    return result


def _plain(draft: Draft, symbol: int) -> int:
    call = draft.call_of(symbol, Abs)
    return call.argument if call and draft.is_never_negative(call.argument) else symbol


def _is_one(draft: Draft, symbol: int) -> bool:
    if (call := draft.call_of(symbol, Parity)) is None:
        return False
    tests = (
        draft.call_of(s, IsNegative) for monomial in draft.terms_of(call.argument) for s in monomial
    )
    return any(test and draft.is_never_negative(test.argument) for test in tests)
