"""Solving independent components separately, so that their tree sizes add and do not multiply."""

import math
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, sums
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from pyomo_polycuts.budget import Share
from pyomo_polycuts.kernels.algebra.components import component_labels
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.presolve.presolved import Presolved
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.search.context import Observer, Options, Search
from pyomo_polycuts.search.engines.protocol import Solver
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.shape import Shape

#: Components are packed together until a part has this many nonlinear or integer variables.
_MIN_PART_SIZE = 6
_MAX_PARTS = 200
#: Every part but the last gets this many nodes at first, to find a full incumbent early.
_FIRST_NODES = 30
_SWEEPS = 4
#: The parts together aim at this share of the tolerance, so that their sum is surely within it.
_TOLERANCE_SHARE = 0.9


class Parts:
    """Runs a whole solve on each part."""

    is_final = True

    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def method(self, shape: Shape) -> str | None:
        if shape.wants_rounds or shape.node_limit == 1:
            return None
        # Near a zero at which a link is undefined, only the whole model can check feasibility.
        links = shape.problem.links
        if (shape.problem.box[links.arguments[links.undefined_at_zero]].absolute.lower == 0).any():
            return None
        self._parts = independent_parts(shape.problem)
        return f"{len(self._parts)} independent parts" if len(self._parts) > 1 else None

    def run(self, search: Search, shape: Shape) -> None:
        components = Components(search.presolved, self._parts, search.progress, search.observer)
        components.solve(self._solver, search.options)


def independent_parts(problem: Problem) -> list[Ints]:
    """Sets of variables that share no row, no link and no monomial of the objective."""
    count = problem.variable_count
    if count < 2 * _MIN_PART_SIZE:
        return [np.arange(count)]
    terms = Polynomials.from_table(problem.objective.table)
    links = Polynomials.from_table(problem.links.table)
    scopes = Polynomials.stack([problem.rows, terms, links]).supports(count)
    owners = count + entry_rows(scopes.indptr)
    labels = component_labels(count + scopes.shape[0], scopes.indices, owners)[:count]
    hard = (problem.nonlinear | problem.integer) & (problem.box.width > 0)
    sizes = sums(labels, hard, labels.max() + 1)
    smallest = max(_MIN_PART_SIZE, sizes.sum() / _MAX_PARTS)
    parts, filled, current = np.zeros(len(sizes), np.int64), 0.0, 0
    for label in np.argsort(sizes, kind="stable").tolist():
        if filled >= smallest:
            filled, current = 0.0, current + 1
        parts[label], filled = current, filled + sizes[label]
    if filled < smallest:
        parts[parts == current] = max(0, current - 1)
    return [np.flatnonzero(parts[labels] == part) for part in range(parts.max() + 1)]


def _restricted(problem: Problem, variables: Ints, takes_constants: bool) -> Problem:
    """The part of the problem in these variables."""
    numbers = np.full(problem.variable_count + 1, PAD)
    numbers[variables] = np.arange(len(variables))
    inside = np.append(numbers[:-1] != PAD, takes_constants)
    _, table, values = problem.objective.terms()
    own = inside[table[:, 0]]
    objective = Polynomials.from_terms(
        1, np.zeros(own.sum(), np.int64), numbers[table[own]], values[own]
    )
    owners, table, _ = problem.rows.terms()
    leading = np.full(len(problem.rows), PAD)
    np.maximum.at(leading, owners, table[:, 0])
    rows = problem.rows[inside[leading]]
    known = problem.known.carried(lambda point: point[variables])
    if known.point is not None:
        known = replace(known, value=float(objective(known.point)[0]))
    return Problem(
        objective,
        Polynomials(numbers[rows.table], rows.coefficients),
        problem.sides[inside[leading]],
        problem.box[variables],
        problem.integer[variables],
        tuple(problem.names[j] for j in variables),
        known,
        problem.slacks[inside[leading]],
        problem.links[inside[problem.links.results]].renumbered(numbers[:-1]),
    )


class Components:
    """Keeps the incumbent and bound of each part, and their sums in the whole's progress."""

    def __init__(
        self, presolved: Presolved, parts: list[Ints], progress: Progress, observer: Observer
    ) -> None:
        self._presolved, self._parts = presolved, parts
        self._progress, self._observer = progress, observer
        self._problems = [_restricted(presolved.problem, v, k == 0) for k, v in enumerate(parts)]
        self._bounds, self._values = [NO_BOUND] * len(parts), [math.inf] * len(parts)
        self._point = presolved.problem.box.clip(np.zeros(presolved.problem.variable_count))
        self._unbounded = False

    def solve(self, solver: Solver, options: Options) -> None:
        """Sweep over the parts whose gaps are wider than their share of the tolerance."""
        progress = self._progress
        start = options.start if progress.point is None else progress.point
        options = replace(options, start=start)
        if start is not None:
            self._point = self._presolved.reduced(start)
        for sweep in range(_SWEEPS):
            share = _TOLERANCE_SHARE * self._tolerance / len(self._parts)
            gaps = [v - b.value for v, b in zip(self._values, self._bounds, strict=True)]
            waiting = [index for index, gap in enumerate(gaps) if not gap <= share]
            for place, index in enumerate(waiting):
                if progress.finished:
                    return
                is_brief = not sweep and place < len(waiting) - 1
                nodes = min(
                    progress.node_limit - progress.nodes, _FIRST_NODES if is_brief else math.inf
                )
                rel_gap = progress.rel_gap / 2 if progress.point is None else 0.0
                budget = Share(progress.budget, 1 / (len(waiting) - place))
                part = Progress(self._problems[index], budget, rel_gap, share, nodes)
                self._solve_part(index, part, solver, options)

    @property
    def _tolerance(self) -> float:
        return self._progress.abs_gap if self._progress.point is None else self._progress.tolerance

    def _solve_part(self, index: int, part: Progress, solver: Solver, options: Options) -> None:
        def observe(_: Floats, row_count: int) -> None:
            self._collect(index, part)
            self._progress.rounds += 1
            self._observer(self._presolved.variables(self._point), row_count)

        known = options.start is not None or math.isfinite(self._values[index])
        start = self._point[self._parts[index]] if known else None
        solver(part, replace(options, start=start), observe)
        self._collect(index, part)
        self._progress.count(part)

    def _collect(self, index: int, part: Progress) -> None:
        progress = self._progress
        if part.point is not None and part.value < self._values[index]:
            self._values[index], self._point[self._parts[index]] = part.value, part.point
            if max(self._values) < math.inf:
                point = self._presolved.original(self._point, progress.problem, progress.completed)
                progress.offer(point, FEASIBILITY_TOLERANCE)
        # A later sweep may prove a part infeasible whose point holds only within tolerance.
        bound = Bound(min(part.bound, self._values[index]), part.rigorous)
        self._bounds[index] = max(self._bounds[index], bound)
        self._unbounded |= part.unbounded
        progress.unbounded = self._unbounded and progress.point is not None
        if bound.value == math.inf:
            progress.prove(self._bounds[index])
        elif not progress.infeasible:
            total = math.fsum(bound.value for bound in self._bounds)
            progress.prove(Bound(total, all(bound.rigorous for bound in self._bounds)))
