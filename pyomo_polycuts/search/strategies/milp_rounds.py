"""Handing the tree to HiGHS, on a MILP relaxation that is refined from round to round.

A product with at most one non-binary factor equals its McCormick rows at integer points. Convex
terms get tangents at the MILP's solutions and at the local optima for their integers. The factors
of the other products get binary digits where the MILP's solution violates them most.
"""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.milp import MilpLimits, Style
from pyomo_polycuts.backends.milp_ahead import milp_run
from pyomo_polycuts.backends.milp_run import MilpRun
from pyomo_polycuts.cuts.outer_approximation import OuterApproximation
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.relaxation.linear.mccormick import McCormick
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.milp.digit_rows import BinaryExpansion
from pyomo_polycuts.relaxation.milp.form import MilpForm
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.strategies.refinement import Refinement

MILP_METHOD = "mixed-integer linear programming"
#: Each square starts with this many tangents, but all together with no more than the second number.
_FIRST_TANGENTS, _MOST_TANGENTS = 9, 2000
#: Tangents are added at this many of a MILP's last solutions.
_REFINED_POINTS = 5
#: HiGHS aims at this share of the gap, which leaves the rest for the relaxation's error.
_GAP_SHARE = 0.7
#: HiGHS pauses after this much work, for the log, the callback and the heuristics.
_WORK_PER_STEP = 40
#: A MILP cannot raise the bound past its own best solution. It is stopped when its own gap is this
#: share of the gap between that solution and the cutoff.
_STOP_GAP_SHARE = 0.3
#: HiGHS may return a point again that violates a row by less than this. A tangent with such a small
#: violation starts another round only if the last raised the bound by the second share of its size.
_MIN_VIOLATION, _MIN_BOUND_GAIN = 1e-6, 1e-9
#: HiGHS's bound is lowered by this share of its size for its tolerances, but by no more than the
#: second share of the allowed gap.
_BOUND_ERROR, _MARGIN_SHARE = 1e-7, 0.05


