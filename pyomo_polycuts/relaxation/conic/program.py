"""A sparse conic program, and the safe bounds that any dual solution of it gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import lsqr

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.cones import Cones, SecondOrderCones, SemidefiniteCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.conic import ConicSolution
from pyomo_polycuts.backends.interior_point import InteriorPoint
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.safe_bounds import Bound, infeasibility_bound, safe_bound

#: Settings for Clarabel. Iterative refinement doubles the time of a solve, and is seldom needed.
QUICK = {"max_iter": 150, "iterative_refinement_enable": False, "direct_solve_method": "qdldl"}
CAREFUL = QUICK | {"iterative_refinement_enable": True}
#: Semidefinite blocks make the linear systems dense in places, which faer is quick at.
SEMIDEFINITE = QUICK | {
    "max_iter": 70,
    "static_regularization_constant": 1e-7,
    "direct_solve_method": "faer",
}
#: A solve has converged if its bound and its point agree within this share of the cost.
_ACCURACY = 1e-4
#: Measured times of a solve: per column, and per entry of the Hessians of semidefinite blocks.
COLUMN_SECONDS, BLOCK_SECONDS = 6e-5, 1e-5


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """Minimise ``constant + cost @ y`` over the rows, the cones and the box."""

    cost: Floats
    constant: float
    rows: Rows
    cones: Sequence[Cones]
    box: Box
    #: Marks the columns whose limits the rows and cones imply. The solver is spared those.
    implied: Mask

    @property
    def seconds(self) -> float:
        """The expected time of a solve, which also serves as a measure of work."""
        blocks = [part for part in self.cones if isinstance(part, SemidefiniteCones)]
        work = sum(len(part) * hessian_entries(part.order) for part in blocks)
        return COLUMN_SECONDS * len(self.box) + BLOCK_SECONDS * work

    def value(self, point: Floats) -> float:
        return self.constant + float(self.cost @ point)

    def solve(self, settings: Mapping[str, object], budget: Budget) -> ConicSolution:
        box = Box.full(len(self.box)).where(self.implied, self.box)
        solver = InteriorPoint(self.cost, box, [], self.cones, settings)
        return solver.solve(self.rows, np.zeros(len(self.rows)), budget)

    def dual_rows(self, solution: ConicSolution) -> tuple[Rows, Floats]:
        """The rows followed by one cut per cone, and the multipliers that the solution gives."""
        duals = zip(self.cones, solution.duals, strict=True)
        cuts = [part.cuts(dual, self.box) for part, dual in duals]
        return _with_cuts(self.rows, solution.multipliers, cuts)

    def proven(self, solution: ConicSolution) -> Bound:
        """The safe bound from the rows' multipliers and the cuts of the cones' duals.

        A second-order cone's cut moves its dual to the boundary, where an optimal one lies. The
        dual of an infeasible or unfinished solve lies inside, and more cuts make up the rest.
        """
        rows, multipliers = self.dual_rows(solution)
        bound, cuts = self._bound_from(rows, multipliers), []
        if self.is_settled(solution, bound):
            return bound
        for part, dual in zip(self.cones, solution.duals, strict=True):
            if isinstance(part, SecondOrderCones):
                # (d, 0, ...) is the sum of (d, d, 0, ...) / 2 and (d, -d, 0, ...) / 2.
                rest = np.zeros_like(dual)
                rest[:, 1] = (dual[:, 0] - np.linalg.norm(dual[:, 1:], axis=1)).clip(0) / 2
                cuts += [part.cuts(rest, self.box), part.cuts(-rest, self.box)]
        return max(bound, self._bound_from(*_with_cuts(rows, multipliers, cuts)))

    def is_settled(self, solution: ConicSolution, bound: Bound) -> bool:
        """Whether the bound proves infeasibility or agrees with the cost of the solver's point."""
        value = self.value(solution.point)
        return bound.value == np.inf or abs(value - bound.value) <= _ACCURACY * abs(value)

    def block_cuts(self, solution: ConicSolution, box: Box) -> Rows:
        """The cuts of the eigenvectors of the semidefinite blocks' duals, for points in a box."""
        duals = zip(self.cones, solution.duals, strict=True)
        cuts = [p.eigenvector_cuts(d, box) for p, d in duals if isinstance(p, SemidefiniteCones)]
        return Rows.stack([Rows.none(len(box)), *cuts])

    def without_blocks(self, cuts: Rows) -> ConicProgram:
        """The program with cuts in the place of its semidefinite blocks.

        The dual of a semidefinite program is seldom accurate enough for a good safe bound, but its
        eigenvectors are good cuts, for which this easier program finds accurate multipliers.
        """
        cones = [part for part in self.cones if isinstance(part, SecondOrderCones)]
        return replace(self, rows=Rows.stack([self.rows, cuts]), cones=cones)

    def _bound_from(self, rows: Rows, multipliers: Floats) -> Bound:
        """A diverging dual proves infeasibility even if the solver did not say so."""
        box, cost = self.box, self.cost
        proof = infeasibility_bound(rows, box, repaired(0 * cost, rows, box, multipliers))
        bound = safe_bound(cost, rows, box, repaired(cost, rows, box, multipliers))
        return max(proof, replace(bound, value=bound.value + self.constant))


def hessian_entries(order: int) -> int:
    """A Hermitian block of order k reaches the solver as k (2k + 1) real numbers."""
    return (order * (2 * order + 1)) ** 2


def _with_cuts(rows: Rows, multipliers: Floats, cuts: Sequence[Rows]) -> tuple[Rows, Floats]:
    """A cut that is made from a dual has the multiplier 1."""
    return Rows.stack([rows, *cuts]), np.append(multipliers, np.ones(sum(map(len, cuts))))


def repaired(cost: Floats, rows: Rows, box: Box, multipliers: Floats) -> Floats:
    """Nearby multipliers that leave no reduced cost pointing to an infinite limit."""
    unbounded = np.flatnonzero(~box.bounded)
    if not len(unbounded):
        return multipliers
    # Inequalities change in proportion to their multipliers, which so keep their signs.
    scales = np.where(rows.sides.width == 0, 1.0, np.abs(multipliers))
    transposed, limits = rows.matrix[:, unbounded].T.tocsr(), box[unbounded]
    held = np.zeros(len(unbounded), bool)
    while True:
        reduced = cost[unbounded] - transposed @ multipliers
        wrong = (reduced != 0) & np.isinf(np.where(reduced > 0, limits.lower, limits.upper))
        if not (wrong & ~held).any():
            return multipliers
        held |= wrong
        step = lsqr(transposed[held].multiply(scales), reduced[held], atol=0, btol=0, iter_lim=200)
        multipliers = multipliers + scales * step[0]
