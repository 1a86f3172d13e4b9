"""A sub-MIP: the problem on a part of its box as a MILP, exact where a cover is fixed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, hstack

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.milp import MilpLimits, MilpSolution, Style, solve_milp
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.outer_approximation import OuterApproximation
from pyomo_polycuts.heuristics.covers import Covers
from pyomo_polycuts.relaxation.linear.mccormick import McCormick
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.milp.digit_rows import BinaryExpansion
from pyomo_polycuts.relaxation.milp.form import MilpForm
from pyomo_polycuts.structure.convex_forms import convex_form

#: An unbounded factor is kept within this multiple of its size at the centre.
_REACH = 100
#: Violating a nonlinear row costs this many times the largest cost of a column.
_PENALTY = 300
#: Tangents are laid at the centre and at these shares of the range from it.
_TANGENT_STEPS = (0.0, -0.05, 0.05, -0.3, 0.3)
#: The tangents at this many earlier points are kept.
_STORED_POINTS = 6
_GAP = 2e-3


@dataclass(frozen=True)
class Request:
    """What to solve near ``centre``, with about this much ``work``.

    If ``elastic``, nonlinear rows may be violated at a penalty. ``cost`` replaces the objective
    with a linear one. The variables with ``digits`` keep to a grid. ``start`` is a MIP start.
    """

    box: Box
    centre: Floats
    work: float
    elastic: bool = False
    cost: Floats | None = None
    digits: Ints | None = None
    start: Floats | None = None


class LocalMilp:
    def __init__(self, problem: Problem) -> None:
        self._count = problem.variable_count
        self._problem = convex = convex_form(problem)
        self.relaxation = relaxation = Relaxation(convex, moments=False)
        self._envelopes = McCormick.of(relaxation.lifting.factors, *relaxation.needed_sides)
        self.outer_approximation = OuterApproximation(relaxation)
        self._tangents: list[Rows] = []
        curved = monomials.degrees(relaxation.lifting.table) > 1
        curved[1 + convex.links.results] = True
        self._curved_rows = abs(relaxation.constraints.matrix) @ curved > 0
        self.covers = Covers(convex, self._count)

    def solve(self, request: Request, budget: Budget) -> MilpSolution:
        """The solution's points are in the problem's variables."""
        relaxation, centre = self.relaxation, self._problem.extended(request.centre)
        box = self._finite(request.box, centre)
        columns = monomial_ranges(relaxation.lifting.table, relaxation.scaling.scaled_box(box))
        counts = np.zeros(len(columns), np.int64)
        if request.digits is not None:
            counts[1 : 1 + self._count] = request.digits * (box.width > 0)[: self._count]
        rows = Rows.stack([relaxation.constraints, *self._approximation_rows(box, columns, centre)])
        form = MilpForm(relaxation, rows, columns, BinaryExpansion(counts, on_grid=True))
        milp, starts = form.milp, []
        if request.cost is not None:
            milp = replace(milp, cost=np.pad(request.cost, (1, len(milp.cost) - 1 - self._count)))
        if request.elastic:
            milp = _elastic(
                milp, np.flatnonzero(self._curved_rows[relaxation.constraints.sides.has_end])
            )
        elif request.start is not None:
            starts = [form.from_columns(relaxation.lifted(self._problem.extended(request.start)))]
        limits = MilpLimits(rel_gap=_GAP, work=request.work, style=Style.SEEKING)
        solution = solve_milp(milp, budget, limits, starts)
        found = [form.to_columns(values) for values in solution.points]
        if found:
            self._store_tangents(found[-1], 1e-7)
        points = [relaxation.original_point(values)[: self._count] for values in found]
        return replace(solution, points=points)

    def add_tangents_at(self, point: Floats) -> None:
        """Store the tangent cuts at a point, for later solves."""
        self._store_tangents(self.relaxation.lifted(self._problem.extended(point)), -np.inf)

    def _store_tangents(self, values: Floats, violation: float) -> None:
        if (cuts := self.outer_approximation.at(values, violation)) is not None:
            self._tangents = [cuts, *self._tangents][:_STORED_POINTS]

    def widened(self, box: Box) -> Box:
        """A box of the problem as one of the relaxation, which may have more variables."""
        whole = self._problem.box
        box = Box.stack([box, whole[self._count :]])
        return Box(whole.clip(box.lower), whole.clip(box.upper))

    def _finite(self, box: Box, centre: Floats) -> Box:
        box = self.widened(box)
        centre = box.clip(centre)
        reach = _REACH * (1 + np.abs(centre))
        return box.where(
            box.bounded | ~self._problem.nonlinear, box & Box(centre - reach, centre + reach)
        )

    def _approximation_rows(self, box: Box, columns: Box, centre: Floats) -> list[Rows]:
        """The rows that stand for the products and the links on this box."""
        relaxation = self.relaxation
        w, u, v = relaxation.lifting.factors
        u, v = np.where(columns.width[u] == 0, (u, v), (v, u))
        linear = np.flatnonzero((columns.width[u] == 0) & (columns.width[w] > 0))
        values = np.column_stack([np.ones(len(linear)), -columns.lower[u[linear]]]).ravel()
        entries = (values, np.column_stack([w, v])[linear].ravel(), 2 * np.arange(len(linear) + 1))
        exact = Rows(csr_array(entries, (len(linear), len(columns))), Box.full(len(linear), 0, 0))
        open_products = columns.width[self._envelopes.corners[:, :3]].min(axis=1) > 0
        parts = [exact, self._envelopes.rows(columns)[open_products]]
        if len(relaxation.link_rows):
            parts.append(relaxation.link_rows.spread(box).rows(box))
        reach = np.minimum(box.width, 10 * (1 + np.abs(centre)))
        points = (relaxation.lifted(box.clip(centre + step * reach)) for step in _TANGENT_STEPS)
        tangents = [
            *filter(None, (self.outer_approximation.at(p, -np.inf) for p in points)),
            *self._tangents,
        ]
        return parts + [cuts[abs(cuts.matrix) @ (columns.width > 0) > 0] for cuts in tangents]


def _elastic(milp: Milp, rows: Ints) -> Milp:
    """The MILP with two penalised slack columns for each of these rows."""
    count = 2 * len(rows)
    entries = (np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), np.arange(count)))
    matrix = csr_array(hstack([milp.rows.matrix, csr_array(entries, (len(milp.rows), count))]))
    price = _PENALTY * (np.abs(milp.cost[milp.box.width > 0]).max(initial=0.0) or 1.0)
    return Milp(
        np.append(milp.cost, np.full(count, price)),
        replace(milp.rows, matrix=matrix),
        Box.stack([milp.box, Box.full(count, 0)]),
        np.append(milp.integer, np.zeros(count, bool)),
    )
