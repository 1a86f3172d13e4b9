"""The user's linear constraints on the switches, from Pyomo expressions to rows."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Var
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.errors import PolycutsError

_USAGE = "Give a function such as lambda opened: [opened['1'] + opened['2'] <= 1]."


def user_rows(constraints: Callable[[Any], Any] | None, names: Sequence[str]) -> Rows:
    """The rows, over all branches, that the function states on binary variables by branch name."""
    if constraints is None:
        return Rows.none(len(names))
    if not callable(constraints):
        raise PolycutsError(f"Option 'constraints' cannot be {constraints!r:.60}. {_USAGE}")
    model = ConcreteModel()
    model.opened, model.stated = Var(list(names), within=Binary), ConstraintList()
    places = {id(variable): k for k, variable in enumerate(model.opened.values())}
    try:
        stated = constraints(model.opened)
        for relation in stated if isinstance(stated, Iterable) else [stated]:
            model.stated.add(relation)
        rows = [_row(constraint, places) for constraint in model.stated.values()]
    except KeyError as error:
        raise PolycutsError(f"In 'constraints': {error}. Name branches in service.") from error
    except ValueError as error:
        raise PolycutsError(f"In 'constraints': {str(error).splitlines()[0]} {_USAGE}") from error
    # The function may also have fixed variables or changed their bounds.
    ranges = np.array(
        [(v.value,) * 2 if v.fixed else v.bounds for v in model.opened.values()], float
    )
    lower, upper = ranges.reshape(-1, 2).T
    narrowed = np.flatnonzero((lower > 0) | (upper < 1))
    places_of_ones = (np.arange(len(narrowed)), narrowed)
    ones = csr_array((np.ones(len(narrowed)), places_of_ones), shape=(len(narrowed), len(names)))
    return Rows.stack([*rows, Rows(ones, Box(lower, upper)[narrowed])])


def _row(constraint: Any, places: dict[int, int]) -> Rows:
    form = generate_standard_repn(constraint.body, quadratic=False)
    if not form.is_linear() or any(id(variable) not in places for variable in form.linear_vars):
        raise PolycutsError(f"The constraint {constraint.expr} is not linear in 'opened'. {_USAGE}")
    factors = np.zeros((1, len(places)))
    factors[0, [places[id(variable)] for variable in form.linear_vars]] = form.linear_coefs
    if not np.isfinite(factors.sum() + form.constant):
        raise PolycutsError(f"The constraint {constraint.expr} is not finite. Correct its numbers.")
    lower = -math.inf if constraint.lb is None else constraint.lb - form.constant
    upper = math.inf if constraint.ub is None else constraint.ub - form.constant
    # With a largest factor of 1, a tolerance means the same whatever unit the user chose.
    unit = np.abs(factors).max(initial=0.0) or 1.0
    return Rows(csr_array(factors / unit), Box.full(1, lower / unit, upper / unit))
