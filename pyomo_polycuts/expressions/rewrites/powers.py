"""Merging the powers of one base within a product."""

from collections import defaultdict

from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.protocol import Draft
from pyomo_polycuts.expressions.sums import MAX_DEGREE, Monomial
from pyomo_polycuts.kernels.functions.absolute import Abs
from pyomo_polycuts.kernels.functions.exp import Exp
from pyomo_polycuts.kernels.functions.log import Log
from pyomo_polycuts.kernels.functions.power import Power
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.kernels.functions.signed_power import SignedPower

#: A product of this many fractional powers is better relaxed through logarithms than in pairs.
_LONG = 3


def merge_powers(draft: Draft, terms: Terms) -> Terms:
    """x**a x**b = x**(a + b), x |x|**a is a signed power, and a long product an exponential."""
    result: Terms = {}
    for monomial, coefficient in terms.items():
        if len(monomial) > 1 and any(symbol in draft.calls for symbol in monomial):
            monomial = _merged(draft, _with_one_exponential(draft, monomial))
        add_term(result, monomial, coefficient)
    return result


def _with_one_exponential(draft: Draft, monomial: Monomial) -> Monomial:
    """exp(a) exp(b) = exp(a + b)."""
    calls = [draft.call_of(symbol, Exp) for symbol in monomial]
    if sum(call is not None for call in calls) < 2:
        return monomial
    exponent: Terms = {}
    for call in filter(None, calls):
        for symbols, coefficient in draft.terms_of(call.argument).items():
            add_term(exponent, symbols, coefficient)
    rest = tuple(symbol for symbol, call in zip(monomial, calls, strict=True) if call is None)
    exponent = {symbols: coefficient for symbols, coefficient in exponent.items() if coefficient}
    return (*rest, draft.call(Exp(), draft.symbol_for(exponent))) if exponent else rest


def _merged(draft: Draft, monomial: Monomial) -> Monomial:
    factors: defaultdict[int, list[int]] = defaultdict(list)
    exponents: defaultdict[int, float] = defaultdict(float)
    for symbol in monomial:
        base, exponent = as_power(draft, symbol)
        factors[base].append(symbol)
        exponents[base] += exponent
    fractional = sum(not exponent.is_integer() for exponent in exponents.values())
    if fractional >= _LONG and all(map(draft.is_positive, exponents)):
        logarithms: Terms = {(draft.call(Log(), base),): e for base, e in exponents.items()}
        return (draft.call(Exp(), draft.node(logarithms)),)
    for base, exponent in exponents.items():
        size = draft.call_of(base, Abs)
        if size and exponent > 0 and factors.get(size.argument) == [size.argument]:
            factors[size.argument] = []
            factors[base] = [draft.call(SignedPower(), size.argument, 1 + exponent)]
        elif len(factors[base]) > 1 and (
            draft.is_never_negative(base) or any(draft.call_of(s, Power) for s in factors[base])
        ):
            factors[base] = _raised(draft, base, exponent)
    return tuple(symbol for symbols in factors.values() for symbol in symbols)


def as_power(draft: Draft, symbol: int) -> tuple[int, float]:
    if call := draft.call_of(symbol, Power):
        return call.argument, call.parameter
    if call := draft.call_of(symbol, Reciprocal):
        return call.argument, -1.0
    return symbol, 1.0


def _raised(draft: Draft, base: int, exponent: float) -> list[int]:
    if exponent.is_integer() and 0 <= exponent <= MAX_DEGREE:
        return [base] * int(exponent)
    return [
        draft.call(Reciprocal(), base) if exponent == -1 else draft.call(Power(), base, exponent)
    ]
