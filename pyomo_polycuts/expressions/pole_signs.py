"""The denominators that a model keeps on one side of zero, although they may reach it.

Rounded outwards, x - 4 on [4, 50] can be negative, and 1 / (x - 4) then has no bound. So the sign
is taken from the author's own operations, or from a row that states it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.expressions.builder import Terms, as_terms
from pyomo_polycuts.expressions.tape import Tape
from pyomo_polycuts.expressions.written import WrittenModel

_Direction = frozenset[tuple[tuple[int, ...], str]]


def pole_signs(model: WrittenModel, symbols: Sequence[int], factors: Floats, tape: Tape) -> Floats:
    """1 for each symbol that is never negative, -1 if it is never positive, and else 0.

    The tape's output k is ``factors[k]`` times symbol k, up to rounding. A sign that a row gives
    holds only if that row is met exactly, so points must be held to it.
    """
    ranges = tape.ranges(_within_simple_rows(model))
    signs = np.zeros(len(symbols)) if ranges is None else _signs(ranges) * np.sign(factors)
    # Where all is whole, rounding may give the denominator another sign than the row.
    continuous = model.graph.depending_on(~model.integer)
    if len(unknown := np.flatnonzero((signs == 0) & continuous[symbols])):
        signs[unknown] = list(_signs_by_rows(model, [symbols[k] for k in unknown.tolist()]))
    return signs


def _signs(ranges: Box) -> Floats:
    return 1.0 * (ranges.lower >= 0) - (ranges.upper <= 0)


def _within_simple_rows(model: WrittenModel) -> Box:
    """The box, narrowed by the rows a x + c that have one variable."""
    rows, box = model.graph.outputs[1:], model.box
    owners, table, values = rows.terms()
    degrees, count = monomials.degrees(table), len(rows)
    single = np.bincount(owners, degrees, count) == 1
    terms = np.flatnonzero(single[owners] & (degrees == 1) & (table[:, 0] < len(box)))
    constants = np.bincount(owners, values * (degrees == 0), count)[owners[terms]]
    sides = model.sides[owners[terms]]
    found = Box.between(*((end - constants) / values[terms] for end in (sides.lower, sides.upper)))
    lower, upper = box.lower.copy(), box.upper.copy()
    np.maximum.at(lower, table[terms, 0], found.lower)
    np.minimum.at(upper, table[terms, 0], found.upper)
    narrowed = Box(lower, upper).rounded(model.integer)
    return narrowed.where(narrowed.width >= 0, box)


def _signs_by_rows(model: WrittenModel, symbols: list[int]) -> Iterator[float]:
    """From the rows that are a multiple of the symbol's sum, but for a constant."""
    graph, count = model.graph, len(model.box)
    sums = dict(enumerate(as_terms(graph.nodes), count))
    rows: dict[_Direction, list[tuple[int, float, float]]] = {}
    for row, terms in enumerate(as_terms(graph.outputs)[1:]):
        direction, unit, constant = _normalised(terms)
        rows.setdefault(direction, []).append((row, unit, constant))
    for symbol in symbols:
        sign = 0.0
        spellings: list[Terms] = [{(symbol,): 1.0}, sums.get(symbol, {})]
        for terms in spellings:
            direction, unit, constant = _normalised(terms)
            for row, row_unit, row_constant in rows.get(direction, ()) if direction else ():
                sides = np.array([model.sides.lower[row], model.sides.upper[row]])
                ends = (sides - row_constant) * (unit / row_unit) + constant
                blur = ROUNDING * abs(constant)
                sign = sign or float(ends.min() >= -blur) - float(ends.max() <= blur)
        yield sign


def _normalised(terms: Terms) -> tuple[_Direction, float, float]:
    """The terms with variables over the first one's coefficient, that one, and the constant."""
    unit = terms[min(filter(None, terms))] if any(terms) else 1.0
    direction = frozenset((m, f"{c / unit:.14e}") for m, c in terms.items() if m)
    return direction, unit, terms.get((), 0.0)
