"""From a statement with conditions to a problem."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Expr_if
from pyomo.core.base.constraint import ConstraintData
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.expressions.choices import Choices, well_conditioned
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.plugins.extraction.model import Extraction, extract_statement, set_rows
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import box_of
from pyomo_polycuts.plugins.extraction.statement import Condition, Row, Statement
from pyomo_polycuts.plugins.extraction.taping import tape_of
from pyomo_polycuts.plugins.extraction.variables import VariableReader
from pyomo_polycuts.plugins.logic.arguments import SafeImplications
from pyomo_polycuts.plugins.logic.big_m import big_m_rows
from pyomo_polycuts.plugins.logic.cases import Case
from pyomo_polycuts.plugins.logic.complementarity import add_complementarity
from pyomo_polycuts.plugins.logic.hull import Hull
from pyomo_polycuts.plugins.logic.implications import Choice, Implication, Logic, between
from pyomo_polycuts.plugins.logic.probing import Probing
from pyomo_polycuts.plugins.logic.propositions import add_proposition

#: With more cases, a row gets one M for all the others.
_MOST_CASES = 8


@dataclass(frozen=True, kw_only=True)
class LogicExtraction(Extraction):
    """``exact`` has each guarded row times its guard, and no bound that was derived.

    Its variables are the first of this extraction's.
    """

    logic: Logic
    exact: Extraction

    @property
    def as_stated(self) -> Extraction:
        return self.exact

    def new_judge(self) -> Judge:
        """It also checks the rows of the chosen disjuncts as their author wrote them."""
        stated = self.logic.implications
        bodies = [Expr_if(each.guard >= 1, each.body, each.inside) for each in stated]
        sides = box_of([(each.lower, each.upper) for each in stated])
        return replace(super().new_judge(), conditions=(tape_of(bodies, self.variables), sides))

    def completed(self, values: Floats) -> Floats:
        return self.logic.completed(self.variables, values)

    def values_at(self, point: Floats) -> ComponentMap:
        values = super().values_at(point)
        every = ComponentMap(zip(self.variables, point, strict=True))
        for boolean, binary in self.logic.booleans.values():
            if not isinstance(boolean, AutoLinkedBooleanVar):
                values[boolean] = bool(every.get(binary, binary.value) > 0.5)
        return values


def formulate(
    statement: Statement, choose: Callable[[WrittenModel], Choices], highest_power: int
) -> LogicExtraction:
    logic, sets = _logic_of(statement.conditions), set_rows(statement)
    safe = SafeImplications(logic, VariableReader(ExpressionReader(), statement.dropped_bounds))

    def extracted(
        rows: list[Row], rule: Callable[[WrittenModel], Choices], first: tuple[Any, ...]
    ) -> Extraction:
        whole = replace(statement, constraints=(*statement.constraints, *logic.rows, *rows))
        found = extract_statement(whole, rule, ExpressionReader(first, highest_power), sets)
        return replace(found, added=logic.variables)

    binaries = tuple(binary for _, binary in logic.booleans.values() if not binary.fixed)
    products, links = ([*map(_product, part)] for part in (safe.implications, safe.links))
    exact = extracted(products + links + safe.resting, well_conditioned, binaries)
    probing = Probing(exact, logic.choices)
    rows = [*_tight_rows(logic, probing, safe.implications + safe.links)]
    final = extracted(rows, choose, exact.variables)
    own = {id(row) for row in logic.rows + products if isinstance(row.source, ConstraintData)}
    named = tuple(row.source if id(row) in own else row for row in exact.constraints)
    parts = {field.name: getattr(final, field.name) for field in fields(final)}
    return LogicExtraction(**parts, logic=logic, exact=replace(exact, constraints=named))


def _logic_of(conditions: tuple[Condition, ...]) -> Logic:
    logic = Logic()
    for condition in conditions:
        component, guard = condition
        if guard is not None and guard.fixed and guard.value == 1:
            guard = None
        if condition.kind == "Disjunction":
            guards = tuple(disjunct.binary_indicator_var for disjunct in component.disjuncts)
            logic.choose(Choice(guards, guard, component.xor, component))
        elif condition.kind == "LogicalConstraint":
            add_proposition(logic, component, guard)
        elif condition.kind == "Complementarity":
            add_complementarity(logic, component, guard)
        else:
            logic.require(component.expr, guard, component)
    return logic


def _tight_rows(logic: Logic, probing: Probing, implications: list[Implication]) -> Iterator[Row]:
    """Rows that state the implications, given the boxes. Without a box, the products do."""
    if (root := probing.box) is None:
        yield from map(_product, implications)
        return
    by_guard, everywhere = defaultdict[int, list[Implication]](list), probing.in_model(root)
    for each in implications:
        by_guard[id(each.guard)].append(each)
    for choice in filter(lambda choice: choice.exclusive, logic.choices):
        cases = [] if choice.parent is None else [Case(1 - choice.parent, everywhere, [])]
        for guard in choice.guards:
            rows = by_guard.pop(id(guard), [])
            if (box := probing.where_on(guard, root)) is None:
                yield Row(between(None, guard, 0), choice.source)
            else:
                cases.append(Case(guard, probing.in_model(box), rows))
        if cases:
            yield from Hull(logic, probing, cases, choice.source).rows()
            yield from _of_cases(logic, probing, cases)
    for rows in by_guard.values():
        on, off = Case(rows[0].guard, everywhere, rows), Case(1 - rows[0].guard, everywhere, [])
        yield from big_m_rows(logic, probing, on, [off])


def _of_cases(logic: Logic, probing: Probing, cases: list[Case]) -> Iterator[Row]:
    union = reduce(Box.__or__, [case.box for case in cases])
    for place, case in enumerate(cases):
        is_long = len(cases) > _MOST_CASES
        others = (
            [Case(1 - case.weight, union, [])] if is_long else cases[:place] + cases[place + 1 :]
        )
        yield from big_m_rows(logic, probing, case, others)


def _product(each: Implication) -> Row:
    body = each.guard * (each.body - each.inside) + each.inside
    return Row(between(each.lower, body, each.upper), each.source)
