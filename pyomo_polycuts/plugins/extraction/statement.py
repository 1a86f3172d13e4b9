"""What a model states, as lists of its components. A part of a model is a statement too."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo.core import Constraint, Var

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.extraction.components import (
    LOGIC,
    active,
    active_objective,
    check_component,
    check_model,
)
from pyomo_polycuts.plugins.extraction.ordered_sets import OrderedSet, ordered_sets

_CONDITIONS = ("Constraint", "LogicalConstraint", "Complementarity", "Disjunction")


@dataclass(frozen=True, eq=False)
class Row:
    """A relation that is read like a constraint, and stands for some or all of ``source``."""

    expr: Any
    source: Any

    @property
    def name(self) -> str:
        return str(self.source.name)


class Condition(NamedTuple):
    """A component that must hold where the binary variable ``guard`` is 1, or always for None."""

    component: Any
    guard: Any

    @property
    def kind(self) -> str:
        component = self.component
        return "Constraint" if isinstance(component, Row) else component.ctype.__name__


@dataclass(frozen=True)
class Statement:
    objective: Any
    constraints: tuple[Any, ...]
    sets: tuple[OrderedSet, ...] = ()
    #: The logical components, and the constraints within disjuncts.
    conditions: tuple[Condition, ...] = ()
    #: Their domains are checked even if nothing uses them.
    variables: tuple[Any, ...] = ()
    #: The bounds that do not count, as the ``id`` of a variable with "lower" or "upper".
    dropped_bounds: frozenset[tuple[int, str]] = frozenset()


def statement_of(model: Any, with_sets: bool = True, with_logic: bool = False) -> Statement:
    """The active part of a model. Raises a ``PolycutsError`` that names what cannot be read."""
    check_model(model, LOGIC if with_logic else ())
    has_logic = with_logic and any(t.__name__ in LOGIC for t in model.collect_ctypes(active=True))
    constraints = active(model, Constraint)
    return Statement(
        active_objective(model),
        tuple(c for c in constraints if not (has_logic and _is_in_disjunct(c, model))),
        tuple(ordered_sets(model)) if with_sets else (),
        tuple(_ConditionFinder(model).conditions()) if has_logic else (),
        tuple(active(model, Var)),
    )


def _is_in_disjunct(data: Any, model: Any) -> bool:
    """Whether it is declared within a disjunct of the model. A Reference can show it elsewhere."""
    while (data := data.parent_block()) is not None and data is not model:
        if data.ctype.__name__ == "Disjunct":
            return True
    return False


class _ConditionFinder:
    """A disjunct is nested where its disjunction is, wherever it was declared itself."""

    def __init__(self, model: Any) -> None:
        self._model, self._seen = model, set[tuple[int, int]]()
        self._listed: dict[int, Any] = {}
        self._declared: list[Condition] = []

    def conditions(self) -> Iterator[Condition]:
        yield from self._in_block(self._model, None)
        for disjunct, guard in sorted(self._declared, key=lambda found: found.guard is not None):
            if id(disjunct) not in self._listed and guard is None:
                self._listed[id(disjunct)] = None
                yield from self._in_block(disjunct, disjunct.binary_indicator_var)
        for disjunct, guard in self._declared:
            if id(disjunct) not in self._listed and not is_off(guard):
                raise PolycutsError(
                    f"Disjunct '{disjunct.name}' is nested, but is in no active disjunction. "
                    "Add it to one, or deactivate it."
                )

    def _in_block(self, block: Any, guard: Any) -> Iterator[Condition]:
        """Of a disjunct that is fixed to false, only the disjunctions count."""
        for component in block.component_map().values():
            kind = component.ctype.__name__
            if not getattr(component, "active", True):
                continue
            if guard is not None and not is_off(guard):
                check_component(component, LOGIC)
            if kind in (*_CONDITIONS, "Block", "Disjunct", "Objective", "SOSConstraint"):
                for data in component.values():
                    if component.is_reference() and _is_in_disjunct(data, self._model):
                        continue
                    if data.active and (id(data), id(guard)) not in self._seen:
                        self._seen.add((id(data), id(guard)))
                        yield from self._in_component(data, kind, guard)

    def _in_component(self, data: Any, kind: str, guard: Any) -> Iterator[Condition]:
        if kind == "Block":
            yield from self._in_block(data, guard)
        elif kind == "Disjunct":
            self._declared.append(Condition(data, guard))
        elif kind == "Disjunction":
            yield Condition(data, guard)
            for disjunct in data.disjuncts:
                yield from self._in_disjunct(disjunct, data)
        elif kind in ("LogicalConstraint", "Complementarity") or guard is not None:
            if is_off(guard):
                return
            if kind not in _CONDITIONS:
                raise PolycutsError(
                    f"{kind} '{data.name}' is within a disjunct. Move it out, or deactivate it."
                )
            yield Condition(data, guard)

    def _in_disjunct(self, disjunct: Any, disjunction: Any) -> Iterator[Condition]:
        if id(disjunct) in self._listed:
            raise PolycutsError(
                f"Disjunct '{disjunct.name}' is listed twice, the second time in "
                f"'{disjunction.name}'. Use a copy, or a LogicalConstraint on its indicator_var."
            )
        self._listed[id(disjunct)], guard = disjunction, disjunct.binary_indicator_var
        if disjunct.transformation_block is not None:
            return
        if not disjunct.active and not is_off(guard):
            raise PolycutsError(
                f"Disjunct '{disjunct.name}' is deactivated, but its indicator_var is not fixed to "
                "False. Fix it so, or activate the disjunct."
            )
        yield from self._in_block(disjunct, guard)


def is_off(guard: Any) -> bool:
    return guard is not None and guard.fixed and guard.value is not None and guard.value < 0.5
