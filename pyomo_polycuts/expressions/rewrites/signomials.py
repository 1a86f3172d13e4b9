"""The convex rows that products of powers imply, alone and in geometric programs."""

import math
from collections import defaultdict
from collections.abc import Iterator

from pyomo_polycuts.algebra.slack import SLACK
from pyomo_polycuts.expressions.builder import Terms, add_term
from pyomo_polycuts.expressions.rewrites.protocol import Draft, ImpliedRow
from pyomo_polycuts.expressions.sums import Monomial
from pyomo_polycuts.kernels.functions.exp import Exp
from pyomo_polycuts.kernels.functions.log import Log
from pyomo_polycuts.kernels.functions.power import Power
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.kernels.functions.xlogx import XLogX

#: A positive factor, and the exponent of each base.
Signomial = tuple[float, dict[int, float]]
#: Each row is weakened by this share, which covers the rounding of its exponents.
_SAFETY = 1e-12
#: The factors of a geometric mean are raised by this much, so that their logarithms are defined.
_LIFT = 1e-9
#: Products and powers are opened this many levels down.
_DEEPEST = 6
#: A model counts as a geometric program if this share of its rows is convex in the logarithms.
_CONVEX_SHARE = 0.8


def geometric_mean_rows(draft: Draft, needed: list[int]) -> Iterator[ImpliedRow]:
    """w = prod x**a is concave if all a are positive and add up to at most 1.

    With a last factor of 1 they add up to 1, and w <= prod x**a says sum a w log(w / x) <= 0.
    """
    for monomial, (factor, powers) in _products(draft, needed):
        if min(powers.values()) <= 0 or (rest := 1 - sum(powers.values())) < -1e-15:
            continue
        mean = draft.node({monomial: (1 - _SAFETY) / factor, (): _LIFT})
        row: Terms = {(mean,): -_LIFT}
        for base, exponent in powers.items():
            scale = draft.node({(base,): 1.0, (): _LIFT})
            add_term(row, (draft.call(XLogX(), mean, scale=scale),), exponent)
        if rest > 1e-15:
            add_term(row, (draft.call(XLogX(), mean),), rest)
        yield row, 0.0


def negative_power_rows(draft: Draft, needed: list[int]) -> Iterator[ImpliedRow]:
    """prod x**a is at least exp(sum a log x), which is convex if all a are negative."""
    for monomial, (factor, powers) in _products(draft, needed):
        if max(powers.values()) < 0 and all(map(draft.is_positive, powers)):
            yield from _above_exponential(draft, monomial, (factor, powers))


def geometric_program_rows(draft: Draft, needed: list[int]) -> Iterator[ImpliedRow]:
    """A row with one negative term is convex in the logarithms, once it is divided by that term.

    If nearly all rows are such, they are added in that form, and the objective's terms get the
    rows of exponentials.
    """
    objective, rows = _objective_and_inequalities(draft)
    forms = {m: _signomial(draft, m) for terms in (objective, *rows) for m in terms}
    known = {m: form for m, form in forms.items() if form}
    bases = {base for _, powers in known.values() for base in powers}
    if len(known) < len(forms) or not all(map(draft.is_positive, bases)):
        return
    if all(len(powers) < 2 for _, powers in known.values()) or max(bases) >= draft.variable_count:
        return
    convex = [terms for terms in rows if _negative_count(terms) <= 1]
    if _negative_count(objective) > 1 or len(convex) < _CONVEX_SHARE * len(rows):
        return
    for monomial, coefficient in objective.items():
        if coefficient > 0:
            yield from _above_exponential(draft, monomial, known[monomial])
        else:
            factor, powers = known[monomial]
            yield {monomial: 1 - _SAFETY, (_exponential(draft, powers),): -factor}, 0.0
    for terms in convex:
        yield from _divided(draft, terms, known)


def _negative_count(terms: Terms) -> int:
    return sum(c < 0 for c in terms.values())


def _objective_and_inequalities(draft: Draft) -> tuple[Terms, list[Terms]]:
    """An objective that is one variable of any sign is replaced by the row that limits it."""
    objective, rows = {m: c for m, c in draft.outputs[0].items() if m}, [*_inequalities(draft)]
    if len(objective) == 1:
        [(monomial, weight)] = objective.items()
        limiting = [terms for terms in rows if terms.get(monomial, 0.0) * weight < 0]
        if len(limiting) == 1 and _signomial(draft, monomial) is None:
            objective = {m: c for m, c in limiting[0].items() if m and m != monomial}
            rows = [terms for terms in rows if monomial not in terms]
    return objective, rows


