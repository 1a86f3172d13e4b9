"""Nodes bounded by one sparse LP, whose McCormick rows follow the box."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LpSolution, LpStatus
from pyomo_polycuts.cuts.outer_approximation import OuterApproximation
from pyomo_polycuts.cuts.pool import CutPool
from pyomo_polycuts.relaxation.linear.node_lp import NodeLp
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound, bound_and_box, infeasibility_bound
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.node_solver import Evaluation, ViolationScores

_MAX_ROUNDS = 12
#: A further round of cuts is made if the last one closed this share of the node's gap.
_MIN_GAP_CLOSED = 0.1
#: A cut leaves the LP after being slack at this many nodes in a row.
_MAX_AGE = 40
#: The work that goes with each solve, outside the LP solver.
_NODE_WORK = 0.5
#: RLT rows are dense, so they need a large violation. Tangents must close the gap, down to the LP's
#: own tolerance.
_PRODUCT_VIOLATION, _TANGENT_VIOLATION = 1e-4, 3e-8
#: The most RLT rows that one round adds.
_MOST_PRODUCTS = 60


class LpNodes:
    """A ``NodeSolver`` on the root's columns. Each solve starts from the last one's basis."""

    reliability = 2

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self._search, self._relaxation = search, relaxation
        self._budget, root = search.progress.budget, relaxation.lp
        self._lp = NodeLp(relaxation)
        self._pool = CutPool(self._lp, _MAX_AGE)
        self._tangents, self._scores = OuterApproximation(relaxation), ViolationScores(relaxation)
        search.rely_on(self._tangents.rigorous)
        self._variables = slice(1, 1 + relaxation.problem.variable_count)
        inherited = root.rows[np.arange(len(relaxation.constraints), len(root.rows))]
        self._pool.add(inherited[inherited.violation(root.solve(self._budget).point) > -1e-7], 0)

    def require(self, cuts: Cuts) -> None:
        self._pool.add(self._relaxation.linearize(*cuts)[0].cleaned(self._relaxation.lp.box))

    def estimate(self, box: Box) -> Bound:
        self._lp.move_to(box)
        return self._solve()[1]

    def evaluate(self, box: Box, warm: None) -> Evaluation:
        self._lp.move_to(box)
        cutoff = self._search.progress.cutoff
        solution, bound, columns = self._solve_with_cuts(cutoff)
        errors: Floats = np.zeros(0)
        if bound.value < cutoff:
            widths = self._lp.box.width[self._variables]
            errors = self._scores.errors(solution.point, solution.multipliers, widths)
            self._search.discard(Bound(cutoff, bound.rigorous))
            box = box & self._relaxation.scaling.original_box(columns[self._variables])
        if solution.status is LpStatus.OPTIMAL:
            self._pool.age(solution.point)
        point = self._relaxation.original_point(solution.point)
        return Evaluation(bound, box, point, errors, len(self._lp.rows))

    def _solve_with_cuts(self, cutoff: float) -> tuple[LpSolution, Bound, Box]:
        solution, bound, columns = self._solve()
        for _ in range(_MAX_ROUNDS):
            if bound.value >= cutoff or solution.status is not LpStatus.OPTIMAL:
                break
            cuts = self._separate(solution.point)
            if cuts is None:
                break
            self._relaxation.check_rows("A node's cut", cuts)
            self._pool.add(cuts, 0)
            before = bound.value
            solution, bound, columns = self._solve()
            if bound.value - before < _MIN_GAP_CLOSED * min(cutoff - before, 0.1 * abs(before)):
                break
        return solution, bound, columns

    def _solve(self) -> tuple[LpSolution, Bound, Box]:
        """The solution, its safe bound, and the columns' ranges as reduced costs narrow them."""
        lp = self._lp
        before, solution = lp.work, lp.solve(self._budget)
        self._search.progress.work += _NODE_WORK + lp.work - before
        if solution.status is LpStatus.INFEASIBLE:
            proof = infeasibility_bound(lp.rows, lp.box, solution.multipliers)
            if proof.value < np.inf and lp.open_sides():
                return self._solve()
            return solution, proof, lp.box
        cutoff = self._search.progress.cutoff
        bound, columns = bound_and_box(lp.cost, lp.rows, lp.box, solution.multipliers, cutoff)
        if solution.status is LpStatus.UNBOUNDED:
            solution = lp.solve_in_trial_box(self._budget)
        return solution, bound, columns

    def _separate(self, values: Floats) -> Rows | None:
        products = self._relaxation.product_rows
        violated = largest(products.violation(values), _MOST_PRODUCTS, _PRODUCT_VIOLATION)
        found = [products[violated]] if len(violated) else []
        if (tangents := self._tangents.at(values, _TANGENT_VIOLATION)) is not None:
            found.append(tangents)
        return Rows.stack(found) if found else None
