"""What a conflict is made of: rows of any kind, and bounds of variables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.expr import RangedExpression

from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.extraction.ordered_sets import OrderedSet
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import Condition, Row, Statement
from pyomo_polycuts.plugins.extraction.variables import VariableReader


@dataclass(frozen=True, eq=False)
class VariableBound:
    variable: Any
    side: str
    value: float

    @property
    def key(self) -> tuple[int, str]:
        return id(self.variable), self.side


class Part(NamedTuple):
    """Some constraints, sets and conditions of a model, with all bounds but the ``dropped``."""

    rows: Sequence[Any]
    dropped: frozenset[tuple[int, str]] = frozenset()

    def statement(self, objective: Any = None) -> Statement:
        return Statement(
            objective,
            tuple(row for row in self.rows if not isinstance(row, OrderedSet | Condition)),
            tuple(row for row in self.rows if isinstance(row, OrderedSet)),
            tuple(row for row in self.rows if isinstance(row, Condition)),
            dropped_bounds=self.dropped,
        )

    def without(self, members: Iterable[Any]) -> "Part":
        gone = {id(member): member for member in members}
        bounds = {member.key for member in gone.values() if isinstance(member, VariableBound)}
        return Part([row for row in self.rows if id(row) not in gone], self.dropped | bounds)


def plain_rows(statement: Statement) -> tuple[Any, ...]:
    """The constraints, and a row without sides for the objective, which must be defined too."""
    if (objective := statement.objective) is None:
        return statement.constraints
    defined = RangedExpression((None, objective.expr, None), (False, False))
    return (*statement.constraints, Row(defined, objective))


def components_of(row: Any) -> tuple[Any, ...]:
    """The model's components that a member other than a bound stands for."""
    if isinstance(row, OrderedSet):
        return row.sources
    return (row.component if isinstance(row, Condition) else getattr(row, "source", row),)


def bounds_of(variables: Sequence[Any]) -> list[VariableBound]:
    """A domain's ends count as bounds, except for the 0 and the 1 of a binary variable."""
    own = VariableReader(ExpressionReader()).read(variables)[0]
    every = frozenset((id(variable), side) for variable in variables for side in ("lower", "upper"))
    bare = VariableReader(ExpressionReader(), every).read(variables)[0]
    found = [
        (j, side, float(getattr(own, side)[j]))
        for side in ("lower", "upper")
        for j in np.flatnonzero(getattr(own, side) != getattr(bare, side)).tolist()
    ]
    return [VariableBound(variables[j], side, value) for j, side, value in sorted(found)]


def own_variables(extraction: Extraction) -> list[Any]:
    return list(extraction.by_component(extraction.variables, np.zeros(len(extraction.variables))))
