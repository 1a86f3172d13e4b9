"""Explains an infeasible grid by letting every bus add or take power, at a cost of 1 per unit.

The dual of that relaxation is a proof of infeasibility with prices of at most 1: its value is the
least power that is missing, and the limits that it prices are those that the proof needs.
"""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.columns import NO_PAIRS
from pyomo_polycuts.power.bounds.conic_bounds import conic_program
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts
from pyomo_polycuts.power.data.costs import Costs
from pyomo_polycuts.power.data.grid import Complexes, Generators, Grid
from pyomo_polycuts.power.dispatch.local_solve import TOLERANCE, local_dispatch
from pyomo_polycuts.power.dispatch.solution import limits_reached
from pyomo_polycuts.power.infeasibility.explanation import Explanation
from pyomo_polycuts.power.infeasibility.priced_limits import priced_limits
from pyomo_polycuts.relaxation.conic.program import CAREFUL

#: A bus is named if it has this share of the largest amount. Less is a solver's noise.
_LEAST_AMOUNT = 1e-3


def explained(grid: Grid, cuts: VoltageCuts | None, budget: Budget) -> Explanation | None:
    """``cuts`` are those of the semidefinite blocks, if the proof may have needed them.

    Where it needed branching, no one dual proves anything, and a local solve gives the amounts.
    """
    if budget.expired:
        return None
    elastic, own = _elastic(grid), len(grid.generators)
    relaxation = relax(elastic, NO_PAIRS if cuts is None else cuts.pairs)
    columns = relaxation.columns
    more = Rows.none(columns.count) if cuts is None else cuts.over(columns)
    program = conic_program(relaxation).without_blocks(more)
    solution = program.solve(CAREFUL, budget)
    if budget.expired:
        return None
    point, least = solution.point, program.proven(solution).value
    if solution.infeasible or least == np.inf:
        limits = priced_limits(relaxation, replace(program, cost=0 * program.cost), solution)
        return Explanation({}, {}, (), limits)
    if least > TOLERANCE:
        added = (point[columns.active.power] + 1j * point[columns.reactive.power])[own:]
        return _explanation(grid, added, priced_limits(relaxation, program, solution))
    found = local_dispatch(elastic, budget)
    if found is None or found.cost <= TOLERANCE:
        return None
    limits = limits_reached(grid, found.voltage, found.output[:own], found.dc_flow)
    return _explanation(grid, found.output[own:], limits)


def _elastic(grid: Grid) -> Grid:
    """The grid without its costs, and with one more generator at each bus that costs |P| + |Q|."""
    old, count = grid.generators, len(grid.buses)
    absolute = dict.fromkeys(range(len(old), len(old) + count), np.array([[1.0, 0], [-1.0, 0]]))
    costs = Costs.free(len(old) + count).with_lines(absolute)
    generators = Generators(
        old.names + grid.buses.names,
        np.append(old.bus, np.arange(count)),
        Box.stack([old.active, Box.full(count)]),
        Box.stack([old.reactive, Box.full(count)]),
        old.capability,
        costs,
        costs,
        np.append(old.stored_output, np.zeros(count)),
    )
    lines = replace(grid.dc_lines, cost=Costs.free(len(grid.dc_lines)))
    return replace(grid, generators=generators, dc_lines=lines)


def _explanation(grid: Grid, added: Complexes, limits: dict[str, tuple[str, ...]]) -> Explanation:
    names, island = grid.buses.names, grid.island
    least = _LEAST_AMOUNT * np.abs(added).max()

    def by_bus(amounts: Floats) -> dict[str, float]:
        order = largest(np.abs(amounts), len(amounts), least)
        return {names[k]: float(grid.base_mva * amounts[k]) for k in order}

    involved = np.unique(island[(np.abs(added) > least) & island.any()])
    islands = tuple(tuple(names[k] for k in np.flatnonzero(island == i)) for i in involved)
    return Explanation(by_bus(added.real), by_bus(added.imag), islands, limits)
