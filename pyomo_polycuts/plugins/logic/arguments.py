"""Keeping the functions of a disjunct defined where the disjunct is not chosen.

An argument that can leave its function's domain gets a variable of its own. That equals the
argument where the disjunct is chosen, and rests at a harmless value elsewhere.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from pyomo.core import Expr_if

from pyomo_polycuts.expressions.errors import UnreadableError
from pyomo_polycuts.plugins.extraction.nodes import (
    CALL,
    DIVISION,
    IF,
    NAMED,
    POWER,
    TERM,
    kind_of,
    varies,
)
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import Row
from pyomo_polycuts.plugins.extraction.variables import VariableReader
from pyomo_polycuts.plugins.logic.implications import Implication, Logic, between


class _Domain(NamedTuple):
    """A range in which a function has values of usable size, and a value in it to rest at."""

    lower: float
    upper: float
    rest: float


_POSITIVE, _NEGATIVE = _Domain(1e-100, math.inf, 1.0), _Domain(-math.inf, -1e-100, -1.0)
_NOT_NEGATIVE, _UNIT = _Domain(0.0, math.inf, 1.0), _Domain(-1.0, 1.0, 0.0)
_EXPONENTS = _Domain(-15.0, 15.0, 0.0)
_DOMAINS = {
    "log": _POSITIVE,
    "log10": _POSITIVE,
    "sqrt": _NOT_NEGATIVE,
    "asin": _UNIT,
    "acos": _UNIT,
    "atanh": _Domain(-1 + 1e-15, 1 - 1e-15, 0.0),
    "acosh": _Domain(1.0, math.inf, 2.0),
    "tan": _Domain(-1.57, 1.57, 0.0),
    "exp": _EXPONENTS._replace(lower=-math.inf),
    "sinh": _EXPONENTS,
    "cosh": _EXPONENTS,
}


class SafeImplications:
    """``implications`` are those of the logic, but defined whatever their guards.

    ``links`` tie the new variables to the arguments. ``resting`` puts them at rest, which only
    helps to find bounds.
    """

    def __init__(self, logic: Logic, variables: VariableReader) -> None:
        self._logic, self._variables = logic, variables
        self.links: list[Implication] = []
        self.resting: list[Row] = []
        self.implications = [replace(old, body=self._safe_body(old)) for old in logic.implications]

    def _safe_body(self, owner: Implication) -> Any:
        """Operands come first, on an explicit stack."""
        safe: dict[int, Any] = {}
        stack = [(owner.body, False)]
        while stack:
            node, has_operands = stack.pop()
            if has_operands:
                operands = [safe.get(id(operand), operand) for operand in node.args]
                safe[id(node)] = self._safe_node(node, operands, owner)
            elif kind_of(node.__class__) == IF:  # the reader guards what is within a branch
                safe[id(node)] = Expr_if(owner.guard >= 1, node, 0)
            elif kind_of(node.__class__) >= TERM and id(node) not in safe:
                safe[id(node)] = node
                stack += [(node, True), *((operand, False) for operand in node.args)]
        return safe.get(id(owner.body), owner.body)

    def _safe_node(self, node: Any, operands: list[Any], owner: Implication) -> Any:
        kind = kind_of(node.__class__)
        if kind == DIVISION:
            operands[1] = self._confined(operands[1], (_POSITIVE, _NEGATIVE), owner)
        elif kind == POWER and (domains := _base_domains(operands[1], owner)):
            operands[0] = self._confined(operands[0], domains, owner)
            if varies(operands[1]):
                operands[1] = self._confined(operands[1], (_EXPONENTS,), owner)
        elif kind == CALL and node.getname() in _DOMAINS:
            operands[0] = self._confined(operands[0], (_DOMAINS[node.getname()],), owner)
        if all(new is old for new, old in zip(operands, node.args, strict=True)):
            return node
        return operands[0] if kind == NAMED else node.create_node_with_local_data(tuple(operands))

    def _confined(self, argument: Any, domains: tuple[_Domain, ...], owner: Implication) -> Any:
        """The argument if its range is within one of the domains, and else a new variable."""
        reader = ExpressionReader()
        graph = reader.graph([argument], lambda _: f"Constraint '{owner.source.name}'")
        ends = graph.outputs.ranges(graph.ranges(self._variables.read(reader.variables)[0]))
        lower, upper = float(ends.lower[0]), float(ends.upper[0])
        if any(domain.lower <= lower and upper <= domain.upper for domain in domains):
            return argument
        rest = domains[-1 if upper <= 0 else 0].rest
        definition = Expr_if(owner.guard >= 1, argument, rest)
        variable = self._logic.new_variable(owner.source, definition)
        variable.bounds = min(lower, rest), max(upper, rest)
        self.links.append(replace(owner, lower=0.0, body=variable - argument, upper=0.0))
        self.resting.append(Row(between(0, (1 - owner.guard) * (variable - rest), 0), owner.source))
        return variable


def _base_domains(exponent: Any, owner: Implication) -> tuple[_Domain, ...]:
    """There are none where any base will do."""
    if varies(exponent):
        return (_POSITIVE,)
    try:
        power = ExpressionReader().number(exponent)
    except UnreadableError as error:
        raise error.naming(f"Constraint '{owner.source.name}'") from None
    if power.is_integer():
        return () if power >= 0 else (_POSITIVE, _NEGATIVE)
    return (_NOT_NEGATIVE if power > 0 else _POSITIVE,)
