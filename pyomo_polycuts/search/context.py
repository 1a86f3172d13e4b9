"""What the engines that work on one presolved problem share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.portfolio import Portfolio
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.incumbent.rays import has_unbounded_ray
from pyomo_polycuts.search.incumbent.tolerance_step import use_slack
from pyomo_polycuts.search.parallel.protocol import WorkerPool
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.structure.quadratic_forms import is_rounding_bounded
from pyomo_polycuts.tightening.coercivity import below_cutoff
from pyomo_polycuts.tightening.fbbt import Propagator

Cuts = tuple[Polynomials, Box]
#: Called after each round with the relaxation's point and its row count; may return cuts.
Observer = Callable[[Floats, int], Cuts | None]
_NO_POINTS = Bound(np.inf)
#: Past this size of a bound, the allowances for rounding can keep the gap open.
_HUGE_BOUND = 1e3
#: A problem with this many terms runs the quick heuristics before its first relaxation.
_LARGE = 3000
#: Rays are sought from this many points.
_MOST_RAY_STARTS = 4
#: A gap below this may be due to the slack of rows whose multipliers sum to a million.
_SLACK_GAP = 1e-2


@dataclass(frozen=True)
class Options:
    """``cuts`` is None where the solver is to choose, and ``start`` is the user's guess."""

    cuts: Sequence[str | Separator] | None
    tighten_bounds: bool
    start: Floats | None = None
    has_callback: bool = False
    #: The worker threads or processes, if there are any.
    workers: WorkerPool | None = None

    @property
    def keeps_meaning(self) -> bool:
        """Whether user code reads the variables, so that presolve must keep them."""
        return self.has_callback or any(not isinstance(cuts, str) for cuts in self.cuts or ())


def has_huge_bound(problem: Problem) -> Mask:
    """Marks the nonlinear variables with a bound so large that relaxations gain little from it."""
    return problem.nonlinear & (problem.box.finite_magnitude > _HUGE_BOUND)


class Search:
    """What an engine works on, and the only way in which it proves a bound.

    ``problem`` gains the observer's cuts and loses the parts of its box that are ruled out.
    ``outside`` is a lower bound on the objective at the points that have been removed from the box.
    With ``keep_all_points`` no incumbent is sought, so no feasible point is ever cut off.
    """

    def __init__(
        self,
        presolved: Presolved,
        options: Options,
        progress: Progress,
        observer: Observer,
        keep_all_points: bool = False,
        outside: Bound = _NO_POINTS,
        heuristics: Portfolio | None = None,
    ) -> None:
        self.presolved, self.problem = presolved, presolved.problem
        self.options, self.progress, self.observer = options, progress, observer
        self.propagator = Propagator(self.problem)
        self.seeks_points = not keep_all_points
        self.heuristics = heuristics or Portfolio(
            HeuristicContext(presolved, progress), progress.heuristics
        )
        self.outside, self._ray_starts, self._value_with_slack = outside, 0, np.inf
        self._last_ray_start: Floats | None = None
        self._ran_initial_heuristics = False
        self.narrow(self.propagator.tighten(self.problem.box))

    def restated(self, problem: Problem) -> "Search":
        """A search on a restatement of the problem with more variables."""
        if problem is self.problem:
            return self
        own = self.problem
        rigorous = self.outside.rigorous and is_rounding_bounded(own.box[own.nonlinear])
        presolved = replace(self.presolved, problem=problem)
        outside = Bound(self.outside.value, rigorous)
        return Search(
            presolved, self.options, self.progress, self.observer, False, outside, self.heuristics
        )

    def adopt_box(self, restated: "Search") -> None:
        """Take over what a search on a restatement has ruled out."""
        self.discard(restated.outside)
        self.narrow(restated.problem.box[: self.problem.variable_count])

    @property
    def start(self) -> Floats:
        """The user's start, or the point of the box nearest to zero."""
        box, start = self.problem.box, self.options.start
        if start is None:
            return box.clip(np.zeros(len(box)))
        return box.clip(self.problem.extended(self.presolved.reduced(start)))

    def run_initial_heuristics(self, has_lp: bool = False) -> None:
        """Run heuristics from the user's start, or from zero if the first relaxation is slow or has
        huge bounds. With ``has_lp``, a large problem waits for the LP's point instead."""
        if self._ran_initial_heuristics:
            return
        self._ran_initial_heuristics, is_large = True, self.problem.term_count > _LARGE
        reference = ReferencePoint(self.start, self.problem.box)
        if is_large:
            self.heuristics.run_cheap(reference)
        is_needed = (
            not has_lp and self.progress.point is None
            if is_large
            else has_huge_bound(self.problem).any()
        )
        if self.options.start is not None or is_needed:
            self.heuristics.context.offer(reference.point)
            self.heuristics.round_point(reference)
        if is_large and not has_lp and self.progress.point is None:
            self.heuristics.search(reference)

    def narrow(self, box: Box | None) -> None:
        """Keep only this part of the box, or nothing."""
        if box is None:
            self.prove(Bound(np.inf), "An empty box")
        else:
            self.problem, context = replace(self.problem, box=box), self.heuristics.context
            context.region = box[: len(context.region)]

    def discard(self, bound: Bound) -> None:
        """Record that points whose values are at least ``bound`` are being left out."""
        value = min(bound.value, self.outside.value)
        self.outside = Bound(value, bound.rigorous and self.outside.rigorous)
        self.progress.rigorous &= bound.rigorous

    def rely_on(self, rigorous: bool) -> None:
        """Record that all later bounds rest on a step that is, or is not, rigorous."""
        self.discard(Bound(np.inf, rigorous))

    def propagated(self, box: Box) -> Box | None:
        """FBBT: the part of a box that may hold points below the cutoff."""
        self.discard(Bound(self.progress.cutoff))
        problem, cutoff = self.problem, self.progress.cutoff
        if (box.width[problem.nonlinear] > _HUGE_BOUND).any():
            wide, box = box, below_cutoff(problem.objective, box, cutoff)
            problem.known.check_boxes("The objective's growth", wide, [box], cutoff)
        return self.propagator.tighten(box, cutoff)

    def prove(self, inside: Bound, step: str) -> None:
        """Record the bound that a step has found on all points that have not been discarded."""
        value = min(inside.value, self.outside.value)
        self.problem.known.check_bound(step, Box.full(len(self.problem.box)), value)
        self.progress.prove(Bound(value, inside.rigorous and self.outside.rigorous))

    def examine_incumbent(self) -> None:
        """Check for an unbounded ray if there is no bound, or use the slack if the gap is small."""
        progress, point = self.progress, self.progress.point
        if point is None or progress.finished:
            return
        if progress.bound == -np.inf:
            if self._ray_starts < _MOST_RAY_STARTS and point is not self._last_ray_start:
                self._ray_starts, self._last_ray_start = self._ray_starts + 1, point
                progress.unbounded = has_unbounded_ray(progress.problem, point, progress.budget)
        elif progress.value < self._value_with_slack - progress.tolerance and (
            progress.value - progress.bound < _SLACK_GAP
        ):
            use_slack(progress)
            self._value_with_slack = progress.value

    def observe(self, point: Floats, row_count: int) -> Cuts | None:
        """End a round. The observer's cuts join the problem, and are returned in its terms."""
        self.progress.rounds += 1
        cuts = self.observer(self.presolved.variables(point), row_count)
        if cuts is None:
            return None
        bodies = cuts[0].substitute(self.presolved.variables)
        self.problem = self.problem.with_rows(bodies, cuts[1])
        return bodies, cuts[1]
