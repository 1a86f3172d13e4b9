"""Writing convex quadratic forms as sums of squares."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.kernels.algebra.components import component_labels
from pyomo_polycuts.structure.cone_rows import second_order_cones
from pyomo_polycuts.structure.monotonicity import one_sided
from pyomo_polycuts.structure.quadratic_forms import (
    MAX_FORMS,
    factorisation_errors,
    is_rounding_bounded,
    side_signs,
    symmetric_matrix,
)
from pyomo_polycuts.structure.split_cones import with_split_cones

#: The most variables of a form whose eigenvalues are computed.
_MAX_FORM = 600
#: Negative eigenvalues up to this share of the largest are what rounding a singular matrix to five
#: or six digits leaves. They stay, as concave squares.
_NEARLY_CONVEX = 1e-5
#: A Cholesky factor with at most this share of nonzeros replaces the eigenvectors, which are dense.
_SPARSE_SHARE = 0.2


def convex_form(problem: Problem) -> Problem:
    """The problem with one-sided definitions, convex forms as squares, and short cones."""
    return with_split_cones(diagonalised(one_sided(problem)))


def diagonalised(problem: Problem) -> Problem:
    """The problem with each convex quadratic form written as a sum of squares.

    A form x'Qx becomes the sum of a w**2 over the eigenpairs (a, v) of Q, and each w = v'x is
    a new variable at the end. The v of a sparse definite form are the columns of its Cholesky
    factor instead. Sides and objective are relaxed by the rounding error.
    """
    bodies = Polynomials.stack([problem.objective, problem.rows])
    signs = np.append(1.0, side_signs(problem.sides))
    owners, table, values = bodies.terms()
    quadratic = np.flatnonzero((monomials.degrees(table) == 2) & (signs[owners] != 0))
    groups = _coupled(quadratic, owners, table, problem.variable_count)
    if groups and problem.added.any():  # diagonalising the row of a square root would hide its cone
        cones = set((1 + second_order_cones(problem).rows).tolist())
        groups = [terms for terms in groups if owners[terms[0]] not in cones]
    kept, errors = np.ones(len(values), bool), np.zeros(len(bodies))
    definitions: list[dict[tuple[int, ...], float]] = []
    squares: list[dict[tuple[int, ...], float]] = [{} for _ in range(len(bodies))]
    binary = problem.integer & (problem.box.width <= 1)
    for terms in groups:
        owner = int(owners[terms[0]])
        variables, matrix = symmetric_matrix(table[terms, :2], signs[owner] * values[terms])
        found = None if binary[variables].all() else _squares(matrix, problem.box[variables])
        if found is not None:
            kept[terms] = False
            errors[owner] += found[2]
            for weight, vector in zip(found[0].tolist(), found[1].tolist(), strict=True):
                new = problem.variable_count + len(definitions)
                definitions.append(
                    {(j,): v for j, v in zip(variables.tolist(), vector, strict=True)}
                )
                definitions[-1][(new,)] = -1.0
                squares[owner][(new, new)] = signs[owner] * weight
    if not definitions:
        return problem
    squares[0][()] = -errors[0]
    rest = Polynomials.from_terms(len(bodies), owners[kept], table[kept], values[kept])
    bodies = rest + Polynomials.from_dicts(squares)
    count = len(definitions)
    changed = replace(
        problem, objective=bodies[:1], rows=bodies[1:], sides=problem.sides.widened(errors[1:])
    )
    rows = Polynomials.from_dicts(definitions)
    changed = changed.with_variables(Box.full(count), False, partial(_defined_by, rows))
    return changed.with_rows(rows, Box.full(count, 0, 0))


def _defined_by(rows: Polynomials, point: Floats) -> Floats:
    return rows(np.append(point, np.zeros(len(rows))))


def _coupled(terms: Ints, owners: Ints, table: Ints, variable_count: int) -> list[Ints]:
    """The quadratic terms in groups of one polynomial that share variables, if several do."""
    if len(terms) < 3:
        return []
    keys = owners[terms, None] * variable_count + table[terms, :2]
    distinct, ends = np.unique(keys, return_inverse=True)
    ends = ends.reshape(-1, 2)
    labels = component_labels(len(distinct), *ends.T)
    sizes, groups = np.bincount(labels), labels[ends[:, 0]]
    # A convex form has a square for each of its variables.
    squares = np.bincount(groups[ends[:, 0] == ends[:, 1]], minlength=len(sizes))
    wanted = ((sizes > 1) & (sizes <= _MAX_FORM) & (squares == sizes))[groups]
    order = np.argsort(groups[wanted], kind="stable")
    starts = np.flatnonzero(np.diff(groups[wanted][order])) + 1
    return np.split(terms[wanted][order], starts)[:MAX_FORMS] if wanted.any() else []


def _sparse_squares(matrix: Floats) -> tuple[Floats, Floats] | None:
    """Weights and unit vectors from a definite matrix's Cholesky factor, if that is sparse."""
    order = np.argsort(np.count_nonzero(matrix, axis=1), kind="stable")
    factor = np.linalg.cholesky(matrix[np.ix_(order, order)])[np.argsort(order)]
    if np.count_nonzero(factor) > _SPARSE_SHARE * factor.size:
        return None
    norms = np.linalg.norm(factor, axis=0)
    return norms**2, factor / norms


def _squares(matrix: Floats, box: Box) -> tuple[Floats, Floats, float] | None:
    """Weights and vectors of a convex or nearly convex form, and the error on the box."""
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -_NEARLY_CONVEX * values[-1]:
        return None
    if values[0] > _NEARLY_CONVEX * values[-1]:
        values, vectors = _sparse_squares(matrix) or (values, vectors)
    kept = np.abs(values) > ROUNDING * len(values) * values.max()
    if not is_rounding_bounded(box):
        # Along an unbounded ray, even a tiny concave square matters unless the data's rounding is
        # all that makes it. Its Rayleigh quotient is more accurate than its eigenvalue.
        quotients = (vectors * (matrix @ vectors)).sum(axis=0)
        sizes = (np.abs(vectors) * (np.abs(matrix) @ np.abs(vectors))).sum(axis=0)
        concave = ~kept & (quotients < -2 * np.finfo(float).eps * sizes)
        values, kept = np.where(concave, quotients, values), kept | concave
    values, vectors = values[kept], vectors[:, kept]
    residue = np.abs((vectors * values) @ vectors.T - matrix) + ROUNDING * np.abs(matrix)
    forms = (vectors * np.sqrt(np.abs(values))).T
    [error] = factorisation_errors(
        residue[None], forms[None], Box(box.lower[None], box.upper[None])
    )
    return (values, vectors.T, error) if np.isfinite(error) else None
