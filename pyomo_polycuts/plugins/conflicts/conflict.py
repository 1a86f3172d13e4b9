"""The result of ``explain_infeasibility``, and its printout."""

from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core.expr import expression_to_string, identify_variables

from pyomo_polycuts.errors import listed
from pyomo_polycuts.plugins.conflicts.members import VariableBound, components_of
from pyomo_polycuts.plugins.extraction.statement import Condition

#: The printout shows this many members, and this many characters of a constraint.
MOST_SHOWN, _WIDTH = 30, 56
_MEANINGS = {
    "Disjunction": "a disjunction",
    "Complementarity": "a complementarity condition",
    "Objective": "the objective must be defined",
    "IObjective": "the objective must be defined",
}


class Conflict:
    """Constraints and bounds that are proven not to hold together. Print it for a summary.

    Integrality and the values of fixed variables are taken as given.

    Attributes:
        constraints (list): Pyomo's components. They may be logical ones, special ordered sets, or
            the objective if it is undefined wherever the rest holds.
        bounds (list): Pairs of a variable and "lower" or "upper".
        irreducible (bool): Whether a feasible point was found without each single member.
    """

    def __init__(
        self, members: Sequence[Any], irreducible: bool, shortfalls: Sequence[float | None] = ()
    ) -> None:
        self._members, self._shortfalls = members, dict(enumerate(shortfalls))
        rows = [member for member in members if not isinstance(member, VariableBound)]
        self.constraints = list({id(c): c for row in rows for c in components_of(row)}.values())
        self.bounds = [(m.variable, m.side) for m in members if isinstance(m, VariableBound)]
        self.irreducible = irreducible

    def __repr__(self) -> str:
        return "\n".join(printout(self, lambda component: str(component.name)))


def printout(conflict: Conflict, name: Callable[[Any], str]) -> list[str]:
    """The lines of a conflict's summary, with these names for its components."""
    members, amounts = conflict._members, conflict._shortfalls
    counts = {"constraint": len(members) - len(conflict.bounds), "bound": len(conflict.bounds)}
    subject = " and ".join(f"{n:,} {word}{'s' * (n > 1)}" for word, n in counts.items() if n)
    lines = [f"{subject} cannot hold{' together' * (len(members) > 1)}:"]
    cells = [_described(member, name) for member in members[:MOST_SHOWN]]
    first, second = (max(len(cell[k]) for cell in cells) for k in (0, 1))
    for place, (label, text) in enumerate(cells):
        amount = "" if amounts.get(place) is None else f"off by {amounts[place]:.3g}"
        lines.append(f"  {label:<{first}}  {text:<{second}}  {amount}".rstrip())
    if len(members) > MOST_SHOWN:
        lines.append(f"  and {len(members) - MOST_SHOWN:,} more")
    if fixed := _fixed_variables(conflict.constraints[:MOST_SHOWN]):
        lines.append("Fixed in them: " + listed(f"{name(v)} = {v.value}" for v in fixed))
    if not conflict.irreducible:
        lines.append("Some of these may not be needed: not every trial without one was decided.")
    elif any(amount is not None for amount in amounts.values()):
        lines.append(
            "This conflict ends if any one of them gives way by the amount that it is off."
        )
    return lines


def _described(member: Any, name: Callable[[Any], str]) -> tuple[str, str]:
    if isinstance(member, VariableBound):
        sign = ">=" if member.side == "lower" else "<="
        return f"{member.side} bound", f"{name(member.variable)} {sign} {member.value:.10g}"
    component = components_of(member)[0]
    text = _MEANINGS.get(component.ctype.__name__, "a special ordered set")
    if component.ctype.__name__ not in _MEANINGS and hasattr(component, "expr"):
        text = " ".join(expression_to_string(component.expr, labeler=name).split())
    if len(text) > _WIDTH:
        text = f"{text[: _WIDTH - 21]} ... {text[-16:]}"
    if isinstance(member, Condition) and member.guard is not None:
        text += f", if {name(member.guard.parent_block())}"
    return name(component), text


def _fixed_variables(components: list[Any]) -> list[Any]:
    expressions = [component.expr for component in components if hasattr(component, "expr")]
    return list({id(v): v for e in expressions for v in identify_variables(e) if v.fixed}.values())
