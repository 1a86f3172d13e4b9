"""Recognising powers, and merging those of one base within a product."""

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


def restore_powers(draft: Draft, terms: Terms) -> Terms:
    """exp(a log x) = x**a and (x**a)**b = x**(a b), for a positive x."""
    result: Terms = {}
    for monomial, coefficient in terms.items():
        add_term(result, tuple(s for old in monomial for s in _restored(draft, old)), coefficient)
    return result


def _restored(draft: Draft, symbol: int) -> list[int]:
    """A quotient stays, since it is relaxed better as q d = n."""
    base, exponent = _innermost_power(draft, symbol)
    if draft.call_of(symbol, Reciprocal) or base in (symbol, as_power(draft, symbol)[0]):
        return [symbol]
    return _raised(draft, base, exponent)


def _innermost_power(draft: Draft, symbol: int) -> tuple[int, float]:
    """The symbol as a power of a positive base, or else as itself."""
    base, exponent = as_power(draft, symbol)
    call = draft.call_of(symbol, Exp)
    if call and len(argument := draft.terms_of(call.argument)) == 1:
        [(monomial, factor)] = argument.items()
        if len(monomial) == 1 and (log := draft.call_of(monomial[0], Log)):
            base, exponent = log.argument, factor
    if base == symbol or not draft.is_positive(base):
        return symbol, 1.0
    inner, power = _innermost_power(draft, base)
    return inner, exponent * power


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
        return (draft.call(Exp(), draft.node(_logarithm(draft, exponents))),)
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


def _logarithm(draft: Draft, exponents: dict[int, float]) -> Terms:
    """Of a product of powers of positive bases. A divisor may itself be a power."""
    terms: Terms = {}
    for base, exponent in exponents.items():
        inner, power = _innermost_power(draft, base)
        add_term(terms, (draft.call(Log(), inner),), exponent * power)
    return terms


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
