"""``explain_infeasibility``."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.conflicts.conflict import MOST_SHOWN, Conflict
from pyomo_polycuts.plugins.conflicts.members import bounds_of
from pyomo_polycuts.plugins.conflicts.search import ConflictSearch
from pyomo_polycuts.plugins.conflicts.shortfalls import shortfall
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import statement_of
from pyomo_polycuts.plugins.extraction.variables import VariableReader
from pyomo_polycuts.plugins.options import PolycutsConfig, configured

#: A line of progress is written after every so many seconds.
_INTERVAL = 5.0


def explain_infeasibility(
    model: Any, time_limit: float | None = 60, *, quiet: bool = False
) -> Conflict | None:
    """Find a small set of the model's constraints and bounds that cannot hold together.

    The model is left as it is, and so are its values. Ctrl-C ends the search as the limit does.

    Args:
        model: A Pyomo model or block that the solver takes.
        time_limit: Seconds, or None for no limit.
        quiet: Write no progress. Otherwise a line goes to standard error every five seconds.

    Returns:
        The conflict, which is proven infeasible however the search ends. None if the model has a
            feasible point.

    Raises:
        PolycutsError: if neither a feasible point nor a proof was found, or for a component that
            the solver cannot take.

    Examples:
        >>> import pyomo.environ as pyo
        >>> import pyomo_polycuts
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(bounds=(0, 2))
        >>> model.large = pyo.Constraint(expr=model.x**3 >= 27)
        >>> pyomo_polycuts.explain_infeasibility(model)
        1 constraint and 1 bound cannot hold together:
          large        27 <= x**3  off by 19
          upper bound  x <= 2      off by 1
        This conflict ends if any one of them gives way by the amount that it is off.
    """
    budget = Budget(configured(PolycutsConfig(), {"time_limit": time_limit}).time_limit)
    statement, search = statement_of(model, with_logic=True), ConflictSearch(budget)
    if conflict := _of_empty_range(statement.variables):
        return conflict
    with (
        budget.catching_interrupts(),
        nullcontext() if quiet else _showing_progress(search, budget),
    ):
        if not search.prove(statement, model):
            return None
        if conflict := _of_empty_range(search.variables):
            return conflict
        search.shrink()
    if search.part is None:
        raise PolycutsError("The search was interrupted before it had a proof. Run it again.")
    members, shortfalls = [*search.part.rows, *search.bounds], list[float | None]()
    with budget.catching_interrupts():
        for member in members[:MOST_SHOWN] if search.irreducible else ():
            shortfalls.append(shortfall(search.part, member, budget))  # noqa: PERF401
    return Conflict(members, search.irreducible, shortfalls)


def _of_empty_range(variables: Sequence[Any]) -> Conflict | None:
    """The bounds of a variable that has no value to take. One alone can rule out a binary."""
    if (variable := VariableReader(ExpressionReader()).first_empty(variables)) is None:
        return None
    bounds = bounds_of([variable])
    for bound in bounds:
        if VariableReader(ExpressionReader(), {bound.key}).first_empty([variable]) is not None:
            return Conflict([other for other in bounds if other is not bound], irreducible=True)
    return Conflict(bounds, irreducible=True)


@contextmanager
def _showing_progress(search: ConflictSearch, budget: Budget) -> Iterator[None]:
    """From a thread, since one solve may take most of the time."""
    is_done = threading.Event()

    def show() -> None:
        while not is_done.wait(_INTERVAL):
            state = "looking for a point, or for a proof that there is none"
            if (part := search.part) is not None:
                state = f"{len(part.rows):,} constraints are left after {search.solves:,} solves"
            print(f"Explaining, {budget.elapsed:.0f} s: {state}", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_done.set()
        thread.join()
