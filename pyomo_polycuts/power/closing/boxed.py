"""The strongest relaxation of a grid on a box of its columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Ints
from pyomo_polycuts.algebra.cones import SemidefiniteCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.power.bounds import constraints
from pyomo_polycuts.power.bounds.blocks import Bags, voltage_blocks
from pyomo_polycuts.power.bounds.conic_bounds import conic_program
from pyomo_polycuts.power.bounds.currents import Currents
from pyomo_polycuts.power.bounds.pairs import angles_within
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts
from pyomo_polycuts.power.data.grid import Grid
from pyomo_polycuts.relaxation.conic.program import ConicProgram
from pyomo_polycuts.sparsity.capped_bags import pairs_within

#: OBBT takes many solves, so its blocks have at most this many buses.
_SMALL_BLOCK = 6
#: A flow's range gets rows once it has shrunk to this share of what the case allows.
_NARROWED = 0.9


class BoxedRelaxation:
    """Makes programs whose error vanishes as the box shrinks, if the blocks are whole bags.

    The rows on currents then give every branch a product W of rank one, and a semidefinite matrix
    in which that holds along a connected grid is V V* for some voltages V.
    """

    def __init__(self, grid: Grid, stacks: Sequence[Ints], cuts: VoltageCuts | None) -> None:
        """``stacks`` has the buses of the blocks, and ``cuts`` replace any larger blocks."""
        is_small = not stacks or stacks[-1].shape[1] <= _SMALL_BLOCK
        small = stacks if is_small else Bags(grid).capped(_SMALL_BLOCK)
        pairs = [pairs_within([*stacks, *small]), *([] if cuts is None else [cuts.pairs])]
        self.base = relax(grid, np.concatenate(pairs))
        columns = self.columns = self.base.columns
        self.currents = Currents(columns)
        self._blocks = [voltage_blocks(columns, stack) for stack in stacks]
        self._small = None if is_small else [voltage_blocks(columns, stack) for stack in small]
        self._fixed = [self.base.parts[name] for name in ("balance", "flows", "capability")]
        self._fixed += [] if cuts is None else [cuts.over(columns)]

    def program(self, box: Box) -> ConicProgram:
        """Every operating point whose columns lie in the box is in it, at no more than its cost."""
        return self._program(box, self._blocks, [])

    def obbt_program(self, box: Box, block_cuts: Rows) -> ConicProgram:
        """A cheaper ``program``, with small blocks and with cuts in place of the large ones."""
        if self._small is None:
            return self.program(box)
        return self._program(box, self._small, [block_cuts])

    def _program(self, box: Box, blocks: list[SemidefiniteCones], cuts: list[Rows]) -> ConicProgram:
        columns, whole = self.columns, conic_program(self.base)
        narrowed = box.width < _NARROWED * self.base.box.width
        squares = box[columns.square]
        voltage = Box(np.sqrt(squares.lower), np.sqrt(squares.upper)).widened(ROUNDING)
        voltage &= columns.grid.buses.voltage
        angle = columns.pairs.angle & angles_within(box[columns.real], box[columns.imaginary])
        sides = [replace(s, costs=s.costs.within(box[s.power])) for s in columns.outputs]
        rows = [
            *self._fixed,
            *cuts,
            constraints.angle_limits(columns, angle),
            constraints.lifted_nonlinear_cuts(columns, voltage, angle),
            *(constraints.cost_pieces(columns, side) for side in sides),
            self.currents.cuts(box, narrowed[columns.p_from] | narrowed[columns.q_from]),
        ]
        implied = whole.implied.copy()
        for flow in (columns.p_from, columns.q_from):
            implied[flow] &= ~narrowed[flow]
        cones = [*whole.cones, *blocks]
        return replace(whole, rows=Rows.stack(rows), cones=cones, box=box, implied=implied)
