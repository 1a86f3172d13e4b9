"""Recording the operations of Pyomo expressions on a tape, in the order of Pyomo's evaluation."""

from collections.abc import Sequence
from typing import Any

from pyomo_polycuts.expressions import tape
from pyomo_polycuts.expressions.tape import Operand, Tape, TapeBuilder
from pyomo_polycuts.plugins.extraction.calls import FUNCTIONS
from pyomo_polycuts.plugins.extraction.nodes import (
    CALL,
    DIVISION,
    IF,
    LEAF,
    NAMED,
    NEGATION,
    POWER,
    SUM,
    kind_of,
    leaf_value,
)
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader


def tape_of(expressions: Sequence[Any], variables: Sequence[Any]) -> Tape:
    """The expressions must have been read, with these variables, so that they hold no fault."""
    recorder = _Recorder(variables)
    slots = [recorder.builder.slot_of(recorder.record(expression)) for expression in expressions]
    return recorder.builder.tape(slots)


class _Recorder:
    def __init__(self, variables: Sequence[Any]) -> None:
        self.builder = TapeBuilder(len(variables))
        self._known: dict[int, Operand] = {id(v): (1.0, j) for j, v in enumerate(variables)}

    def record(self, expression: Any) -> Operand:
        """Operands come first, on an explicit stack."""
        stack: list[tuple[Any, Sequence[Any] | None]] = [(expression, None)]
        known = self._known
        while stack:
            node, parts = stack.pop()
            if parts is not None:
                known[id(node)] = self._applied(node, [self._operand(part) for part in parts])
            elif kind_of(node.__class__) > LEAF and id(node) not in known:
                parts = _needed_parts(node)
                stack.append((node, parts))
                stack += [(part, None) for part in parts if kind_of(part.__class__) > LEAF]
        return self._operand(expression)

    def _operand(self, node: Any) -> Operand:
        return self._known.get(id(node)) or (leaf_value(node), self.builder.one)

    def _applied(self, node: Any, operands: list[Operand]) -> Operand:
        builder, kind = self.builder, kind_of(node.__class__)
        if not operands:
            return ExpressionReader().number(node), builder.one
        if kind in (NAMED, IF):
            return operands[0]
        if kind == NEGATION:
            return -operands[0][0], operands[0][1]
        if kind == SUM:
            return 1.0, builder.step(tape.SUM, operands)
        if kind == CALL:
            return 1.0, builder.call(FUNCTIONS[node.getname()], builder.slot_of(operands[0]))
        if kind not in (DIVISION, POWER):
            for constant, other in (operands, operands[::-1]):
                if constant[1] == builder.one:
                    return constant[0], builder.slot_of(other)
        step = tape.DIVISION if kind == DIVISION else tape.POWER if kind == POWER else tape.PRODUCT
        return 1.0, builder.step(step, [(1.0, builder.slot_of(part)) for part in operands])


def _needed_parts(node: Any) -> Sequence[Any]:
    """There are none for a function that the solver takes only of constants."""
    kind = kind_of(node.__class__)
    if kind == IF:
        return [node.args[1 if ExpressionReader().number(node.args[0]) else 2]]
    return () if kind == CALL and node.getname() not in FUNCTIONS else node.args
