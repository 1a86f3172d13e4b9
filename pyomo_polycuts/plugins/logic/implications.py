"""The one form that all logic is reduced to: rows, some of which hold only if a binary is 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Block, Expr_if, Reals, Var, quicksum
from pyomo.core.expr import InequalityExpression, RangedExpression

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import read_relations
from pyomo_polycuts.plugins.extraction.statement import Row
from pyomo_polycuts.plugins.extraction.taping import tape_of


@dataclass(frozen=True, eq=False)
class Implication:
    """If ``guard`` is 1, the body is between the two sides."""

    guard: Any
    lower: float
    body: Any
    upper: float
    source: Any

    @property
    def inside(self) -> float:
        """The value between the sides that is nearest to zero."""
        return min(max(0.0, self.lower), self.upper)


@dataclass(frozen=True, eq=False)
class Choice:
    """Where ``parent`` is 1 or None, one of ``guards`` is 1, or more unless it is ``exclusive``.

    Elsewhere all are 0.
    """

    guards: tuple[Any, ...]
    parent: Any
    exclusive: bool
    source: Any


class Logic:
    """The added variables are on a block that belongs to no model."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.implications: list[Implication] = []
        self.choices: list[Choice] = []
        #: Each Boolean variable with its binary variable, by the former's ``id``.
        self.booleans: dict[int, tuple[Any, Any]] = {}
        self._block = Block(concrete=True)
        self._block.added_for = Var(AnyIndex, dense=False)
        #: Added variables with expressions for values that suit those of the others.
        self._definitions: list[tuple[Any, Any]] = []

    @property
    def variables(self) -> tuple[Any, ...]:
        return tuple(self._block.added_for.values())

    def new_variable(self, source: Any, definition: Any, domain: Any = Reals) -> Any:
        """A Boolean variable's binary variable has no definition, and is indexed by its name."""
        count = len(self._block.added_for)
        variable = self._block.added_for[
            source.name if definition is None else (source.name, count)
        ]
        variable.domain = domain
        if definition is not None:
            self._definitions.append((variable, definition))
        return variable

    def binary_of(self, boolean: Any) -> Any:
        """The Boolean variable's own binary variable if it has one, and else a new one."""
        if id(boolean) not in self.booleans:
            if (binary := boolean.get_associated_binary()) is None:
                binary = self.new_variable(boolean, None, Binary)
                binary.value = None if boolean.value is None else int(boolean.value)
            self.booleans[id(boolean)] = boolean, binary
        return self.booleans[id(boolean)][1]

    def require(self, relation: Any, guard: Any, source: Any) -> None:
        if guard is None:
            self.rows.append(Row(relation, source))
            return
        name = f"Constraint '{source.name}'"
        [body], sides = read_relations([relation], ExpressionReader(), lambda _: name)
        lower, upper = float(sides.lower[0]), float(sides.upper[0])
        # Sides that cross rule out the guard alone, so each gets an implication of its own.
        pairs = [(lower, upper)] if lower <= upper else [(lower, np.inf), (-np.inf, upper)]
        self.implications += [Implication(guard, low, body, high, source) for low, high in pairs]

    def choose(self, choice: Choice) -> None:
        self.choices.append(choice)
        excess = quicksum(choice.guards) - (1 if choice.parent is None else choice.parent)
        self.require(between(0, excess, 0 if choice.exclusive else None), None, choice.source)
        if not choice.exclusive and choice.parent is not None:
            for guard in choice.guards:
                self.require(between(None, guard - choice.parent, 0), None, choice.source)

    def completed(self, variables: tuple[Any, ...], point: Floats) -> Floats:
        """The values of the variables, with those of the added ones worked out from the rest."""
        places = {id(variable): j for j, variable in enumerate(variables)}
        used = [pair for pair in self._definitions if id(pair[0]) in places]
        added, point = [places[id(variable)] for variable, _ in used], point.copy()
        point[added] = 1.0
        tape = tape_of([definition for _, definition in used], variables)
        # A definition may use earlier added variables, so each pass gets at least one more right.
        for _ in used:
            values = tape.values(np.nan_to_num(point))
            if values is None or np.array_equal(values, point[added]):
                break
            point[added] = values
        return point


def between(lower: float | None, body: Any, upper: float | None) -> Any:
    """Unlike Pyomo's operators, this gives a relation even where the body is a number."""
    return RangedExpression((lower, body, upper), (False, False))


def unless_negative(test: Any, value: Any) -> Any:
    """An expression that is the value where the test is at least zero, and else zero."""
    return Expr_if(InequalityExpression((0, test), False), value, 0)
