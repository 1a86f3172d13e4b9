"""Removing fixed variables, and the rows that cannot be violated."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import KnownPoint
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.presolve.drift import allowing_for, is_harmless, with_room
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.tightening.fbbt import Propagator

#: A variable is fixed when the rows, held exactly, leave it this share of its size or less.
_POINT = 1e-11
#: It stays if the rows' slack would let it move by more than this.
_MOST_DRIFT = 1e-7


class Compact:
    """Fix the variables that propagation leaves no room, and remove them and the idle rows."""

    name = "fixed"
    keeps_meaning = False
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        box = Propagator(problem).tighten(problem.box)
        if box is None:
            return None
        fixed = _with_fixings(replace(problem, box=box))
        # Other bounds that the rows imply are left to them: they include the rows' slack.
        box = fixed.box.where(problem.integer | (fixed.box.width == 0), problem.box)
        fixed = replace(fixed, box=box)
        if box.width.all() and not _idle_rows(fixed).any():
            return None
        reduced, kept = compacted(fixed)
        if not kept.any() or (kept.all() and len(reduced.rows) == len(problem.rows)):
            return None
        restore = Polynomials.affine(np.where(kept, 0.0, box.lower), 1.0 * kept, kept.cumsum() - 1)
        return Reduced(reduced, restore, partial(_kept_part, kept, box))


def settled(box: Box) -> Box:
    """The box with a single, short number for each interval that only rounding keeps open."""
    narrow = box.bounded & (box.width <= _POINT * np.maximum(1, box.finite_magnitude))
    middles = np.zeros(len(box))
    middles[narrow] = (box.lower[narrow] + box.upper[narrow]) / 2
    values = box.clip(np.round(middles, 10))
    return Box(values, values).where(narrow, box)


def compacted(problem: Problem) -> tuple[Problem, Mask]:
    """The problem without its fixed variables and idle rows, and which variables it keeps.

    Added variables keep their rows, from which their monotonicity is worked out.
    """
    box, links = problem.box, problem.links
    inputs_vary = np.append(box.width > 0, False)[links.table].any(axis=1)
    corner = np.where(box.width == 0, box.lower, 1.0)
    results = corner[links.results]
    holds = tolerant(Box(results, results), 1e-9).excess(links.values(corner)) <= 0
    links = links[inputs_vary | ~holds]
    kept = (box.width != 0) | links.variables(len(box))
    numbers = np.where(kept, kept.cumsum() - 1, PAD)
    bodies = Polynomials.stack([problem.objective, problem.rows])
    owners, table, values = bodies.terms()
    factors = monomials.evaluate(table, np.where(kept, 1.0, box.lower))
    renumbered = np.append(numbers, PAD)[table]
    changed = (factors != 0) & ((renumbered == PAD) & (table != PAD)).any(axis=1)
    sizes = monomials.evaluate(renumbered, np.maximum(1, box[kept].finite_magnitude))
    inexact = np.bincount(owners, changed & (values * factors % 1 != 0), len(bodies)) > 0
    errors = ROUNDING * inexact * np.bincount(owners, np.abs(values * factors) * sizes, len(bodies))
    bodies = Polynomials.from_terms(len(bodies), owners, renumbered, values * factors)
    names = tuple(name for name, stays in zip(problem.names, kept, strict=True) if stays)
    reduced = replace(
        problem,
        objective=bodies[:1],
        rows=bodies[1:],
        box=box[kept],
        integer=problem.integer[kept],
        names=names,
        links=links.renumbered(numbers),
    )
    reduced = with_room(reduced, errors)
    return reduced.with_only_rows(~_idle_rows(reduced)), kept


def _idle_rows(problem: Problem) -> Mask:
    ranges, constant = problem.rows.ranges(problem.box), problem.rows.degrees == 0
    sides = tolerant(problem.sides, 1e-9).where(constant, tolerant(problem.sides, 1e-13))
    idle = (ranges.lower >= sides.lower) & (ranges.upper <= sides.upper)
    if idle.any():
        idle &= problem.rows.supports(problem.variable_count) @ problem.added == 0
    return idle


def _with_fixings(problem: Problem) -> Problem:
    """Fix the variables that only the rows' slack lets move, and allow for that in the rest."""
    box = problem.box
    if not ((box.width > 0) & (box.width <= 2 * _MOST_DRIFT)).any():
        return problem
    exact = Propagator(replace(problem, slack=0.0, known=KnownPoint())).tighten(box)
    if exact is None:
        return problem
    exact = settled(exact)
    chosen = (exact.width == 0) & (box.width <= 2 * _MOST_DRIFT)
    values = np.where(chosen, exact.lower, 0.0)
    drift = np.where(chosen, box.room(values).magnitude, 0.0)
    chosen &= is_harmless(problem, drift) & ~problem.links.variables(len(box))
    return replace(allowing_for(problem, drift * chosen), box=exact.where(chosen, box))


def _kept_part(kept: Mask, box: Box, point: Floats) -> Floats:
    return box.clip(point)[kept]
