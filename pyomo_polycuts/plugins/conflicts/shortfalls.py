"""How far one member of a conflict must give way, for the others to hold as they are."""

from typing import Any

from pyomo.core import Block, NonNegativeReals, Objective, Var
from pyomo.core.expr import RangedExpression

from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.conflicts.members import Part, VariableBound
from pyomo_polycuts.plugins.extraction.ordered_sets import OrderedSet
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import read_relations, relation_of
from pyomo_polycuts.plugins.extraction.statement import Condition, Row
from pyomo_polycuts.plugins.options import PolycutsConfig
from pyomo_polycuts.plugins.solver.run import Run

#: Each solve ends at this relative gap, or after this many seconds.
_GAP, _SECONDS = 2e-3, 0.5


def shortfall(part: Part, member: Any, budget: Budget) -> float | None:
    """None for a member without sides, or if the solve does not close its gap."""
    block = Block(concrete=True)
    block.give = Var(("down", "up"), domain=NonNegativeReals)
    block.total = Objective(expr=sum(block.give.values()))
    if (
        budget.expired
        or (elastic := _elastic(member, block.give["up"] - block.give["down"])) is None
    ):
        return None
    rest, config = part.without([member]), PolycutsConfig()
    config.rel_gap, config.abs_gap = _GAP, 1e-7
    statement = Part([*rest.rows, elastic], rest.dropped).statement(block.total)
    try:
        run = Run(statement, config, Share(budget, 1.0, _SECONDS))
    except PolycutsError:  # without a bound, a model can be too large to multiply out
        return None
    run.solve()
    return run.progress.value if run.progress.optimal else None


def _elastic(member: Any, move: Any) -> Row | Condition | None:
    """The member with ``move`` added to its body."""
    if isinstance(member, Condition):
        row = _elastic(member.component, move) if member.kind == "Constraint" else None
        return None if row is None else member._replace(component=row)
    if isinstance(member, OrderedSet | Row):
        return None
    if isinstance(member, VariableBound):
        source = body = member.variable
        lower, upper = (
            member.value if member.side == side else None for side in ("lower", "upper")
        )
    else:
        [body], sides = read_relations([relation_of(member)], ExpressionReader(), str)
        source, lower, upper = member, float(sides.lower[0]), float(sides.upper[0])
    return Row(RangedExpression((lower, body + move, upper), (False, False)), source)
