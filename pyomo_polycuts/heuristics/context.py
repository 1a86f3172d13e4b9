"""The tools that all heuristics share, and the check of their points against the incumbent."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import KnownPoint
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE, STRICT_TOLERANCE, Problem
from pyomo_polycuts.backends.milp import MilpSolution
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.heuristics.local_milp import LocalMilp, Request
from pyomo_polycuts.heuristics.local_search import LocalSearch
from pyomo_polycuts.heuristics.written_search import WrittenSearch
from pyomo_polycuts.presolve.compaction import settled
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.tightening.fbbt import Propagator

#: A start that is feasible only within the usual tolerance is kept if it beats the cutoff by this
#: share.
_LEAST_IMPROVEMENT = 2e-3
#: A variable within this share of its range from a bound is taken to belong on it.
_NEAR_BOUND = 1e-3
#: An interior-point method ends within this share of the bounds that bind.
_AT_BOUND = 1e-6
#: A point whose violation is below the first number is repaired by a few short SLP steps.
_REPAIRABLE, _REPAIR_RADIUS, _REPAIR_STEPS = 0.05, 1e-2, 8
#: A wider range than this says little about where its variable lies.
_NARROW = 1e3
#: A dense problem has this many monomials for each variable.
_DENSE = 12
#: An unbounded variable is drawn within this multiple of its size.
_REACH = 10
#: The work of a propagation, and what each visit of a term adds to it.
_PROPAGATION_WORK, _WORK_PER_VISIT = 0.05, 3e-5
#: The work of building a MILP, and what each term of the problem adds to it.
_BUILDING_WORK, _WORK_PER_TERM = 6, 2e-3


class Incumbent(Protocol):
    """The best point of a run, in the variables of ``problem``, and when to stop looking."""

    problem: Problem
    budget: Budget
    point: Floats | None
    value: float
    #: The work that has gone into bounds.
    work: float

    @property
    def judge(self) -> Judge | None: ...

    @property
    def bound(self) -> float: ...

    @property
    def cutoff(self) -> float: ...

    @property
    def finished(self) -> bool: ...

    def completed(self, point: Floats) -> Floats: ...

    def offer(self, point: Floats, tolerance: float) -> bool: ...


class HeuristicContext:
    """Heuristics work on the presolved ``problem``; their points are judged on the original."""

    def __init__(self, presolved: Presolved, incumbent: Incumbent) -> None:
        # Points must satisfy the rows without the slack that relaxations allow.
        self.problem = replace(presolved.problem, slack=0.0, known=KnownPoint())
        self._presolved, self.incumbent = presolved, incumbent
        self._local = LocalSearch(self.problem, incumbent.budget)
        self.random = np.random.default_rng(0)
        #: The effort spent here, in the units of ``incumbent.work``.
        self.work = 0.0
        #: The best point that was offered here, in the presolved variables.
        self.best: Floats | None = None
        #: The part of the box that may still hold better points.
        self.region = self.problem.box
        monomial_count = len(self.problem.objective.table) + len(self.problem.rows.table)
        #: Whether there are so many products that an LP of the whole is slow and says little.
        self.is_dense = monomial_count > _DENSE * self.problem.variable_count

    @cached_property
    def milp(self) -> LocalMilp:
        self.work += 3 * (_BUILDING_WORK + _WORK_PER_TERM * self.problem.term_count)
        return LocalMilp(
            replace(self.problem, box=self.propagated(self.problem.box) or self.region)
        )

    @cached_property
    def _written(self) -> WrittenSearch | None:
        judge = self.incumbent.judge
        if judge is not None and WrittenSearch.suits(judge.restatement):
            return WrittenSearch(judge.restatement, self.incumbent.budget)
        return None

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self.problem)

    def offer(self, point: Floats, tolerance: float = STRICT_TOLERANCE) -> bool:
        """Try the point as it is, with its integers rounded. Returns whether it is feasible."""
        point, incumbent = point[: self.problem.variable_count], self.incumbent
        point = np.where(self.problem.integer, np.round(point), point)
        if (
            tolerance > STRICT_TOLERANCE
            and incumbent.point is not None
            and self._violates_complementarity(point)
        ):
            return False
        original = self._presolved.original(point, incumbent.problem, incumbent.completed)
        feasible = incumbent.offer(original, tolerance)
        if incumbent.point is original:
            self.best = point
        return feasible

    def adopt_incumbent(self) -> None:
        """Let the heuristics start from an incumbent that was found on the original problem."""
        if (point := self.incumbent.point) is not None:
            self.best = self.problem.box.clip(self._presolved.reduced(point))

    def _violates_complementarity(self, point: Floats) -> bool:
        """Whether a row such as x y = 0 is violated by more than the strict tolerance."""
        rows, sides = self.problem.rows, self.problem.sides
        degenerate = (rows.term_counts == 1) & (sides.finite_magnitude == 0)
        with np.errstate(over="ignore", invalid="ignore"):
            return bool(
                degenerate.any()
                and (sides.excess(rows(point))[degenerate] > STRICT_TOLERANCE).any()
            )

    def is_integral(self, point: Floats) -> bool:
        misses = np.abs(point - np.round(point))[np.flatnonzero(self.problem.integer)]
        return bool((misses <= FEASIBILITY_TOLERANCE).all())

    @property
    def centre(self) -> Floats:
        """The middle of each narrow range, and zero or the nearest end of the others.

        An interior-point solver often does better from here than from a vertex.
        """
        box = self.problem.box
        box = box.fixing(~(box.width <= _NARROW), np.zeros(len(box)))
        return (box.lower + box.upper) / 2

    def random_point(self, centre: Floats) -> Floats:
        """A point of the region, or near the centre in the variables that it leaves unbounded."""
        box, centre = self.region, self.region.clip(centre)
        reach = _REACH * (1 + np.abs(centre))
        box = box.where(box.bounded, box & Box(centre - reach, centre + reach))
        return box.lower + box.width * self.random.random(len(box))

    def propagated(self, box: Box, changed: Ints | None = None) -> Box | None:
        before = self._propagator.terms_visited
        narrowed = self._propagator.tighten(box, changed=changed)
        visits = self._propagator.terms_visited - before + len(box)
        self.work += _PROPAGATION_WORK + _WORK_PER_VISIT * visits
        return narrowed

    def solve_milp(self, request: Request) -> MilpSolution:
        solution = self.milp.solve(request, self.incumbent.budget)
        self.work += solution.work + _BUILDING_WORK + _WORK_PER_TERM * self.problem.term_count
        return solution

    def descend(self, start: Floats, box: Box, patience: float = 1.0) -> Floats:
        """The end point of a local NLP solve from this start. It ignores integrality."""
        written = None if (box.width[self.problem.integer] > 0).any() else self._written
        if written is None:
            return self.descend_unfolded(start, box, patience)
        has_turn, incumbent, before = written.has_turn, self.incumbent, written.work
        if has_turn:
            original = self._presolved.original(
                box.clip(start), incumbent.problem, incumbent.completed
            )
            point = self.problem.box.clip(self._presolved.reduced(written.descend(original)))
            self.work += written.work - before
        else:
            point = self.descend_unfolded(start, box, patience)
        holds = (has_turn and written.has_converged) or self.violation(
            point
        ) <= FEASIBILITY_TOLERANCE
        written.record(has_turn, failed=not holds)
        return point

    def descend_unfolded(self, start: Floats, box: Box, patience: float = 1.0) -> Floats:
        """As ``descend``, but sure to keep the added variables within the box too."""
        before = self._local.work
        point = self._local.by_interior_point(self._consistent(start), box, patience)
        self.work += self._local.work - before
        return point

    def solve_slp(self, start: Floats, box: Box, radius: float, steps: int) -> Floats:
        """The end point of SLP, whose first trust region is this share of the box."""
        before = self._local.work
        point = self._local.by_linear_programs(start, box, radius, steps)
        self.work += self._local.work - before
        return point

    def with_integers_of(self, point: Floats, within: Box | None = None) -> Box | None:
        """The box with the integers fixed, after FBBT; None if it is empty."""
        problem = self.problem
        rounded = problem.box.clip(np.round(point))
        box = Box(rounded, rounded).where(problem.integer, within or problem.box)
        narrowed = self.propagated(box) if problem.integer.any() else box
        return None if narrowed is None else settled(narrowed)

    def complete(self, start: Floats, within: Box | None = None) -> Floats:
        """Keep the start's integers, solve locally for the rest, and offer and return the end."""
        start = start[: self.problem.variable_count]
        box = self.with_integers_of(start, within)
        if box is None:
            return start
        point = start = box.clip(start)
        holds, value = self.offer(start), self.problem.value(start)
        if (box.width > 0).any() and not self.incumbent.finished:
            point = self.offer_or_repair(self.descend(start, box), box)
        if not holds and value + _LEAST_IMPROVEMENT * abs(value) < self.incumbent.cutoff:
            self.offer(start, FEASIBILITY_TOLERANCE)
        return point

    def offer_or_repair(self, point: Floats, box: Box) -> Floats:
        """Offer a local solution. Repair it if it is nearly feasible and beats the cutoff."""
        ends = np.where(point - box.lower < box.upper - point, box.lower, box.upper)
        distances, units = np.abs(point - ends), np.minimum(1, box.width)
        at_ends = (distances > 0) & (distances <= _AT_BOUND * units)
        is_better = self.problem.value(point) < self.incumbent.cutoff
        if is_better and at_ends.any():
            self.offer(np.where(at_ends, ends, point))
        if self.offer(point) or not self.problem.value(point) < self.incumbent.cutoff:
            return point
        if self.problem.is_feasible(point):
            snapped = Box(ends, ends).where(distances <= _NEAR_BOUND * units, box)
            if self.offer(self.descend(snapped.clip(point), snapped)):
                return point
        if not self.offer(point, FEASIBILITY_TOLERANCE) and self.violation(point) < _REPAIRABLE:
            point = self.solve_slp(point, box, _REPAIR_RADIUS, _REPAIR_STEPS)
            self.offer(point, FEASIBILITY_TOLERANCE)
        return point

    def violation(self, point: Floats) -> float:
        """The largest violation of a row or a link, relative to the size of its terms."""
        linear = self._linearisation
        with np.errstate(all="ignore"):
            sizes = np.append(
                abs(self.problem.rows)(np.abs(point)), np.abs(point[self.problem.links.results])
            )
            return float((linear.sides.excess(linear.values(point)) / (1 + sizes)).max(initial=0.0))

    def _consistent(self, point: Floats) -> Floats:
        """The point with the added variables worked out from the model's own."""
        if not self.problem.added.any():
            return point
        incumbent, presolved = self.incumbent, self._presolved
        return presolved.reduced(presolved.original(point, incumbent.problem, incumbent.completed))

    @cached_property
    def _linearisation(self) -> Linearisation:
        return Linearisation(self.problem)
