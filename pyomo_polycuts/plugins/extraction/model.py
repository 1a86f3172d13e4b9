"""A whole model as a ``Problem``, with the way back to its components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from pyomo.core.expr import NegationExpression

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant, uncrossed
from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.choices import Choices, about_zero, well_conditioned
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.expressions.pole_signs import pole_signs
from pyomo_polycuts.expressions.restatement import Restatement
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.plugins.extraction.atom_reading import AtomReader
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import read_relations, relation_of
from pyomo_polycuts.plugins.extraction.set_rows import SetRows
from pyomo_polycuts.plugins.extraction.statement import Row, Statement, statement_of
from pyomo_polycuts.plugins.extraction.taping import tape_of
from pyomo_polycuts.plugins.extraction.variables import VariableReader
from pyomo_polycuts.tightening.fbbt import Propagator

#: For a member of a special ordered set with a bound past this, a better one is sought.
_WIDE = 1e3


@dataclass(frozen=True)
class Extraction:
    """A model as a minimisation problem, with the way back to the model's components.

    Variable j of the problem is ``variables[j]`` less its origin, and row i is ``constraints[i]``.
    The problem's objective is ``sign`` times the model's, and zero if the model has none.
    Some variables and the last constraints are those of ``sets``, and not the model's own.
    """

    problem: Problem
    restatement: Restatement
    variables: tuple[VarData, ...]
    constraints: tuple[ConstraintData, ...]
    objective: ObjectiveData | None
    sign: int
    sets: SetRows | None = None
    #: The objective and the rows' bodies, and the operands that must keep a sign, with it.
    expressions: tuple[Any, ...] = ()
    signed_operands: tuple[tuple[Any, float], ...] = ()
    #: Further variables that are not the model's own.
    added: tuple[VarData, ...] = ()

    @property
    def as_stated(self) -> "Extraction":
        """The form whose multipliers are the model's duals."""
        return self

    def completed(self, values: Floats) -> Floats:
        """The values of the variables, with those of the ``added`` worked out from the rest."""
        return values

    def values_at(self, point: Floats) -> ComponentMap:
        """What a point of the written model gives each of the model's own variables."""
        return self.by_component(self.variables, point)

    def new_judge(self) -> Judge:
        objective, *bodies = self.expressions
        outputs = [objective if self.sign > 0 else NegationExpression((objective,)), *bodies]
        signs = dict(enumerate((sign for _, sign in self.signed_operands), len(outputs)))
        tape = tape_of([*outputs, *(node for node, _ in self.signed_operands)], self.variables)
        return Judge(self.restatement, tape.with_signs(signs))

    def by_component(self, components: Sequence[Any], values: Floats) -> ComponentMap:
        """The values of these variables or constraints, for the model's own among them."""
        of_sets = self.sets.variables + self.sets.constraints if self.sets else ()
        added = set(map(id, self.added + of_sets))
        pairs = zip(components, (values + 0.0).tolist(), strict=True)
        return ComponentMap(p for p in pairs if id(p[0]) not in added and not isinstance(p[0], Row))

    def move_sets_to(self, block: BlockData) -> list[Any]:
        """Make the rows for special ordered sets part of a block. Returns what they replace."""
        if self.sets is None:
            return []
        block.sets = self.sets.block
        return self.sets.sources

    def read_rows(self, relations: Sequence[Any]) -> tuple[Polynomials, Box]:
        """Pyomo inequalities and equations over the problem's variables, as rows and sides."""

        def describe(position: int) -> str:
            return f"The cut at position {position}"

        reader = ExpressionReader(self.variables)
        bodies, sides = read_relations(relations, reader, describe)
        graph = reader.graph(bodies, describe)
        if unknown := reader.variables[len(self.variables) :]:
            raise PolycutsError(
                f"A cut uses the variable '{unknown[0].name}', which is not in the active "
                "objective or constraints of the model being solved. Leave it out of the cut."
            )
        return self.restatement.rows_of(graph, sides)


def extract(
    model: BlockData,
    choose: Callable[[WrittenModel], Choices] = about_zero,
    reader: ExpressionReader | None = None,
    with_sets: bool = True,
) -> Extraction:
    """Read the active part of a model, or raise a ``PolycutsError`` that names the obstacle."""
    statement = statement_of(model, with_sets)
    return extract_statement(statement, choose, reader or ExpressionReader(), set_rows(statement))


