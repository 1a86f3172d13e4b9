"""Cuts aimed by the dual of the semidefinite relaxation.

Any semidefinite S gives the valid cut <S, X> >= 0 on a block X. With S the dual matrix of the
semidefinite relaxation, these cuts and the rows with nonzero multipliers lift the LP to the
semidefinite bound at once. S need not be accurate, since it is made semidefinite first.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.cones import semidefinite_factors
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.admm import Admm
from pyomo_polycuts.backends.conic import ConicSolution, ConicSolver
from pyomo_polycuts.budget import loading
from pyomo_polycuts.cuts.iterate import ConicIterate
from pyomo_polycuts.cuts.protocol import Certificate, RelaxedPoint, Separator
from pyomo_polycuts.cuts.psd import semidefinite_cuts
from pyomo_polycuts.cuts.stall import Stall
from pyomo_polycuts.relaxation.linear.open_columns import without_absorbed
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import (
    NO_BOUND,
    Bound,
    bound_and_box,
    infeasibility_bound,
    safe_bound,
)
from pyomo_polycuts.tightening.ellipsoids import narrowed_columns

#: Up to this order, a block gives one cut per eigenvector of S instead of their sum.
_SPLIT_ORDER = 40
#: In a tree, a single block above this order goes to the first-order method for its warm start.
_NODE_ORDER = 18
#: Beside a larger multiplier, a safe bound would take that of a cut for noise.
_LARGEST_MULTIPLIER = 1e13
_WINDOW, _SHARE = 3, 0.2


class ConicCuts:
    """Solves the semidefinite relaxation, a piece in each round, and then hands over its cuts.

    ``helpers`` add their rows at the semidefinite solution, so they must not need a vertex.
    """

    name = "conic"

    def __init__(self, relaxation: Relaxation, helpers: Sequence[Separator]) -> None:
        lp, blocks = relaxation.lp, relaxation.lifting.blocks
        self._relaxation, self._lp, self._blocks, self._helpers = relaxation, lp, blocks, helpers
        self._rows, self._base_count = lp.rows, len(lp.rows)
        self._multipliers: Floats = np.zeros(len(lp.rows))
        self._bound = NO_BOUND
        self.is_first_order = not _suits_interior_point(blocks)
        self._stall = Stall(window=12 if self.is_first_order else 2)
        self._start: ConicSolution | None = None
        #: The solution that gave the best bound.
        self.iterate: ConicIterate | None = None
        self.done, self.work = not blocks, 0.0

    def prepare_for_branching(self, parent: ConicIterate | None) -> None:
        """Start from the parent's iterate, and stop as soon as branching would pay better."""
        one_block = [len(stack) for stack in self._blocks] == [1]
        self.is_first_order |= one_block and self._blocks[0].shape[1] > _NODE_ORDER
        self._stall = Stall(window=_WINDOW if self.is_first_order else 1, share=_SHARE)
        moved = parent.moved_to(self._relaxation) if parent and self.is_first_order else None
        if moved is not None:
            self._rows, self._start = moved
            self._multipliers = self._start.multipliers

    @cached_property
    def _solver(self) -> ConicSolver:
        program = (self._lp.cost, self._lp.box, self._blocks)
        if self.is_first_order:
            return Admm(*program, self._start)
        with loading():
            from pyomo_polycuts.backends.interior_point import InteriorPoint
        return InteriorPoint(*program)

    def separate(self, point: RelaxedPoint) -> Certificate | None:
        if self.done:
            return None
        solution = self._solver.solve(self._rows, self._multipliers, point.budget)
        self.work += solution.work
        if not (solution.infeasible or self._lp.box.bounded.all()):
            solution = self._balanced(solution)
        bound = self._proven(solution)
        if self.iterate is None or bound >= self._bound:
            lifting, scaling = self._relaxation.lifting, self._relaxation.scaling
            self._bound, self.iterate = bound, ConicIterate(lifting, scaling, self._rows, solution)
        added = self._exchange_rows(replace(point, values=solution.point), solution.multipliers)
        self.done = (
            (solution.settled and not added)
            or self._stall.after(self._bound.value, point.cutoff)
            or point.budget.expired
        )
        cuts = self._cuts(self.iterate.rows, self.iterate.solution) if self.done else None
        return Certificate(self._bound, solution.point, cuts)

    def _balanced(self, solution: ConicSolution) -> ConicSolution:
        """Move the reduced costs of unbounded columns into S, since they must vanish."""
        count = len(self._lp.box)
        reduced, copies = self._lp.cost - solution.multipliers @ self._rows.matrix, np.zeros(count)
        for stack, dual in zip(self._blocks, solution.duals, strict=True):
            reduced -= sums(stack.ravel(), dual.ravel(), count)
            copies += np.bincount(stack.ravel(), minlength=count)
        shares = np.where(self._lp.box.bounded, 0.0, reduced) / np.maximum(copies, 1)
        duals: list[Floats] = [
            d + shares[stack] for stack, d in zip(self._blocks, solution.duals, strict=True)
        ]
        return replace(solution, duals=duals)

    def columns_below(self, cutoff: float) -> tuple[Box, bool]:
        """The part of the columns' box where the best dual lets the cost be at most ``cutoff``,
        and whether that is rigorous."""
        box = self._lp.box
        if self.iterate is None or not np.isfinite(cutoff - self._bound.value):
            return box, True
        factors = [semidefinite_factors(dual) for dual in self.iterate.solution.duals]
        rows, multipliers = self._with_cuts(self.iterate.rows, self.iterate.solution, factors)
        if np.abs(multipliers).max() > _LARGEST_MULTIPLIER:
            return box, True
        fixed = without_absorbed(self._lp.cost, rows, box, multipliers, self._blocks, factors)
        bound, found = bound_and_box(
            self._lp.cost, rows, fixed, multipliers, cutoff, self._lp.linear
        )
        box = found.where(fixed.width == box.width, box)
        # A cut's side is below zero by its allowance for rounding.
        gap = cutoff - bound.value - rows.sides.lower[len(self.iterate.rows) :].sum()
        for stack, part in zip(self._blocks, factors, strict=True) if 0 < gap < np.inf else ():
            box = narrowed_columns(stack, part, gap + ROUNDING * abs(cutoff), box)
        return box, bound.rigorous

    def _with_cuts(
        self, rows: Rows, solution: ConicSolution, factors: list[Floats]
    ) -> tuple[Rows, Floats]:
        """The rows followed by one cut for each block, and the multipliers of all."""
        pairs = zip(self._blocks, factors, strict=True)
        every = Rows.stack([rows, *(semidefinite_cuts(*pair, self._lp.box) for pair in pairs)])
        return every, np.append(solution.multipliers, np.ones(len(every) - len(rows)))

    def _proven(self, solution: ConicSolution) -> Bound:
        factors = [semidefinite_factors(dual) for dual in solution.duals]
        rows, multipliers = self._with_cuts(self._rows, solution, factors)
        cost = self._lp.cost * (not solution.infeasible)
        box = without_absorbed(cost, rows, self._lp.box, multipliers, self._blocks, factors)
        if solution.infeasible:
            return infeasibility_bound(rows, box, multipliers, self._lp.linear)
        return safe_bound(cost, rows, box, multipliers, self._lp.linear)

    def _exchange_rows(self, point: RelaxedPoint, multipliers: Floats) -> int:
        """Drop the helpers' slack rows and add their violated ones. Returns how many are new."""
        violation = self._rows.violation(point.values)
        kept = _binding(multipliers) | (violation > -1e-3)
        kept[: self._base_count] = True
        found = [helper.separate(point) for helper in self._helpers]
        new = Rows.stack([rows for rows in found if isinstance(rows, Rows)])
        # A first-order solution violates its own rows a little; those must not come twice.
        new = new[~np.isin(new.fingerprints, self._rows.fingerprints)]
        self._rows = Rows.stack([self._rows[kept], new])
        self._multipliers = np.append(multipliers[kept], np.zeros(len(new)))
        return len(new)

    def _cuts(self, rows: Rows, solution: ConicSolution) -> Rows:
        wanted = _binding(solution.multipliers)
        wanted[: self._base_count] = False
        cuts = [rows[wanted]]
        for stack, dual in zip(self._blocks, solution.duals, strict=True):
            factors = semidefinite_factors(dual)
            if stack.shape[1] <= _SPLIT_ORDER:
                weights = (factors**2).sum(axis=1)
                block, which = np.nonzero(weights > 1e-9 * weights.max())
                stack, factors = stack[block], factors[block, :, which][:, :, None]
            cuts.append(semidefinite_cuts(stack, factors, self._lp.box))
        return Rows.stack(cuts)


def _binding(multipliers: Floats) -> Mask:
    return np.abs(multipliers) > 1e-7 * np.abs(multipliers).max(initial=0.0)


def _suits_interior_point(blocks: Sequence[Ints]) -> bool:
    """An interior-point step factorises a dense matrix with a row per entry of each block."""
    work = sum(len(stack) * (stack.shape[1] ** 2 / 2) ** 3 for stack in blocks)
    return work <= 3e8
