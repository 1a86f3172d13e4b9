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

from pyomo_polycuts.algebra.arrays import Floats, Ints, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.backends.positive_part import PositivePart
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.projection import project

_STEPS = 50
_EXACT_EVERY = 25
_SWEEPS = 2
#: The penalty aims at this multiple of the ratio of the dual matrices' norm to the primal's.
_BALANCE = 1.3
_OVER_RELAXATION = 1.6
_TOLERANCE = 1e-7
#: The work of a step: for each stack of blocks, entry of a block, entry times its block's order,
#: and term of a row.
_STACK_WORK, _WORK_PER_ENTRY, _WORK_PER_FLOP, _WORK_PER_TERM = 0.08, 2.5e-5, 6e-8, 1e-5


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
        self._positive = [self._point[stack] for stack in blocks]
        self._negative = [np.zeros(stack.shape) for stack in blocks]
        self._bound_multipliers = np.zeros(len(box))
        self._projectors = [PositivePart() for _ in blocks]
        self._step_work = sum(
            _STACK_WORK + stack.size * (_WORK_PER_ENTRY + _WORK_PER_FLOP * stack.shape[1])
            for stack in blocks
        )
        copies = self._gather([np.ones(stack.shape) for stack in blocks])
        # A column outside all blocks is tied to its own last value instead.
        self._outside = copies == 0
        self._mobility = np.where(box.width > 0, 1 / np.maximum(copies, 1), 0.0)
        if start is not None:
            self._point, self._positive = start.point, [start.point[stack] for stack in blocks]
            self._negative = [-dual / self._cost_unit for dual in start.duals]
            self._balance(most=1e3)

    def solve(self, rows: Rows, multipliers: Floats, budget: Budget) -> ConicSolution:
        matrix, sides, box = rows.matrix, rows.solver_sides, self._box
        indptr, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        curvature = sums(rows.owners, matrix.data**2 * self._mobility[indices], len(rows))
        scaled = multipliers / (self._cost_unit * self._penalty)
        primal = dual = np.inf
        for step in range(_STEPS):
            point = self._target()
            project(
                point, self._mobility, indptr, indices, matrix.data, curvature,
                sides.lower, sides.upper, scaled, box.lower, box.upper, self._bound_multipliers,
                _SWEEPS,
            )  # fmt: skip
            primal, dual = self._split(point, exact=step % _EXACT_EVERY == _EXACT_EVERY - 1)
            if budget.expired:
                break
        unit = self._cost_unit * self._penalty
        solution = ConicSolution(
            point=self._point,
            multipliers=scaled * unit,
            duals=[-unit * negative for negative in self._negative],
            settled=max(primal, dual) < _TOLERANCE,
            work=_STEPS * (self._step_work + _WORK_PER_TERM * matrix.nnz),
        )
        self._balance(most=2.0)
        return solution

    def _gather(self, matrices: Sequence[Floats]) -> Floats:
        """The adjoint of M: add each entry onto its column."""
        total = np.zeros(len(self._box))
        for stack, values in zip(self._blocks, matrices, strict=True):
            total += sums(stack.ravel(), values.ravel(), len(total))
        return total

    def _target(self) -> Floats:
        """The minimiser of the first step without P."""
        pull = self._gather([z - u for z, u in zip(self._positive, self._negative, strict=True)])
        pull += self._outside * self._point - self._cost / self._penalty
        return np.where(self._mobility > 0, pull * self._mobility, self._point)

    def _split(self, point: Floats, exact: bool) -> tuple[float, float]:
        """The second step. Returns the primal and the dual residual."""
        primal, dual = 0.0, float(np.abs(point - self._point).max())
        for index, stack in enumerate(self._blocks):
            moments, positive = point[stack], self._positive[index]
            whole = positive + _OVER_RELAXATION * (moments - positive) + self._negative[index]
            positive = self._projectors[index](whole, exact)
            self._positive[index], self._negative[index] = positive, whole - positive
            if exact:
                primal = max(primal, float(np.abs(moments - positive).max()))
        self._point = point
        return primal, dual * self._penalty

    def _balance(self, most: float) -> None:
        """Move the penalty towards the ratio of the dual's size to the primal's."""
        sizes = [sum(np.vdot(m, m) for m in part) for part in (self._negative, self._positive)]
        factor = float(np.clip(_BALANCE * np.sqrt(sizes[0] / max(sizes[1], 1e-12)), 1 / most, most))
        factor = float(np.clip(self._penalty * factor, 1e-3, 1e3)) / self._penalty
        self._penalty *= factor
        self._negative = [negative / factor for negative in self._negative]
        self._bound_multipliers /= factor
