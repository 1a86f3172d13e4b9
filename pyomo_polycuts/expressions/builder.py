"""Building a graph, node by node. Equal nodes are made only once."""

from collections.abc import Callable

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.links import Call, Links
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import MAX_ENTRIES, Polynomials
from pyomo_polycuts.expressions.errors import too_wide
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.sums import Monomial, degree_of
from pyomo_polycuts.kernels.functions.function import Function

#: Coefficients by monomial, in the variables and the nodes.
Terms = dict[Monomial, float]


class GraphBuilder:
    """Hands out symbols from ``variable_count`` on. Each is in ``sums`` or in ``calls``."""

    def __init__(self, variable_count: int) -> None:
        self.variable_count = variable_count
        self.sums: dict[int, Terms] = {}
        self.calls: dict[int, Call] = {}
        self.symbols: dict[frozenset[tuple[Monomial, float]] | Call, int] = {}
        self.outputs: list[Terms] = []
        self._first_users: list[int] = []
        #: The symbol that is 1 where the branch at hand is taken, else 0. None outside branches.
        self.guard: int | None = None

    def node(self, terms: Terms) -> int:
        """The symbol of a node that is this sum."""
        symbol = self._symbol(frozenset(terms.items()))
        self.sums.setdefault(symbol, dict(sorted(terms.items())))
        return symbol

    def symbol_for(self, terms: Terms) -> int:
        """As ``node``, but a sum that is just one symbol is that symbol."""
        if len(terms) == 1:
            [(monomial, coefficient)] = terms.items()
            if len(monomial) == 1 and coefficient == 1:
                return monomial[0]
        return self.node(terms)

    def call(
        self, function: Function, argument: int, parameter: float = 0.0, scale: int = PAD
    ) -> int:
        if self.guard is not None and _is_partial(function, parameter):
            # Where its branch is not taken, the function is applied to 1, which is in every domain.
            argument = self.node(
                {tuple(sorted((self.guard, argument))): 1.0, (self.guard,): -1.0, (): 1.0}
            )
        if argument == scale:  # a row may not name a column twice
            argument = self.node({(argument,): 1.0})
        call = Call(function, parameter, argument, scale)
        symbol = self._symbol(call)
        self.calls[symbol] = call
        return symbol

    def call_of(self, symbol: int, kind: type[Function]) -> Call | None:
        """The symbol's call, if that applies exactly this kind of function and has no scale."""
        call = self.calls.get(symbol)
        return call if call and type(call.function) is kind and call.scale == PAD else None

    def terms_of(self, symbol: int) -> Terms:
        return self.sums.get(symbol, {(symbol,): 1.0})

    def add_output(self, terms: Terms) -> None:
        """The output is the first user of all nodes that were made since the last one."""
        self._first_users += [len(self.outputs)] * (len(self.symbols) - len(self._first_users))
        self.outputs.append(terms)

    def graph(self, describe: Callable[[int], str]) -> Graph:
        outputs, first_users = self.outputs, self._first_users
        nodes = [self.sums.get(symbol, {}) for symbol in self.symbols.values()]
        size, degrees = sum(map(len, outputs + nodes)), list(map(degree_of, outputs + nodes))
        if size * max(degrees, default=0) > MAX_ENTRIES:
            widest = [*range(len(outputs)), *first_users][degrees.index(max(degrees))]
            raise too_wide(describe(widest), max(degrees), size)
        return Graph(
            self.variable_count,
            Polynomials.from_dicts(nodes),
            Polynomials.from_dicts(outputs),
            np.array(first_users, np.int64),
            describe,
            Links.of(list(self.calls), list(self.calls.values())),
        )

    def _symbol(self, key: frozenset[tuple[Monomial, float]] | Call) -> int:
        return self.symbols.setdefault(key, self.variable_count + len(self.symbols))


def _is_partial(function: Function, parameter: float) -> bool:
    has_end = function.lowest > -np.inf or function.needs_whole_argument
    return has_end or function.is_undefined_at_zero(parameter)


def add_term(terms: Terms, symbols: Monomial, coefficient: float) -> None:
    """Add the coefficient times the symbols, which may come in any order."""
    monomial = tuple(sorted(symbols))
    terms[monomial] = terms.get(monomial, 0.0) + coefficient


def as_terms(polynomials: Polynomials) -> list[Terms]:
    products = [monomial[::-1] for monomial in monomials.to_tuples(polynomials.table)]
    matrix = polynomials.coefficients
    pairs = list(zip(map(products.__getitem__, matrix.indices), matrix.data.tolist(), strict=True))
    return [dict(pairs[a:b]) for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)]
