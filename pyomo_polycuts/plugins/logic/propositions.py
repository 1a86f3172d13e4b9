"""Logical constraints as linear rows.

Every operator is a count: "at least k of these hold". Below the top of a proposition, each count
gets a binary variable that is 1 exactly if the count is reached.
"""

from typing import Any

from pyomo.core import Binary, Expr_if, quicksum
from pyomo.core.expr import ExpressionType, logical_expr

from pyomo_polycuts.expressions.errors import UnreadableError
from pyomo_polycuts.plugins.extraction.nodes import NAMED, kind_of, varies
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.logic.implications import Logic, between, unless_negative

#: Whether a part's being true helps the whole proposition, harms it, or can do either.
_HELPS, _HARMS, _EITHER = 1, -1, 0
_COUNTS = {
    logical_expr.AtLeastExpression: (_HELPS, True, False),
    logical_expr.AtMostExpression: (_HARMS, False, True),
    logical_expr.ExactlyExpression: (_EITHER, True, True),
}


def add_proposition(logic: Logic, constraint: Any, guard: Any) -> None:
    owner = f"LogicalConstraint '{constraint.name}'"
    try:
        _Proposition(logic, constraint).require(constraint.expr, 1 if guard is None else guard)
    except UnreadableError as error:
        raise error.naming(owner) from None
    except RecursionError:
        raise UnreadableError("is nested too deeply. Split it up.").naming(owner) from None


class _Proposition:
    """A *literal* is a linear expression that is 1 where a part is true, and else 0."""

    def __init__(self, logic: Logic, source: Any) -> None:
        self._logic, self._source = logic, source

    def require(self, node: Any, guard: Any) -> None:
        if isinstance(node, logical_expr.AndExpression):
            for part in node.args:
                self.require(part, guard)
        elif count := self._count(node, _HELPS):
            literals, least, most = count
            if least > 0:
                self._at_most(least * guard, quicksum(literals))
            if most < len(literals):
                self._at_most(quicksum(literals), most + (len(literals) - most) * (1 - guard))
        else:
            self._at_most(guard, self._literal(node, _HELPS))

    def _count(self, node: Any, effect: int) -> tuple[list[Any], int, int] | None:
        """An operator as literals, with the fewest and the most of them that are true."""
        if type(node) in _COUNTS:
            own, has_least, has_most = _COUNTS[type(node)]
            number = _whole_number(node.args[0])
            literals = [self._literal(part, effect * own) for part in node.args[1:]]
            return literals, number if has_least else 0, number if has_most else len(literals)
        if isinstance(node, logical_expr.AndExpression | logical_expr.OrExpression):
            literals = [self._literal(part, effect) for part in node.args]
            is_all = isinstance(node, logical_expr.AndExpression)
            return literals, len(literals) if is_all else 1, len(literals)
        if isinstance(node, logical_expr.ImplicationExpression):
            premise, conclusion = node.args
            return [1 - self._literal(premise, -effect), self._literal(conclusion, effect)], 1, 2
        if isinstance(node, logical_expr.XorExpression | logical_expr.EquivalenceExpression):
            first, second = (self._literal(part, _EITHER) for part in node.args)
            return (
                [first if isinstance(node, logical_expr.XorExpression) else 1 - first, second],
                1,
                1,
            )
        return None

    def _literal(self, node: Any, effect: int) -> Any:
        if kind_of(node.__class__) == NAMED:
            return self._literal(node.expr, effect)
        if isinstance(node, logical_expr.NotExpression):
            return 1 - self._literal(node.args[0], -effect)
        if count := self._count(node, effect):
            literals, least, most = count
            return self._reaches(literals, least) - self._reaches(literals, most + 1)
        if hasattr(node, "get_associated_binary"):
            return self._boolean(node)
        if not hasattr(node, "is_expression_type") or node.is_constant():
            return _truth(node.value if hasattr(node, "value") else node)
        if node.is_expression_type(ExpressionType.RELATIONAL):
            return self._relation(node, effect)
        if node.is_numeric_type() and not varies(node):
            return _truth(ExpressionReader().number(node))
        raise UnreadableError(
            f"uses '{node}' as a truth value. Use Boolean variables, with ~, land, lor, xor, "
            "implies, equivalent, exactly, atleast and atmost."
        )

    def _boolean(self, boolean: Any) -> Any:
        if not boolean.fixed:
            return self._logic.binary_of(boolean)
        if boolean.value is None:
            raise UnreadableError(
                f"uses '{boolean.name}', which is fixed but has no value. Give it one."
            )
        value, binary = int(boolean.value), boolean.get_associated_binary()
        if binary is not None:
            self._logic.require(between(value, binary, value), None, self._source)
        return value

    def _relation(self, node: Any, effect: int) -> Any:
        """The literal may be 0 where the relation holds, which is harmless if its truth helps."""
        if not varies(node):
            return _truth(ExpressionReader().number(node))
        if effect != _HELPS:
            raise UnreadableError(
                f"can require '{node}' to be false, and that is a strict inequality. "
                "Write both cases in a Disjunction."
            )
        literal = self._logic.new_variable(self._source, Expr_if(node, 1, 0), Binary)
        self._logic.require(node, literal, self._source)
        return literal

    def _reaches(self, literals: list[Any], count: int) -> Any:
        """The literal of "at least ``count`` of these"."""
        if not 0 < count <= len(literals):
            return int(count <= 0)
        total, spare = quicksum(literals), len(literals) - count
        definition = unless_negative(total - count, 1)
        result = self._logic.new_variable(self._source, definition, Binary)
        for literal in literals if spare == 0 else ():
            self._at_most(result, literal)
        for literal in literals if count == 1 else ():
            self._at_most(literal, result)
        if spare > 0:
            self._at_most(count * result, total)
        if count > 1:
            self._at_most(total, count - 1 + (spare + 1) * result)
        return result

    def _at_most(self, left: Any, right: Any) -> None:
        self._logic.require(between(None, left - right, 0), None, self._source)


def _truth(value: Any) -> int:
    if value not in (0, 1):
        raise UnreadableError(f"uses {value!r} as a truth value. Use True or False.")
    return int(value)


def _whole_number(count: Any) -> int:
    if varies(count) or not (number := ExpressionReader().number(count)).is_integer():
        raise UnreadableError(f"counts up to '{count}'. Use a whole number that is constant.")
    return int(number)