def set_rows(statement: Statement) -> SetRows | None:
    return SetRows(statement.sets, _member_bounds(statement)) if statement.sets else None


def _member_bounds(statement: Statement) -> dict[int, tuple[float, float]]:
    """The bounds of the unfixed members by ``id``. Wide ones are narrowed by the model's rows."""
    members = [member for each in statement.sets for member in each.members if not member.fixed]
    box, _ = VariableReader(ExpressionReader(), statement.dropped_bounds).read(members)
    if (wide := box.magnitude > _WIDE).any():
        try:
            plain = extract_statement(statement, well_conditioned, ExpressionReader(), None)
        except PolycutsError:  # a transformation may take functions that the solver does not
            plain = extract_statement(statement, about_zero, AtomReader(), None)
        problem = with_slack(plain.problem, len(plain.constraints), relative=True)
        if (found := Propagator(problem).tighten(problem.box)) is not None:
            origin, count = plain.restatement.origin, len(plain.variables)
            found = Box(found.lower[:count] + origin, found.upper[:count] + origin)
            places = {id(variable): j for j, variable in enumerate(plain.variables)}
            derived = Box.stack([tolerant(found), Box.full(1)])
            box = (box & derived[[places.get(id(m), count) for m in members]]).where(wide, box)
    pairs = zip(box.lower.tolist(), box.upper.tolist(), strict=True)
    return dict(zip(map(id, members), pairs, strict=True))


def extract_statement(
    statement: Statement,
    choose: Callable[[WrittenModel], Choices],
    reader: ExpressionReader,
    sets: SetRows | None,
) -> Extraction:
    """Read a statement, less its conditions, and with these rows for its sets."""
    objective = statement.objective
    sign = 1 if objective is None or objective.is_minimizing() else -1
    constraints = (*statement.constraints, *(sets.constraints if sets else ()))

    def describe(position: int) -> str:
        if position == 0 and objective is not None:
            return f"Objective '{objective.name}'"
        return f"Constraint '{constraints[position - 1].name}'"

    relations = list(map(relation_of, constraints))
    bodies, sides = read_relations(relations, reader, lambda row: describe(row + 1))
    expressions = (0 if objective is None else objective, *bodies)
    graph = reader.graph(expressions, describe)
    operands = tuple(reader.critical_operands)
    variables = tuple(reader.variables)
    domains = VariableReader(reader, statement.dropped_bounds)
    box, integer = domains.read(variables)
    others = reader.fixed | {id(variable): variable for variable in statement.variables}
    for variable in variables:
        others.pop(id(variable), None)
    domains.check(others.values())
    if sign < 0:
        graph = replace(graph, outputs=graph.outputs.scaled(np.append(-1.0, np.ones(len(sides)))))
    names = tuple(variable.name or str(variable) for variable in variables)
    written = WrittenModel(graph, sides, uncrossed(box), integer, names)
    written, signed = _with_pole_signs(written, operands, variables)
    restatement = Restatement.of(written, choose)
    parts = (variables, constraints, objective, sign, sets, expressions, signed)
    return Extraction(restatement.problem, restatement, *parts)


def _with_pole_signs(
    model: WrittenModel, operands: Sequence[tuple[Any, int, float]], variables: Sequence[Any]
) -> tuple[WrittenModel, tuple[tuple[Any, float], ...]]:
    """The model with the signs that its ranges leave open, and the operands that have them."""
    unclear = [d for d in operands if model.ranges.lower[d[1]] < 0 < model.ranges.upper[d[1]]]
    if not unclear:
        return model, ()
    nodes, symbols, factors = map(list, zip(*unclear, strict=True))
    signs = pole_signs(model, symbols, np.array(factors), tape_of(nodes, variables))
    known = np.flatnonzero(signs).tolist()
    graph = replace(model.graph, signs=tuple((symbols[k], int(signs[k])) for k in known))
    signed = tuple((nodes[k], signs[k] * np.sign(factors[k])) for k in known)
    return replace(model, graph=graph), signed