class MilpRounds:
    """A ``BoundingStrategy``. It must be closed."""

    method = MILP_METHOD

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self._search, self._progress, self._relaxation = search, search.progress, relaxation
        self._context, lp = search.heuristics.context, relaxation.lp
        self._outer_approximation, self._refinement = (
            OuterApproximation(relaxation),
            Refinement(relaxation),
        )
        vertex = lp.solve(self._progress.budget).point
        cuts = lp.rows[np.arange(len(relaxation.constraints), len(lp.rows))]
        links, box = relaxation.link_rows, relaxation.problem.box
        self._rows = [
            relaxation.constraints,
            McCormick.of(relaxation.lifting.factors, *relaxation.needed_sides).rows(lp.box),
            links.spread(box).rows(box),
            cuts[cuts.violation(vertex) > -1e-7],
            relaxation.product_rows[relaxation.product_rows.solver_sides.width == 0],
        ]
        self._last_point = relaxation.original_point(vertex)
        self._add_first_tangents(self._last_point)
        self._run: MilpRun | None = None
        self._offered: Floats | None = None
        self._cannot_refine, self._cutoff = False, np.inf
        self.bound, self.work, self._bound_before = -np.inf, 0.0, -np.inf

    @property
    def is_open(self) -> bool:
        return not (self._cannot_refine or self._progress.finished)

    def step(self) -> None:
        run, progress = self._run or self._start(), self._progress
        work, nodes, known = run.work, run.nodes, len(run.points)
        self._offer_incumbent(run)
        run.advance(_WORK_PER_STEP)
        self.work += run.work - work
        progress.work += run.work - work
        progress.nodes += max(0, run.nodes - nodes)
        self._prove(min(run.bound, self._cutoff))
        for values in run.points[known:]:
            self._use_solution(self._form.to_columns(values))
        self._search.heuristics.run_due(ReferencePoint(self._last_point, self._search.problem.box))
        self._search.examine_incumbent()
        if cuts := self._search.observe(self._last_point, len(self._form.milp.rows)):
            self._rows.append(self._relaxation.linearize(*cuts)[0])
        if run.solution is not None or self._should_stop(run):
            self.close()
            self._cannot_refine = not self._refine(run)

    def close(self) -> None:
        if self._run is not None:
            self._run.close()
            self._run = None

    def _start(self) -> MilpRun:
        progress, relaxation = self._progress, self._relaxation
        if self._context.best is not None:
            self._add_tangents(self._lifted(self._context.best), -np.inf)
        expansion = BinaryExpansion(self._refinement.digits)
        self._form = MilpForm(relaxation, Rows.stack(self._rows), relaxation.lp.box, expansion)
        relaxation.problem.known.check_rows(
            "The MILP's rows", relaxation.problem.box, self._form.milp.rows, self._milp_point
        )
        nodes = int(min(progress.node_limit - progress.nodes, MilpLimits.nodes))
        self._cutoff, self._offered, self._bound_before = progress.value, None, self.bound
        style = Style.FULL if progress.point is None else Style.PROVING
        gaps = _GAP_SHARE * progress.rel_gap, _GAP_SHARE * progress.abs_gap
        self._run = milp_run(
            self._form.milp, progress.budget, MilpLimits(*gaps, nodes, style, cutoff=self._cutoff)
        )
        return self._run

    def _offer_incumbent(self, run: MilpRun) -> None:
        if (best := self._context.best) is not None and best is not self._offered:
            run.offer(self._milp_point(best))
            self._offered = best

    def _milp_point(self, point: Floats) -> Floats:
        return self._form.from_columns(self._lifted(point))

    def _lifted(self, point: Floats) -> Floats:
        return self._relaxation.lifted(self._relaxation.problem.extended(point))

    def _use_solution(self, values: Floats) -> None:
        """Offer a solution of the MILP, and the local optimum for its integers if that is due."""
        self._last_point, heuristics = (
            self._relaxation.original_point(values),
            self._search.heuristics,
        )
        is_new = float(self._relaxation.lp.cost @ values) < self._progress.cutoff
        if is_new and not self._context.offer(self._last_point) and heuristics.is_due(urgency=2):
            heuristics.round_point(ReferencePoint(self._last_point, self._search.problem.box))

    def _should_stop(self, run: MilpRun) -> bool:
        if not run.points or not np.isfinite(self._progress.cutoff):
            return False
        value = float(self._form.milp.cost @ run.points[-1])
        return value - run.bound < _STOP_GAP_SHARE * (self._progress.cutoff - value)

    def _refine(self, run: MilpRun) -> bool:
        """Cut off the MILP's last solutions. Returns whether the next MILP will be stronger."""
        solutions = [self._form.to_columns(values) for values in run.points[-_REFINED_POINTS:]]
        for values in solutions:
            self._add_tangents(values, 1e-9)
            if not self._progress.finished and (
                values is solutions[-1] or self._refinement.is_idle
            ):
                local = self._context.complete(self._relaxation.original_point(values))
                self._add_tangents(self._lifted(local), -np.inf)
        return bool(solutions) and (
            self._refinement.at(solutions[-1]) or self._is_cut_off(solutions[-1])
        )

    def _is_cut_off(self, values: Floats) -> bool:
        if (cuts := self._outer_approximation.at(values, 1e-9)) is None:
            return False
        has_risen = self.bound - _MIN_BOUND_GAIN * abs(self.bound) > self._bound_before
        return has_risen or bool((cuts.violation(values) > _MIN_VIOLATION * cuts.norms).any())

    def _prove(self, bound: float) -> None:
        """Record HiGHS's bound, unless the incumbent lies in the box and contradicts it."""
        progress, best, problem = self._progress, self._context.best, self._relaxation.problem
        inside = best is not None and (problem.box.excess(problem.extended(best)) <= 0).all()
        if bound > self.bound and not (inside and bound > progress.value + progress.tolerance):
            self.bound = bound
            margin = min(_BOUND_ERROR * (1 + abs(bound)), _MARGIN_SHARE * progress.tolerance)
            proven = bound - margin if np.isfinite(bound) else bound
            self._search.prove(Bound(proven, rigorous=False), "The MILP")

    def _add_tangents(self, values: Floats, violation: float) -> None:
        if (cuts := self._outer_approximation.at(values, violation)) is not None:
            self._relaxation.check_rows("A tangent for the MILP", cuts)
            self._rows.append(cuts)

    def _add_first_tangents(self, centre: Floats) -> None:
        """Tangents about the relaxation's optimum, closer together near it."""
        box = self._relaxation.problem.box
        radius = np.where(box.bounded, box.width, 1 + np.abs(centre))
        each = len(self._outer_approximation.at(self._relaxation.lifted(centre), -np.inf) or ())
        count = min(
            _FIRST_TANGENTS if self._refinement.is_idle else 3, _MOST_TANGENTS // max(1, each)
        )
        for step in np.linspace(-0.8, 0.8, count) if count > 1 else ():
            point = box.clip(centre + radius * step * abs(step))
            self._add_tangents(self._relaxation.lifted(point), -np.inf)
