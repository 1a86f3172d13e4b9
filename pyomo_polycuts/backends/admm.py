"""Semidefinite programs by a first-order method, for blocks too large to factorise.

ADMM on  min c'y  with y in the polyhedron P and M(y) = Z, Z positive semidefinite:

    y = argmin over P of  c'y + (rho / 2) |M(y) - Z + U|^2
    Z = the positive part of M(y) + U,  and U its negative part.

M only copies entries of y, so the first step is a projection onto P in a diagonal norm. A few
warm-started sweeps of Hildreth's dual coordinate ascent do it with no factorisation, so rows can
come and go for free. The dual matrix -rho U is positive semidefinite at every step.
"""

from collections.abc import Sequence

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.backends.positive_part import PositivePart
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.admm_step import AdmmStep
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.row_store import RowStore

_STEPS = 50
_EXACT_EVERY = 25
#: The penalty aims at this multiple of the ratio of the dual matrices' norm to the primal's.
_BALANCE = 1.3
_TOLERANCE = 1e-7
#: The work of a step: for each stack of blocks, entry of a block, entry times its block's order,
#: and term of a row.
_STACK_WORK, _WORK_PER_ENTRY, _WORK_PER_FLOP, _WORK_PER_TERM = 0.04, 1.5e-5, 6e-8, 5e-6


class Admm:
    """A ``ConicSolver`` that takes a fixed number of steps from where the last call ended."""

    def __init__(
        self, cost: Floats, box: Box, blocks: Sequence[Ints], start: ConicSolution | None = None
    ) -> None:
        movable = np.where(box.width > 0, cost, 0.0)
        self._cost_unit = np.abs(movable).max() or 1.0
        self._cost = movable / self._cost_unit
        self._box, self._blocks = box, blocks
        self._penalty = 1.0
        self._point = box.clip(np.zeros(len(box)))
        self._entries = np.concatenate([stack.ravel() for stack in blocks]).astype(np.int64)
        self._bound_multipliers = np.zeros(len(box))
        self._projectors = [PositivePart() for _ in blocks]
        self._step_work = sum(
            _STACK_WORK + stack.size * (_WORK_PER_ENTRY + _WORK_PER_FLOP * stack.shape[1])
            for stack in blocks
        )
        copies = np.bincount(self._entries, minlength=len(box))
        # A column outside all blocks is tied to its own last value instead.
        self._outside = (copies == 0).astype(np.int8)
        self._mobility = np.where(box.width > 0, 1 / np.maximum(copies, 1), 0.0)
        if start is not None:
            self._point = np.array(start.point)
        #: Z and Z + U, for the entries of all blocks.
        self._positive, self._whole = self._point[self._entries], self._point[self._entries]
        if start is not None:
            self._whole -= np.concatenate([dual.ravel() for dual in start.duals]) / self._cost_unit
            self._balance(most=1e3)

    def solve(self, rows: Rows, multipliers: Floats, budget: Budget) -> ConicSolution:
        unit = self._cost_unit * self._penalty
        scaled, store = multipliers / unit, RowStore(Rows(rows.matrix, rows.solver_sides))
        constants = (self._entries, self._cost / self._penalty, self._mobility, self._outside)
        state = (self._point, self._positive, self._whole, scaled, self._bound_multipliers)
        kernel = AdmmStep(store, domain_of(self._box), constants, state)
        views = list(
            zip(self._projectors, *map(self._stacks, (self._positive, self._whole)), strict=True)
        )
        for step in range(_STEPS):
            kernel.run()
            for projector, positive, whole in views:
                positive[:] = projector(whole, exact=step % _EXACT_EVERY == _EXACT_EVERY - 1)
            if budget.expired:
                break
        primal = np.abs(self._point[self._entries] - self._positive).max()
        solution = ConicSolution(
            point=self._point.copy(),
            multipliers=scaled * unit,
            duals=self._stacks(unit * (self._positive - self._whole)),
            settled=max(primal, kernel.movement * self._penalty) < _TOLERANCE,
            work=_STEPS * (self._step_work + _WORK_PER_TERM * rows.matrix.nnz),
        )
        self._balance(most=2.0)
        return solution

    def _stacks(self, entries: Floats) -> list[Floats]:
        """Views in the shapes of the blocks."""
        parts = np.split(entries, np.cumsum([stack.size for stack in self._blocks])[:-1])
        return [part.reshape(stack.shape) for part, stack in zip(parts, self._blocks, strict=True)]

    def _balance(self, most: float) -> None:
        """Move the penalty towards the ratio of the dual's size to the primal's."""
        negative, size = (
            self._whole - self._positive,
            max(float(self._positive @ self._positive), 1e-12),
        )
        factor = float(np.clip(_BALANCE * np.sqrt(negative @ negative / size), 1 / most, most))
        factor = float(np.clip(self._penalty * factor, 1e-3, 1e3)) / self._penalty
        self._penalty *= factor
        self._whole = self._positive + negative / factor
        self._bound_multipliers /= factor
