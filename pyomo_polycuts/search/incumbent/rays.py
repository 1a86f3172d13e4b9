"""Proving that the objective is unbounded along a ray from a feasible point."""

from collections.abc import Iterator

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE, Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.budget import Budget

#: A coefficient below this share of the terms that made it has no reliable sign.
_SIGN_TOLERANCE = 1e-9
#: Rays are tried along this many single variables, and in as many random directions.
_DIRECTIONS = 12
#: A ray is first tried at this multiple of the size of its start.
_TEST_DISTANCE = 1e8
#: A point's direction is rounded to whole multiples of these shares of its largest entry.
_GRIDS = (1, 12, 1024)


def has_unbounded_ray(problem: Problem, point: Floats, budget: Budget) -> bool:
    """Whether some ray from the point is eventually feasible, with an objective tending to -inf.

    The data are rational, so evenly spaced points of the ray keep the integers integral.
    """
    if _has_linear_ray(problem, point, budget):
        return True
    bodies = Polynomials.stack([problem.objective, problem.rows])
    starts = [point, *filter(problem.is_feasible, [problem.box.clip(np.round(point, 4))])]
    for direction in _directions(problem, point):
        if budget.expired:
            break
        if _may_be_ray(problem, point, direction) and any(
            _is_ray(bodies, problem.sides, start, direction) for start in starts
        ):
            return True
    return False


def _has_linear_ray(problem: Problem, point: Floats, budget: Budget) -> bool:
    """A ray in the purely linear variables is the solution of an LP."""
    directions = Box.full(len(point), 0, 0).where(problem.nonlinear, _unit_recession(problem.box))
    gradient, rows = _linearisation(problem, point)
    solution = LinearProgram(gradient, rows.cleaned(directions), directions).solve(budget)
    ray = solution.point
    holds = rows.violation(ray) <= 1e-14 * (abs(rows.matrix) @ np.abs(ray))
    falls = gradient @ ray < -_SIGN_TOLERANCE * (np.abs(gradient) @ np.abs(ray))
    return bool(solution.status is LpStatus.OPTIMAL and falls and holds.all())


def _directions(problem: Problem, point: Floats) -> Iterator[Floats]:
    """Integer directions in the box's recession cone: the point itself, the linearisation's descent
    direction, unit vectors, and random ones."""
    cone, random = _unit_recession(problem.box), np.random.default_rng(0)
    cone = Box.full(len(point), 0, 0).where(problem.links.variables(len(point)), cone)
    gradient, rows = _linearisation(problem, point)
    descent = LinearProgram(gradient, rows.cleaned(cone), cone).solve(Budget()).point
    for vector in (point, descent):
        if size := np.abs(vector * (cone.width > 0)).max(initial=0.0):
            yield from (np.round(grid * cone.clip(vector / size)) for grid in _GRIDS)
    for j in largest((1 + np.abs(point)) * (cone.width > 0), _DIRECTIONS, 0).tolist():
        for end in {cone.lower[j], cone.upper[j]} - {0}:
            yield end * (np.arange(len(point)) == j)
    for _ in range(_DIRECTIONS):
        yield np.round(2 * random.uniform(cone.lower, cone.upper))


def _may_be_ray(problem: Problem, start: Floats, direction: Floats) -> bool:
    """A quick test at one distant point, which rules out most directions."""
    far = start + _TEST_DISTANCE * (1 + np.abs(start).max(initial=0.0)) * direction
    with np.errstate(over="ignore", invalid="ignore"):
        violations = problem.sides.excess(problem.rows(far)) - _SIGN_TOLERANCE * abs(problem.rows)(
            np.abs(far)
        )
        return not (problem.value(far) > problem.value(start) or (violations > 1).any())


def _is_ray(bodies: Polynomials, sides: Box, start: Floats, direction: Floats) -> bool:
    """Along the ray each body is a polynomial in one variable, whose highest term decides."""
    line = Polynomials.affine(start, direction, np.zeros(len(start), np.int64))
    with np.errstate(over="ignore", invalid="ignore"):
        values = _by_degree(bodies.substitute(line), bodies.table.shape[1])
        sizes = _by_degree(abs(bodies).substitute(abs(line)), bodies.table.shape[1])
        # The start is feasible only within a tolerance, so a sign must be robust to that error.
        perturbed = abs(line) + Polynomials.constant(np.full(len(start), FEASIBILITY_TOLERANCE))
        uncertainty = _by_degree(abs(bodies).substitute(perturbed), bodies.table.shape[1]) - sizes
        highest = np.arange(len(values)), (np.arange(values.shape[1]) * (values != 0)).max(axis=1)
        leading, varies = values[highest], highest[1] > 0
        certain = np.abs(leading) > (_SIGN_TOLERANCE * sizes + uncertainty)[highest]
    outwards = np.isinf(np.where(leading[1:] > 0, sides.upper, sides.lower))
    holds = ~varies[1:] | (certain[1:] & outwards)
    return bool(varies[0] and certain[0] and leading[0] < 0 and holds.all())


def _by_degree(polynomials: Polynomials, degree: int) -> Floats:
    """The coefficients of polynomials in one variable, the constant first."""
    owners, table, values = polynomials.terms()
    result = np.zeros((len(polynomials), degree + 1))
    result[owners, monomials.degrees(table)] = values
    return result


def _linearisation(problem: Problem, point: Floats) -> tuple[Floats, Rows]:
    """The gradient, and the rows that a direction must meet to first order."""
    linear = Linearisation(problem)
    return linear.gradient(point), Rows(linear.jacobian(point), _recession(linear.sides))


def _recession(box: Box) -> Box:
    return Box(*(np.where(np.isfinite(end), 0.0, end) for end in (box.lower, box.upper)))


def _unit_recession(box: Box) -> Box:
    return Box.full(len(box), -1, 1) & _recession(box)
