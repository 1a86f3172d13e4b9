"""Proving that the objective is unbounded along a ray from a point that is proven feasible."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, largest
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.linearisation import Linearisation
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.algebra.slack import SLACK
from pyomo_polycuts.backends.lp import LinearProgram, LpStatus
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.search.incumbent.existence import distance_to_feasible, exact_values

#: A coefficient below this share of the terms that made it has no reliable sign.
_SIGN_TOLERANCE = 1e-9
#: Rays are tried along this many single variables, and in as many random directions.
_DIRECTIONS = 12
#: A ray is first tried at this multiple of the size of its start.
_TEST_DISTANCE = 1e8
#: It is last checked, exactly, at this distance.
_EXACT_DISTANCE = 2**400
#: A point's direction is rounded to whole multiples of these shares of its largest entry.
_GRIDS = (1, 12, 1024)


def has_unbounded_ray(problem: Problem, point: Floats, budget: Budget) -> bool:
    """Whether some ray from the point is eventually feasible, with an objective tending to -inf.

    The data are rational, so evenly spaced points of the ray keep the integers integral.
    """
    starts = _starts(problem, point)
    if not starts:
        return False
    if _has_linear_ray(problem, point, budget):
        return True
    bodies = Polynomials.stack([problem.objective, problem.rows])
    for direction in _directions(problem, point):
        if budget.expired:
            break
        if _may_be_ray(problem, point, direction) and any(
            _is_ray(bodies, problem.sides, *start, direction) for start in starts
        ):
            return True
    return False


def _starts(problem: Problem, point: Floats) -> list[tuple[Floats, Floats | None]]:
    """Points, each with the distance within which an exactly feasible one lies.

    That is None if the rows are linear and the point only meets them within their slack, as
    redundant equations force it to. Then a ray counts only if it is one from any start.
    """
    starts, is_linear = [], not len(problem.links) and (problem.rows.degrees <= 1).all()
    for start in (point, *(problem.box.clip(np.round(point, digits)) for digits in (4, 0))):
        if problem.is_feasible(start):
            distance = distance_to_feasible(problem, start)
            if distance is not None or (is_linear and problem.is_feasible(start, SLACK)):
                starts.append((start, distance))
    return starts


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


def _is_ray(
    bodies: Polynomials, sides: Box, start: Floats, distance: Floats | None, direction: Floats
) -> bool:
    """Along the ray each body is a polynomial in one variable, whose highest term decides."""
    line = Polynomials.affine(start, direction, np.zeros(len(start), np.int64))
    reach = 1 + np.abs(start) if distance is None else distance
    # A smaller distance would vanish in the sums below.
    reach = np.where(reach > 0, np.maximum(reach, _SIGN_TOLERANCE * (1 + np.abs(start))), 0.0)
    degree = bodies.table.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        values = _by_degree(bodies.substitute(line), degree)
        sizes = _by_degree(abs(bodies).substitute(abs(line)), degree)
        doubts = _by_degree(abs(bodies).substitute(abs(line) + Polynomials.constant(reach)), degree)
        doubts = np.where(doubts > sizes, np.inf if distance is None else doubts - sizes, 0.0)
        present = (values != 0) | (doubts > 0)
        highest = np.arange(len(values)), (np.arange(degree + 1) * present).max(axis=1)
        leading, varies = values[highest], highest[1] > 0
        certain = np.abs(leading) > (_SIGN_TOLERANCE * sizes + doubts)[highest]
    outwards = np.isinf(np.where(leading[1:] > 0, sides.upper, sides.lower))
    holds = ~varies[1:] | (certain[1:] & outwards)
    is_ray = varies[0] and certain[0] and leading[0] < 0 and holds.all()
    return bool(is_ray) and _holds_far_out(bodies[1:], sides, start, direction)


def _holds_far_out(rows: Polynomials, sides: Box, start: Floats, direction: Floats) -> bool:
    """In rational arithmetic no row moves towards a side, as one may whose slope rounds to zero."""
    near = [*map(Fraction, start.tolist())]
    far = [x + _EXACT_DISTANCE * int(d) for x, d in zip(near, direction.tolist(), strict=True)]
    pairs = zip(exact_values(rows, near), exact_values(rows, far), strict=True)
    trends = np.array([(after > before) - (after < before) for before, after in pairs])
    return bool(np.isinf(np.where(trends > 0, sides.upper, sides.lower))[trends != 0].all())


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
