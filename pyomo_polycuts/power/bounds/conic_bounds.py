"""Safe bounds from the duals of the second-order cone and semidefinite relaxations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.power.bounds.blocks import voltage_blocks
from pyomo_polycuts.power.bounds.columns import Columns
from pyomo_polycuts.power.bounds.relaxation import GridRelaxation, relax
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts, voltage_box
from pyomo_polycuts.power.data.grid import Grid
from pyomo_polycuts.relaxation.conic.program import (
    BLOCK_SECONDS,
    CAREFUL,
    COLUMN_SECONDS,
    QUICK,
    SEMIDEFINITE,
    ConicProgram,
    hessian_entries,
)
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.sparsity.capped_bags import pairs_within

#: Switches make the linear systems nearly singular: with less regularization, large solves stall.
_SWITCHED = tuple(CAREFUL | {"static_regularization_constant": r} for r in (1e-6, 5e-6, 1e-7))
#: The measured time of a solver's setup and first iteration, per column.
_SETUP_SECONDS = 1e-5
#: A semidefinite solve may take this share of the time left. The rest is for its multipliers.
_BLOCK_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class ConicBound:
    """A bound on the cost, and what it rests on."""

    bound: Bound
    #: The second-order cone solve behind the bound.
    solution: ConicSolution | None = None
    #: The cuts from semidefinite blocks, which also hold after outages.
    block_cuts: VoltageCuts | None = None


def second_order_bound(relaxation: GridRelaxation, budget: Budget) -> ConicBound:
    return _cone_bound(relaxation, Rows.none(len(relaxation.box)), budget)


def bound_with_cuts(grid: Grid, cuts: VoltageCuts, budget: Budget) -> ConicBound:
    """The second-order cone bound with the cuts of another grid that has the same buses."""
    relaxation = relax(grid, cuts.pairs)
    return _cone_bound(relaxation, cuts.over(relaxation.columns), budget)


def semidefinite_bound(grid: Grid, stacks: Sequence[Ints], budget: Budget) -> ConicBound:
    """The bound with a semidefinite block on each set of buses in the stacks."""
    relaxation = relax(grid, pairs_within(stacks))
    blocks = [voltage_blocks(relaxation.columns, stack) for stack in stacks]
    program = replace(conic_program(relaxation), cones=[*relaxation.cones, *blocks])
    solution = program.solve(SEMIDEFINITE, Share(budget, _BLOCK_SHARE))
    cuts = program.block_cuts(solution, voltage_box(relaxation.columns))
    direct, lasting = program.proven(solution), VoltageCuts.of(relaxation.columns, cuts)
    if direct.value == np.inf:
        return ConicBound(direct, block_cuts=lasting)
    polished = _cone_bound(relaxation, cuts, budget)
    return replace(polished, bound=max(direct, polished.bound), block_cuts=lasting)


def semidefinite_seconds(columns: Columns, stacks: Sequence[Ints]) -> float:
    """The expected time of ``semidefinite_bound``."""
    work = sum(len(stack) * hessian_entries(stack.shape[1]) for stack in stacks)
    return 3 * COLUMN_SECONDS * columns.count + BLOCK_SECONDS * work


def conic_program(relaxation: GridRelaxation) -> ConicProgram:
    """The second-order cone program. Its cones and rows imply the limits on branch quantities."""
    columns, implied = relaxation.columns, np.zeros(len(relaxation.box), bool)
    # Angle limits that span more than half a turn have no rows, and act through the box alone.
    width = columns.pairs.angle.width[: columns.pairs.joined]
    joined = np.flatnonzero((width <= np.pi) | (width >= 2 * np.pi))
    implied[np.concatenate([columns.p_from, columns.q_from, columns.p_to, columns.q_to])] = True
    implied[columns.real[joined]] = implied[columns.imaginary[joined]] = True
    # The pieces hold a cost up, and its ceiling can be so high as to spoil the solver's accuracy.
    implied[np.concatenate([side.highest for side in columns.outputs])] = True
    cost, constant, box = relaxation.cost, relaxation.constant, relaxation.box
    return ConicProgram(cost, constant, relaxation.rows, relaxation.cones, box, implied)


def _cone_bound(relaxation: GridRelaxation, cuts: Rows, budget: Budget) -> ConicBound:
    """The bound of the second-order cones together with some cuts."""
    program, best, source = conic_program(relaxation).without_blocks(cuts), NO_BOUND, None
    for settings in _SWITCHED if len(relaxation.columns.switched) else (QUICK, CAREFUL):
        if budget.remaining <= _SETUP_SECONDS * len(program.box):
            break
        solution = program.solve(settings, budget)
        bound = program.proven(solution)
        if bound > best:
            best, source = bound, solution
        if program.is_settled(solution, bound):
            break
    return ConicBound(best, source)