def _inequalities(draft: Draft) -> Iterator[Terms]:
    """Each side of each row, as terms that are at most zero."""
    sides = zip(draft.sides.lower.tolist(), draft.sides.upper.tolist(), strict=True)
    for terms, ends in zip(draft.outputs[1:], sides, strict=False):
        for sign, end in zip((-1, 1), ends, strict=True):
            if math.isfinite(end):
                moved = terms | {(): terms.get((), 0.0) - end}
                yield {m: sign * c for m, c in moved.items() if c}


def _divided(draft: Draft, terms: Terms, known: dict[Monomial, Signomial]) -> Iterator[ImpliedRow]:
    below = min(terms, key=terms.__getitem__, default=None)
    if below is None or terms[below] > 0 or len(terms) < 2:
        return
    unit, divisor = -terms[below] * known[below][0], known[below][1]
    ends = [draft.range_of(base)[exponent < 0] for base, exponent in divisor.items()]
    logarithm = sum(a * math.log(end) for a, end in zip(divisor.values(), ends, strict=True))
    # The row may be missed by its slack, which the division magnifies.
    slack = 2 * SLACK * max(1.0, abs(terms.get((), 0.0))) * math.exp(min(-logarithm, 700)) / unit
    row: Terms = {}
    for monomial in sorted(terms.keys() - {below}):
        factor, powers = known[monomial]
        quotient = {b: powers.get(b, 0.0) - divisor.get(b, 0.0) for b in powers | divisor}
        symbols = (_exponential(draft, quotient),) if any(quotient.values()) else ()
        add_term(row, symbols, terms[monomial] * factor / unit)
    if slack < 1:
        yield row, 1 + _SAFETY + slack


def _above_exponential(draft: Draft, monomial: Monomial, form: Signomial) -> Iterator[ImpliedRow]:
    if form[1] and monomial != (symbol := _exponential(draft, form[1]),):
        yield {(symbol,): form[0] * (1 - _SAFETY), monomial: -1.0}, 0.0


def _exponential(draft: Draft, powers: dict[int, float]) -> int:
    logarithms: Terms = {(draft.call(Log(), base),): a for base, a in powers.items() if a}
    return draft.call(Exp(), draft.symbol_for(logarithms))


def _products(draft: Draft, needed: list[int]) -> Iterator[tuple[Monomial, Signomial]]:
    """The terms that are products of powers of several bases. A node of one term stands for it."""
    nodes = {symbol: draft.sums[symbol] for symbol in needed if symbol in draft.sums}
    found: set[Monomial] = {(symbol,) for symbol, terms in nodes.items() if len(terms) == 1}
    found.update(*draft.outputs, *(terms for terms in nodes.values() if len(terms) > 1))
    for monomial in sorted(m for m in found if m and m[-1] >= draft.variable_count):
        if (form := _signomial(draft, monomial)) and len(form[1]) > 1:
            yield monomial, form


def _signomial(draft: Draft, monomial: Monomial) -> Signomial | None:
    """None if some base can be negative."""
    factor, powers = 1.0, defaultdict[int, float](float)
    waiting = [(symbol, 1.0, 0) for symbol in monomial]
    while waiting:
        symbol, exponent, depth = waiting.pop()
        weight, parts = _factors(draft, symbol) if depth < _DEEPEST else (1.0, [])
        if parts and abs(exponent * math.log(weight)) < 100:
            factor *= weight**exponent
            waiting += [(part, exponent * power, depth + 1) for part, power in parts]
        elif draft.is_never_negative(symbol):
            powers[symbol] += exponent
        else:
            return None
    return factor, {base: exponent for base, exponent in powers.items() if exponent}


def _factors(draft: Draft, symbol: int) -> tuple[float, list[tuple[int, float]]]:
    """The symbol as a positive number times powers of others, if it is that."""
    if call := draft.call_of(symbol, Power) or draft.call_of(symbol, Reciprocal):
        return 1.0, [(call.argument, call.parameter or -1.0)]
    if call := draft.call_of(symbol, Exp):
        terms = draft.terms_of(call.argument)
        logs = [draft.call_of(m[0], Log) if len(m) == 1 else None for m in terms]
        pairs = [(log.argument, c) for log, c in zip(logs, terms.values(), strict=True) if log]
        return 1.0, pairs if len(pairs) == len(terms) else []
    if len(terms := draft.sums.get(symbol, {})) == 1 and min(terms.values()) > 0:
        [(monomial, weight)] = terms.items()
        return weight, [(part, 1.0) for part in monomial]
    return 1.0, []
