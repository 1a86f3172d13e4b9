"""Expansion of Pyomo expressions into polynomial terms.

Expansion has three passes, none of them recursive. The survey numbers the variables and finds
the subexpressions that occur more than once. The plan adds up what is cheap and only measures the
large products, so an expansion that would explode is refused before it starts. The last pass
multiplies those products out.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr

from pyomo_polycuts.algebra.polynomials import MAX_ENTRIES
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.extraction.errors import RESTATE, SPLIT, UnreadableError
from pyomo_polycuts.plugins.extraction.nodes import (
    DIVISION,
    IF,
    LEAF,
    NAMED,
    NEGATION,
    POWER,
    PRODUCT,
    SUM,
    TERM,
    VARIABLE,
    applied,
    is_small,
    kind_of,
    leaf_value,
    real,
)
from pyomo_polycuts.plugins.extraction.sums import (
    MAX_DEGREE,
    Monomial,
    Plan,
    Sum,
    Terms,
    check_degree,
    degree_of,
    times,
)

#: Yields the subexpressions that it needs and is sent the sum of each.
_Steps = Generator[Any, Sum, Any]
#: A subexpression, with the coefficient and the monomial that multiply it.
_Summand = tuple[Any, float, Monomial]


class Expander:
    """Expands expressions over one numbering of their variables.

    ``variables`` starts as the ones given and grows by each unfixed variable that an expression
    mentions. ``fixed`` holds the fixed variables that were mentioned, by ``id``.
    """

    def __init__(self, variables: Iterable[VarData] = ()) -> None:
        self.variables = list(variables)
        self.fixed: dict[int, VarData] = {}
        self._monomials = {id(v): (j,) for j, v in enumerate(self.variables)}
        self._seen: dict[int, Any] = {}  # holding the nodes keeps their ids from being reused
        self._shared: set[int] = set()
        self._known: dict[int, Sum | None] = {}
        self._plan = Plan()

    def expand(self, expressions: Sequence[Any], describe: Callable[[int], str]) -> list[Terms]:
        """The nonzero terms of each expression. Errors call expression i ``describe(i)``."""
        self._survey(expressions)
        sums: list[Sum] = []
        size = degree = highest = 0
        for position, expression in enumerate(expressions):
            try:
                total = self._evaluate(expression)
                own_size, own_degree = self._reserve(total)
            except UnreadableError as error:
                raise error.naming(describe(position)) from None
            sums.append(total)
            size += own_size
            if own_degree > degree:
                degree, highest = own_degree, position
            if size * degree > MAX_ENTRIES:
                raise PolycutsError(
                    f"{describe(highest)} has degree {degree}, which is too high for a model of "
                    f"{size:,} terms or more. {SPLIT}"
                )
        self._plan.carry_out()
        for position, total in enumerate(sums):
            if not all(map(math.isfinite, total.terms.values())):
                raise PolycutsError(
                    f"{describe(position)} has a coefficient that is infinite, NaN or too large "
                    "for floating point. Check its data, or rescale it."
                )
        return [total.terms for total in sums]

    def number(self, expression: Any) -> float:
        """The value, possibly infinite, of a bound. Raises ``UnreadableError``."""
        if kind_of(expression.__class__) == LEAF:
            return leaf_value(expression)
        self._survey([expression])
        return self._evaluate(expression).constant("has a bound that depends on a variable")

    def _reserve(self, total: Sum) -> tuple[int, int]:
        """Count a whole expression against the limits. Returns its size and its degree."""
        if total.products:
            return self._plan.measure(total)[:2]
        self._plan.reserve(len(total.terms))
        return len(total.terms), degree_of(total.terms)

    def _survey(self, expressions: Sequence[Any]) -> None:
        stack, monomials, seen = list(reversed(expressions)), self._monomials, self._seen
        while stack:
            node = stack.pop()
            kind = kind_of(node.__class__)
            if kind == VARIABLE:
                if id(node) in monomials:
                    continue
                if node.fixed:
                    self.fixed[id(node)] = node
                else:
                    monomials[id(node)] = (len(self.variables),)
                    self.variables.append(node)
            elif kind == TERM:
                stack += node.args
            elif id(node) in seen:
                self._shared.add(id(node))
            elif kind != LEAF:
                seen[id(node)] = node
                stack += reversed(node.args)

    def _evaluate(self, expression: Any) -> Sum:
        """Run the steps of an expression, and of those it asks for, on an explicit stack."""
        stack = [self._add_up(expression, root_is_open=False)]
        result: Any = None
        while stack:
            try:
                node = stack[-1].send(result)
            except StopIteration as finished:
                stack.pop()
                result = finished.value
            else:
                shared = id(node) in self._shared
                stack.append(
                    self._recall(node) if shared else self._add_up(node, root_is_open=True)
                )
                result = None
        return result

    def _recall(self, node: Any) -> _Steps:
        """The sum of a shared subexpression, which is worked out only once."""
        if id(node) not in self._known:
            self._known[id(node)] = None
            self._known[id(node)] = yield from self._add_up(node, root_is_open=True)
        if self._known[id(node)] is None:
            raise UnreadableError("uses an expression that contains itself. Break the cycle.")
        return self._known[id(node)]

    def _add_up(self, root: Any, root_is_open: bool) -> _Steps:
        """Gather an expression in one sum, handing factors down so that nothing is copied.

        Shared subexpressions are asked for whole, except for an open root.
        """
        total = Sum({})
        terms, shared = total.terms, self._shared
        stack: list[_Summand] = [(root, 1.0, ())]
        while stack:
            node, weight, monomial = stack.pop()
            kind = kind_of(node.__class__)
            if kind <= POWER and (term := self._term(node, kind)):
                monomial = times(monomial, term[1]) if monomial else term[1]
                terms[monomial] = terms.get(monomial, 0.0) + weight * term[0]
            elif id(node) in shared and not root_is_open:
                self._add_sum(total, (yield node), weight, monomial)
            elif kind in (SUM, NAMED):
                stack += [(argument, weight, monomial) for argument in reversed(node.args)]
            elif kind == NEGATION:
                stack.append((node.args[0], -weight, monomial))
            elif kind in (PRODUCT, TERM):
                stack += yield from self._multiply(total, node, weight, monomial)
            elif kind == POWER:
                yield from self._raise(total, node, weight, monomial)
            else:
                factor, rest = yield from _resolve(node, kind)
                stack.append((rest, weight * factor, monomial))
            root_is_open = False
        total.drop_zeros()
        return total

    def _term(self, node: Any, kind: int) -> tuple[float, Monomial] | None:
        """The commonest nodes, such as ``3 * x * y`` and ``x**2``, as one term. Else None."""
        if kind <= TERM:
            return self._factor(node)
        first, second = node.args
        if kind == PRODUCT:
            if (right := self._factor(second)) and (left := self._factor(first)):
                return left[0] * right[0], times(left[1], right[1])
        elif second.__class__ is int and 0 <= second <= MAX_DEGREE and id(first) in self._monomials:
            return 1.0, self._monomials[id(first)] * second
        return None

    def _factor(self, node: Any) -> tuple[float, Monomial] | None:
        """A leaf, or a leaf times a variable, as one term. None for anything else."""
        kind, coefficient = kind_of(node.__class__), 1.0
        if kind == TERM:
            factor, node = node.args
            if kind_of(factor.__class__) != LEAF:
                return None
            coefficient = leaf_value(factor)
        elif kind != VARIABLE:
            return (leaf_value(node), ()) if kind == LEAF else None
        monomial = self._monomials.get(id(node))
        return (coefficient, monomial) if monomial else (coefficient * leaf_value(node), ())

    def _add_sum(self, total: Sum, addend: Sum, weight: float, monomial: Monomial) -> None:
        """Add ``weight * monomial * addend`` to the total."""
        self._plan.add_product(total, Sum({monomial: 1.0}), addend, weight)

    def _multiply(self, total: Sum, node: Any, weight: float, monomial: Monomial) -> _Steps:
        """Add a product to the total, or return its other factor if one is a single term."""
        first, second = node.args
        if term := self._factor(second):
            return [(first, weight * term[0], times(monomial, term[1]))]
        if term := self._factor(first):
            return [(second, weight * term[0], times(monomial, term[1]))]
        if is_small(second):  # it may be a constant, and then the large factor is not copied
            first, second = second, first
        left = yield first
        if not left.products and len(left.terms) <= 1:
            factor, coefficient = next(iter(left.terms.items()), ((), 0.0))
            return [(second, weight * coefficient, times(monomial, factor))]
        if monomial:
            bare, left = left, Sum({})
            self._add_sum(left, bare, 1.0, monomial)
        self._plan.add_product(total, left, (yield second), weight)
        return []

    def _raise(self, total: Sum, node: Any, weight: float, monomial: Monomial) -> _Steps:
        """Add a power to the total."""
        base, exponent = node.args
        exponent = (yield exponent).constant("has a variable in an exponent")
        base = yield base
        if not (base.products or any(base.terms)):
            value = applied(node, [real(base.terms.get((), 0.0)), exponent])
            total.terms[monomial] = total.terms.get(monomial, 0.0) + weight * value
            return
        if exponent < 0 or not exponent.is_integer():
            raise UnreadableError(f"raises a variable to the power {exponent!r}. {RESTATE}")
        check_degree(exponent)
        if exponent == 2 and not monomial:
            self._plan.add_product(total, base, base, weight)
        else:
            self._add_sum(total, self._plan.power(base, int(exponent)), weight, monomial)


def _resolve(node: Any, kind: int) -> _Steps:
    """A quotient, a choice or a function call as a constant factor and what it multiplies."""
    if kind == DIVISION:
        divisor = (yield node.args[1]).constant("divides by a variable")
        return applied(node, [1.0, divisor]), node.args[0]
    if kind == IF:
        holds = (yield node.args[0]).constant("has a condition on a variable")
        return 1.0, node.args[1 if holds else 2]
    if isinstance(node, numeric_expr.ExternalFunctionExpression):
        raise UnreadableError(
            f"calls the external function '{node.getname()}'. Replace the call with a polynomial."
        )
    if node.is_numeric_type():
        complaint = f"applies {node.getname()} to a variable"
    else:
        complaint = "has a condition on a variable"
    values = []
    for argument in node.args:
        values.append((yield argument).constant(complaint))
    return applied(node, values), 1.0
