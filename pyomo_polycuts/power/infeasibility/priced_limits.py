"""The limits of a case on which a dual solution of its relaxation rests."""

from itertools import accumulate

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, largest, sums
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.power.bounds.relaxation import GridRelaxation
from pyomo_polycuts.relaxation.conic.program import ConicProgram

#: Changes of a limit that count as alike: 0.1 per unit of power, 1% of voltage, one degree.
_POWER_STEP, _SQUARE_STEP, _ANGLE_STEP = 0.1, 0.02, np.radians(1)
#: A limit is named if such a change is worth this share of the best one, or of more power.
_LEAST_WORTH = 0.05


def priced_limits(
    relaxation: GridRelaxation, program: ConicProgram, solution: ConicSolution
) -> dict[str, tuple[str, ...]]:
    """By kind of limit, the names of the elements whose limits have a price, the highest first."""
    columns, grid = relaxation.columns, relaxation.columns.grid
    branches, generators = grid.branches, grid.generators
    rows, multipliers = program.dual_rows(solution)
    # A column's reduced cost is the price of its lower limit if positive, and else of its upper.
    # One that is fixed at zero stands for something that an element cannot do at all.
    reduced = (program.cost - rows.matrix.T @ multipliers) * (program.box.magnitude > 0)
    starts = accumulate(map(len, relaxation.parts.values()))
    prices = dict(zip(relaxation.parts, np.split(np.abs(multipliers), list(starts)), strict=False))
    rated = np.flatnonzero(np.tile(np.isfinite(branches.rating), 2)) % max(len(branches), 1)
    narrow = np.flatnonzero(columns.pairs.angle.width <= np.pi)
    angles = sums(np.tile(narrow, 2), prices["angles"] + prices["lifted"], len(columns.pairs))
    curves = sums(generators.capability.generator, prices["capability"], len(generators))
    worth: dict[str, tuple[tuple[str, ...], Floats]] = {
        "branch rating": (
            branches.names,
            _POWER_STEP * sums(rated, solution.duals[1][:, 0], len(branches)),
        ),
        "branch angle": (branches.names, _ANGLE_STEP * angles[columns.pairs.of_branch]),
        "DC line flow": (grid.dc_lines.names, _POWER_STEP * np.abs(reduced[columns.dc_flow])),
        "capability curve": (generators.names, _POWER_STEP * curves),
    }
    for label, names, which, step, stated in (
        ("bus voltage", grid.buses.names, columns.square, _SQUARE_STEP, grid.buses.voltage),
        ("generator P", generators.names, columns.active.power, _POWER_STEP, generators.active),
        ("generator Q", generators.names, columns.reactive.power, _POWER_STEP, generators.reactive),
    ):
        worth[f"{label} max"] = names, -step * reduced[which] * np.isfinite(stated.upper)
        worth[f"{label} min"] = names, step * reduced[which] * np.isfinite(stated.lower)
    best = max(values.max(initial=0.0) for _, values in worth.values())
    least = _LEAST_WORTH * max(best, _POWER_STEP * prices["balance"].max())
    named = {
        label: tuple(names[k] for k in largest(values, len(values), least))
        for label, (names, values) in worth.items()
    }
    return {label: names for label, names in named.items() if names}
