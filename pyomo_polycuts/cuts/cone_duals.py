"""Tangents aimed by the dual of the second-order cone relaxation.

Tangents at an LP's vertices take many rounds on a model with many convex terms. One cut for each
cone, from the dual of an interior-point solve, lifts the LP to the conic bound at once.
"""

import numpy as np

from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import loading
from pyomo_polycuts.cuts.perspective import PerspectiveCuts
from pyomo_polycuts.cuts.protocol import Certificate, RelaxedPoint
from pyomo_polycuts.cuts.tangent import TangentCuts
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound, safe_bound

#: With fewer cones, rounds of plain tangents are as quick.
_FEWEST = 12
_SETTINGS = {"max_iter": 100, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}


class ConeDuals:
    """Solves once, on its first call."""

    name = "cone"

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._is_done = relaxation, False
        self._tangents = TangentCuts(relaxation)
        self.rigorous = self._tangents.rigorous

    def separate(self, point: RelaxedPoint) -> Certificate | None:
        cones = [] if self._is_done else self._tangents.cones()
        self._is_done, lp = True, self._relaxation.lp
        if sum(map(len, cones)) < _FEWEST:
            return None
        with loading():
            from pyomo_polycuts.backends.interior_point import InteriorPoint
        switched = PerspectiveCuts(self._relaxation)
        solver = InteriorPoint(lp.cost, lp.box, [], [*cones, switched.cones()], _SETTINGS)
        solution = solver.solve(lp.rows, np.zeros(len(lp.rows)), point.budget)
        lp.work += solution.work
        cuts = Rows.stack([c.cuts(d, lp.box) for c, d in zip(cones, solution.duals, strict=False)])
        multipliers = np.append(solution.multipliers, np.ones(len(cuts)))
        bound = safe_bound(lp.cost, Rows.stack([lp.rows, cuts]), lp.box, multipliers, lp.linear)
        bound = Bound(bound.value, bound.rigorous and self.rigorous)
        cuts = Rows.stack([cuts, switched.aimed_by(solution.duals[-1])])
        return Certificate(bound, solution.point, cuts[np.diff(cuts.matrix.indptr) > 0])
