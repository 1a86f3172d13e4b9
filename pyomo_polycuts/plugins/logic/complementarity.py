"""Complementarity conditions as choices of which side is at its bound."""

import math
from typing import Any, NamedTuple

from pyomo.core import Binary
from pyomo.core.expr import ExpressionType

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import read_relations
from pyomo_polycuts.plugins.logic.implications import Choice, Logic, between, unless_negative


class _Side(NamedTuple):
    lower: float
    body: Any
    upper: float

    @property
    def distances(self) -> list[Any]:
        """How far the body is within each of its finite bounds."""
        above = [self.body - self.lower] if self.lower > -math.inf else []
        return above + ([self.upper - self.body] if self.upper < math.inf else [])


def add_complementarity(logic: Logic, condition: Any, guard: Any) -> None:
    """Of two inequalities one is tight. Beside l <= x <= u, a free g is zero, or is positive with
    x = l, or negative with x = u. An equation leaves the other side free."""
    name = f"Complementarity '{condition.name}'"
    if not hasattr(condition, "_args"):
        raise PolycutsError(f"{name} has no expression. Give it one, or deactivate it.")
    relations = [
        part if _is_relation(part) else between(None, part, None) for part in condition._args
    ]
    bodies, ends = read_relations(relations, ExpressionReader(), lambda _: name)
    sides = list(map(_Side, ends.lower.tolist(), bodies, ends.upper.tolist()))
    if equation := next((side for side in sides if side.lower == side.upper), None):
        logic.require(between(*equation), guard, condition)
        return
    distances = [distance for side in sides for distance in side.distances]
    if len(distances) != 2:
        raise PolycutsError(
            f"{name} has {len(distances)} finite bounds. Give it exactly two: one on each side, "
            "or both on one side."
        )
    for side in sides:
        if side.distances:
            logic.require(between(*side), guard, condition)
    cases = [[distance] for distance in distances]
    if free := next((side for side in sides if not side.distances), None):
        cases = [[distances[0], -free.body], [distances[1], free.body], [free.body, -free.body]]
    _add_cases(logic, cases, condition, guard)


def _add_cases(logic: Logic, cases: list[list[Any]], condition: Any, parent: Any) -> None:
    """In one case, no expression is positive. A start is in the case that it misses least."""
    misses = [sum(unless_negative(part, part) for part in case) for case in cases]
    left, guards = 1 if parent is None else parent, []
    for place, case in enumerate(cases):
        definition = left
        for other in misses[place + 1 :]:
            definition = unless_negative(other - misses[place], definition)
        guards.append(logic.new_variable(condition, definition, Binary))
        left = left - guards[-1]
        for part in case:
            logic.require(between(None, part, 0), guards[-1], condition)
    logic.choose(Choice(tuple(guards), parent, True, condition))


def _is_relation(part: Any) -> bool:
    return hasattr(part, "is_expression_type") and part.is_expression_type(
        ExpressionType.RELATIONAL
    )
