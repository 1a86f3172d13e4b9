"""Multiplying out a graph's nodes.

The arithmetic has 60 digits, so that cancellation costs none of the 16 that are kept: each
coefficient is rounded once, at the end. Products are first only measured, so an expansion that
would explode is refused before it starts.
"""

from collections import Counter
from decimal import Context, Decimal, localcontext

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import MAX_ENTRIES, Polynomials
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.choices import Choices
from pyomo_polycuts.expressions.errors import UnreadableError, too_wide
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.sums import ONE, ZERO, Monomial, Plan, Sum

_ARITHMETIC = Context(prec=60, traps=[])


def expand(graph: Graph, choices: Choices, sides: Box) -> tuple[Polynomials, Box]:
    """The outputs, and then each kept node less its variable, with the sides of all.

    Where an origin has moved, an output with a side hands its constant over to its sides.
    """
    sides = Box.stack([sides, Box.full(int(choices.kept.sum()), 0, 0)])
    if not len(graph.nodes) and not choices.origin.any():
        result = graph.outputs
    else:
        with localcontext(_ARITHMETIC):
            result = _Expansion(graph, choices).polynomials(sides)
    owners, _, values = result.terms()
    if len(faulty := owners[~np.isfinite(values)]):
        users = np.append(np.arange(len(graph.outputs)), graph.first_users[choices.kept])
        raise PolycutsError(
            f"{graph.describe(users[faulty[0]])} has a coefficient that is infinite, NaN or too "
            "large for floating point. Check its data, or rescale it."
        )
    return result, sides


class _Expansion:
    def __init__(self, graph: Graph, choices: Choices) -> None:
        self._graph, self._choices, self._plan = graph, choices, Plan()
        #: What stands in the place of each symbol that is not simply a variable.
        self._sums = {
            j: Sum({(j,): ONE, (): Decimal(choices.origin[j])})
            for j in np.flatnonzero(choices.origin).tolist()
        }
        self._definitions: list[Sum] = []
        self._size = self._degree = self._highest = 0

    def polynomials(self, sides: Box) -> Polynomials:
        """The result of ``expand``. The sides are changed in place."""
        graph, origin = self._graph, self._choices.origin
        replaced = np.append(origin != 0, np.ones(len(graph.nodes), bool))
        uses = graph.outputs.supports(len(replaced))
        changed = np.flatnonzero(uses @ replaced)
        totals = self._planned(changed.tolist())
        self._plan.carry_out()
        rows = np.append(changed, len(graph.outputs) + np.arange(len(self._definitions)))
        moved = (uses @ graph.depending_on(origin != 0) > 0) & sides[: uses.shape[0]].has_end
        for row, total in zip(changed.tolist(), totals, strict=True):
            if moved[row]:
                constant = total.terms.pop((), ZERO)
                for ends in (sides.lower, sides.upper):
                    ends[row] = float(Decimal(ends[row]) - constant)
        new = Polynomials.from_dicts([total.terms for total in totals + self._definitions])
        plain = np.delete(np.arange(len(graph.outputs)), changed)
        return Polynomials.stack([graph.outputs[plain], new])[np.argsort(np.append(plain, rows))]

    def _planned(self, rows: list[int]) -> list[Sum]:
        """The sums of these outputs, each planned right after the nodes that it is first to use."""
        graph = self._graph
        nodes, outputs = _Terms(graph.nodes), _Terms(graph.outputs)
        needed = self._needed()
        totals, node = [], 0
        for row in rows:
            try:
                while node < len(graph.nodes) and graph.first_users[node] <= row:
                    if needed[node]:
                        self._define(node, self._added_up(nodes.of(node)))
                    node += 1
                totals.append(self._added_up(outputs.of(row)))
                self._count(totals[-1], row)
            except UnreadableError as error:
                raise error.naming(graph.describe(row)) from None
        return totals

    def _needed(self) -> list[bool]:
        """Marks the nodes that are kept or that an output depends on. Others have cancelled."""
        graph, count = self._graph, self._graph.variable_count
        needed = np.zeros(count + len(graph.nodes) + 1, bool)
        needed[graph.outputs.table] = True
        needed[count:-1] |= self._choices.kept
        uses = graph.nodes.supports(len(needed))
        for node in reversed(range(len(graph.nodes))):
            if needed[count + node]:
                needed[uses.indices[uses.indptr[node] : uses.indptr[node + 1]]] = True
        return needed[count:-1].tolist()

    def _define(self, node: int, total: Sum) -> None:
        count = self._graph.variable_count
        if self._choices.kept[node]:
            variable = (count + len(self._definitions),)
            total.terms[variable] = -ONE
            self._plan.measure(total)
            self._definitions.append(total)
            total = Sum({variable: ONE})
        self._sums[count + node] = total

    def _added_up(self, terms: list[tuple[Monomial, float]]) -> Sum:
        total, plan = Sum({}), self._plan
        for symbols, value in terms:
            weight = Decimal(value)
            plain = tuple(symbol for symbol in reversed(symbols) if symbol not in self._sums)
            if len(plain) == len(symbols):
                total.terms[plain] = total.terms.get(plain, ZERO) + weight
                continue
            powers = Counter(symbol for symbol in symbols if symbol in self._sums)
            factors = [Sum({plain: ONE})] if plain or len(symbols) == 1 else []
            for symbol, power in powers.items():
                base = self._sums[symbol]
                factors += [plan.power(base, power - 1), base] if power > 1 else [base]
            product, *middle, last = factors
            for factor in middle:
                previous, product = product, Sum({})
                plan.add_product(product, previous, factor, ONE)
            is_power = len(powers) == 1 and not plain
            limit = plan.power_size(last, len(symbols)) if is_power else None
            plan.add_product(total, product, last, weight, limit)
        total.drop_zeros()
        return total

    def _count(self, total: Sum, row: int) -> None:
        """Refuse a table of monomials that would be too large: all are as wide as the widest."""
        size, degree = self._plan.measure(total)[:2]
        self._size += size
        if degree > self._degree:
            self._degree, self._highest = degree, row
        if self._size * self._degree > MAX_ENTRIES:
            raise too_wide(self._graph.describe(self._highest), self._degree, self._size)


class _Terms:
    """The terms of some polynomials, as Python values."""

    def __init__(self, polynomials: Polynomials) -> None:
        self._matrix = polynomials.coefficients
        self._monomials = monomials.to_tuples(polynomials.table)

    def of(self, row: int) -> list[tuple[Monomial, float]]:
        span = slice(*self._matrix.indptr[row : row + 2])
        products = map(self._monomials.__getitem__, self._matrix.indices[span].tolist())
        return list(zip(products, self._matrix.data[span].tolist(), strict=True))
