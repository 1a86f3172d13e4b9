"""The cases of a choice, and rows whose sides depend on the case."""

from typing import Any, NamedTuple

import numpy as np
from pyomo.core import quicksum

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.plugins.logic.implications import Implication, between

#: A larger coefficient of a binary variable would drown its row in the tolerances of LP solvers.
LARGEST_M = 1e7


class Case(NamedTuple):
    """Where the expression ``weight`` is 1, the variables are in the box and the rows hold."""

    weight: Any
    box: Box
    rows: list[Implication]


def moving_sides(
    body: Any,
    sides: tuple[float, float],
    weights: list[Any],
    lower: Floats | None,
    upper: Floats | None,
) -> list[Any]:
    """Relations for the sides that have moves. Each side moves by their weighted sum."""

    def less(moves: Floats) -> Any:
        pairs = zip(moves.tolist(), weights, strict=True)
        return body - quicksum(move * weight for move, weight in pairs if move)

    if lower is not None and upper is not None and np.array_equal(lower, upper):
        return [between(sides[0], less(lower), sides[1])]
    rows = [] if lower is None else [between(sides[0], less(lower), None)]
    return rows + ([] if upper is None else [between(None, less(upper), sides[1])])
