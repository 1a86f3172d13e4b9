"""Feasible points: rounding, and a local solver from one start or many."""

from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.backends.nlp import LocalSolver
from pyomo_polycuts.relaxation.propagation import Propagator
from pyomo_polycuts.search.presolve import Presolved
from pyomo_polycuts.search.progress import Progress

#: Rounding propagates at most this many times; larger models fix several variables at once.
_ROUNDING_STEPS = 100
#: Points are first held to this tolerance. Where a row is degenerate, as x y = 0 is at the
#: origin, a violation buys its square root in objective value.
_STRICT = 1e-9


class PointFinder:
    """Searches in the presolved problem, and offers what it finds to the original."""

    def __init__(self, presolved: Presolved, propagator: Propagator, progress: Progress) -> None:
        self._problem, self._presolved = presolved.problem, presolved
        self._propagator, self._progress = propagator, progress
        self._random = np.random.default_rng(0)
        self._work, self._turns, self._failures = 0.0, 0, 0
        #: The best point that was offered here, in the presolved variables.
        self.best: Floats | None = None

    @cached_property
    def _solver(self) -> LocalSolver:
        return LocalSolver(self._problem)

    def offer(self, point: Floats, tolerance: float = _STRICT) -> bool:
        """Try the point as it is, with its integers rounded."""
        point = np.where(self._problem.integer, np.round(point), point)
        original = self._presolved.original(point, self._progress.problem)
        cutoff = self._progress.cutoff
        feasible = self._progress.offer(original, tolerance)
        if self._progress.value < cutoff:
            self._failures = 0
        if self._progress.point is original:
            self.best = point
        return feasible

    def is_due(self, urgency: float = 1) -> bool:
        """Whether searching has had less than its share of the work, which falls as it fails."""
        share = 0.5 if self._progress.point is None else 0.05 + 0.35 / (1 + self._failures / 10)
        return self._work <= urgency * share * self._progress.work

    def vary(self, start: Floats, node: Box, root: Box) -> None:
        """Search in turn from a node's point, within the node's box, and near the best point."""
        self._turns += 1
        if self._turns % 4 == 0 and self.best is not None:
            kept = self._random.random(len(start)) < 0.75
            self.improve(root.clip(np.where(kept, self.best, start)), root)
        elif self._turns % 4 == 2:
            self.multistart(start, root, 1)
        else:
            self.improve(start, node if self._problem.integer.any() else root)

    def _descend(self, start: Floats, box: Box) -> Floats:
        before = self._solver.iterations
        size = self._problem.variable_count + len(self._problem.rows)
        point = self._solver.solve(start, box, self._progress.budget, min(200, 80 + size // 10))
        self._work += (10 + self._solver.iterations - before) * (0.5 + size / 150)
        self._failures += 1
        return point

    def improve(self, start: Floats, box: Box) -> None:
        """Search from a start: round its integers, then solve locally for the rest."""
        integer = self._problem.integer & (box.width > 0)
        if integer.any() and self._turns % 2 == 0 and (box.width[~integer] > 0).any():
            start = self._descend(start, box)
        self._solve_rounded(start, box)

    def complete(self, start: Floats) -> Floats:
        """Keep the start's integers and solve locally for the rest; returns where that ends."""
        rounded = np.round(start)
        box = Box(rounded, rounded).where(self._problem.integer, self._problem.box)
        return self._solve_locally(box.clip(start), box)

    def multistart(self, centre: Floats, box: Box, count: int) -> None:
        """Search from random points between ``centre`` and the rest of the box."""
        reach = 10 * (1 + np.abs(centre))
        region = box.where(box.bounded, box & Box(centre - reach, centre + reach))
        for _ in range(count):
            if self._progress.finished:
                return
            target = region.lower + region.width * self._random.random(len(box))
            self.improve(centre + self._random.uniform(0.3, 1) * (target - centre), box)

    def _solve_rounded(self, start: Floats, box: Box) -> None:
        fixed = self._fix_integers(start, box)
        if fixed is not None:
            self.offer(fixed.clip(start))
            if (fixed.width > 0).any() and not self._progress.finished:
                self._solve_locally(fixed.clip(start), fixed)

    def _solve_locally(self, start: Floats, box: Box) -> Floats:
        """A barely feasible result is solved again, with variables near a bound put on it."""
        point = self._descend(start, box)
        if self.offer(point) or not self._problem.is_feasible(point):
            return point
        ends = np.where(point - box.lower < box.upper - point, box.lower, box.upper)
        near = np.abs(point - ends) <= 1e-3 * np.minimum(1, box.width)
        snapped = Box(ends, ends).where(near, box)
        if not self.offer(self._descend(snapped.clip(point), snapped)):
            self.offer(point, FEASIBILITY_TOLERANCE)
        return point

    def _fix_integers(self, start: Floats, box: Box) -> Box | None:
        """Round the most decided integers first, turning the other way where propagation fails."""
        integer = np.flatnonzero(self._problem.integer)
        if not len(integer):
            return box
        order = integer[np.argsort(np.abs(start - np.round(start))[integer], kind="stable")]
        for group in np.array_split(order[::-1], min(len(order), _ROUNDING_STEPS))[::-1]:
            if (box.width[group] == 0).all():
                continue
            nearest = np.round(box.clip(start))
            other = nearest + np.where((start > nearest) | (nearest == box.lower), 1, -1)
            self._work += 0.2
            chosen = np.isin(np.arange(len(box)), group)
            for values in (nearest, box.clip(other)):
                narrowed = self._propagator.tighten(Box(values, values).where(chosen, box))
                if narrowed is not None or self._progress.budget.expired:
                    break
            if narrowed is None or self._progress.budget.expired:
                return None
            box = narrowed
        return box.where(self._problem.integer, self._problem.box)
