"""Multiplying out s g(v / s), which is how a hull reformulation writes a disjunct's constraint."""

from itertools import product

from pyomo_polycuts.algebra.links import Call
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.protocol import Draft
from pyomo_polycuts.expressions.sums import Monomial
from pyomo_polycuts.kernels.functions.power import Power
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal

#: Sums are opened this many levels down, and up to this many terms.
_DEEPEST, _MOST_TERMS = 6, 2000
#: Larger coefficients, as from (v / s - 20000.3)**4, would cancel to their rounding errors.
_LARGEST = 1e7


def find_perspectives(draft: Draft, terms: Terms) -> Terms:
    """Cancel s against 1 / s, and make one call of s f(a + b / s) = s f((a s + b) / s).

    A norm takes s under its root: s sqrt(a + b / s + c / s**2) = sqrt(a s**2 + b s + c).
    """
    result: Terms = {}
    for monomial, coefficient in terms.items():
        for symbols, weight in (_perspective(draft, monomial) or {monomial: 1.0}).items():
            add_term(result, symbols, coefficient * weight)
    return result


def _perspective(draft: Draft, monomial: Monomial) -> Terms | None:
    for place, scale in enumerate(monomial):
        inverse = draft.symbols.get(Call(Reciprocal(), 0.0, scale))
        if inverse is not None and draft.is_positive(scale):
            rest = _opened(draft, {monomial[:place] + monomial[place + 1 :]: 1.0}, inverse)
            if rest and any(inverse in m or _inner(draft, m, inverse) for m in rest):
                return _times_scale(draft, rest, scale, inverse)
    return None


def _times_scale(draft: Draft, terms: Terms, scale: int, inverse: int) -> Terms:
    result: Terms = {}
    for monomial, coefficient in terms.items():
        if inverse in monomial:
            place = monomial.index(inverse)
            add_term(result, monomial[:place] + monomial[place + 1 :], coefficient)
        elif inner := _inner(draft, monomial, inverse):
            call = draft.calls[monomial[0]]
            inner, outer = _times_scale(draft, inner, scale, inverse), scale
            if any(inverse in symbols for symbols in inner):
                inner, outer = _times_scale(draft, inner, scale, inverse), PAD
            symbol = draft.call(call.function, draft.symbol_for(inner), call.parameter, outer)
            add_term(result, (symbol,), coefficient)
        else:
            add_term(result, (*monomial, scale), coefficient)
    return result


def _inner(draft: Draft, monomial: Monomial, inverse: int) -> Terms | None:
    """If the monomial is one call whose argument is a + b / s, the terms of that argument.

    Under a square root, it may also have a part c / s**2.
    """
    call = draft.calls.get(monomial[0]) if len(monomial) == 1 else None
    if call is None or call.scale != PAD or monomial[0] <= inverse:
        return None
    terms = _opened(draft, {(call.argument,): 1.0}, inverse) or {}
    plain = all(s <= inverse for symbols in terms for s in symbols)
    highest = 2 if call == Call(Power(), 0.5, call.argument) else 1
    degree = max((m.count(inverse) for m in terms), default=0)
    return terms if plain and 1 <= degree <= highest else None


def _opened(draft: Draft, terms: Terms, inverse: int) -> Terms | None:
    """The terms with all sums multiplied out that came after 1 / s; None if they are too many,
    or too large."""
    for _ in range(_DEEPEST):
        if not any(s > inverse and s in draft.sums for monomial in terms for s in monomial):
            return terms
        opened: Terms = {}
        for monomial, coefficient in terms.items():
            partial: Terms = {(): coefficient}
            for symbol in monomial:
                factor = draft.terms_of(symbol) if symbol > inverse else {(symbol,): 1.0}
                if len(opened) + len(partial) * len(factor) > _MOST_TERMS:
                    return None
                pairs, partial = list(product(partial.items(), factor.items())), {}
                for (left, a), (right, b) in pairs:
                    add_term(partial, left + right, a * b)
            for symbols, weight in partial.items():
                add_term(opened, symbols, weight)
        if max(map(abs, opened.values()), default=0.0) > _LARGEST:
            return None
        terms = opened
    return None
