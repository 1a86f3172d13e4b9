"""RLT rows: products of quantities that are known to be non-negative, written in the columns."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, affordable
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.matrices import absolute, from_entries, product, with_values
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.kernels.algebra.sparse_rows import entry_rows
from pyomo_polycuts.kernels.cuts.power_tangents import PowerTangents
from pyomo_polycuts.relaxation.linear.lifting import Lifting, expandable
from pyomo_polycuts.relaxation.linear.mccormick import HUGE, McCormick

#: The most terms of each kind of product with the constraints.
_MAX_TERMS = 400_000
#: The most pairs of a constraint and a factor that are looked at.
_MAX_PAIRS = 3e6
#: A product that cancels to this share of its terms' size is mostly rounding error.
_CANCELLED = 1e-10

#: The latest products of bound factors. Once scaled, most nodes of a tree have the same ones.
_last_products: dict[bytes, Rows] = {}


def rlt_rows(lifting: Lifting, columns: Box, constraints: Rows, equation: Mask) -> Rows:
    """All RLT rows for columns within ``columns`` that satisfy the constraints.

    ``equation`` marks the constraints whose sides are close enough to be multiplied as one.
    """
    usable = Box(
        np.where(columns.lower > -HUGE, columns.lower, -np.inf),
        np.where(columns.upper < HUGE, columns.upper, np.inf),
    )
    variables = usable[1 : 1 + len(lifting.binary)]
    every = np.ones(len(lifting), bool)
    products = Rows.stack(
        [
            envelope_rows(lifting, usable, every, every),
            _bound_factor_products(lifting, variables),
            _constraint_products(lifting, variables, constraints, equation),
        ]
    )
    margin = ROUNDING * (absolute(products.matrix) @ usable.finite_magnitude)
    return Rows(products.matrix, products.sides.widened(margin), products.slack).cleaned(columns)


def envelope_rows(lifting: Lifting, columns: Box, below: Mask, above: Mask) -> Rows:
    """McCormick rows, and tangents that bound the squares of unbounded columns from below."""
    rows = McCormick.of(lifting.factors, below, above).rows(columns)
    return Rows.stack([rows[np.isfinite(rows.sides.lower)], open_square_rows(lifting, columns)])


def open_square_rows(lifting: Lifting, columns: Box) -> Rows:
    """A few tangents for the square of each unbounded column."""
    w, u, v = lifting.factors
    squares = np.array([w, u, np.full(len(w), 2)])[:, (u == v) & ~columns.bounded[u]]
    parts = [Rows.none(len(lifting))]
    if count := squares.shape[1]:
        tangents = PowerTangents(squares, np.zeros(count), np.full(count, np.inf))
        for place in (-100.0, -1.0, 1.0, 100.0):
            cuts = tangents.cuts_at(np.full(len(lifting), place), -np.inf)
            parts.append(rows_of(cuts, len(lifting)))
    return Rows.stack(parts)


def _bound_factors(box: Box) -> Polynomials:
    """t - lower for each variable, then upper - t for each; zero where the bound is infinite."""
    ends = np.concatenate([-box.lower, box.upper])
    finite = np.isfinite(ends)
    slopes = np.repeat([1.0, -1.0], len(box)) * finite
    return Polynomials.affine(np.where(finite, ends, 0.0), slopes, np.tile(np.arange(len(box)), 2))


def _bound_factor_products(lifting: Lifting, box: Box) -> Rows:
    """For a monomial of degree above 2, each way to put a bound factor for each of its factors."""
    table = lifting.table[monomials.degrees(lifting.table) > 2]
    if not len(table):
        return Rows.none(len(lifting))
    key = b"".join(a.tobytes() for a in (lifting.table, lifting.binary, box.lower, box.upper))
    if (known := _last_products.get(key)) is not None:
        return known
    table = table[expandable(table)]
    for place in range(table.shape[1]):
        # Equal variables turn to their upper factors from the left, so no product comes twice.
        turnable = table[:, place] != PAD
        if place:
            turnable &= table[:, place - 1] != table[:, place]
        turned = table[turnable]
        turned[:, place] += len(box)
        table = np.vstack([table, turned])
    products = Polynomials.from_table(table).substitute(_bound_factors(box))
    rows = Rows.at_least(lifting.linearize(products[products.term_counts > 0])[0], 0.0)
    _last_products.clear()
    _last_products[key] = rows
    return rows


def _constraint_products(lifting: Lifting, box: Box, constraints: Rows, equation: Mask) -> Rows:
    """Equations times monomials; inequalities times bound factors and times each other."""
    owners, matrix = constraints.owners, constraints.matrix
    bodies = Polynomials.from_terms(
        len(constraints), owners, lifting.table[matrix.indices], matrix.data
    )
    low_degree = (bodies.degrees < lifting.degree) & (bodies.term_counts > 0)
    if not low_degree.any():
        return Rows.none(len(lifting))
    sides = constraints.sides
    above = low_degree & (sides.lower > -HUGE)
    below = low_degree & (sides.upper < HUGE) & ~equation
    slacks = Polynomials.stack([bodies[above], bodies[below].scaled(-1.0)])
    radii = np.where(equation, sides.width / 2, 0.0)
    ends = np.concatenate([-(sides.lower + radii)[above], sides.upper[below]])
    slacks += Polynomials.constant(ends)
    widths = np.concatenate([radii[above], radii[below]])
    equation = np.concatenate([equation[above], equation[below]])
    return Rows.stack(
        [
            _equation_products(lifting, box, slacks[equation], widths[equation]),
            _inequality_products(lifting, box, slacks[~equation]),
            _open_products(lifting, box, slacks[equation], widths[equation]),
        ]
    )


def _partners(lifting: Lifting, left: Polynomials, right: Polynomials) -> tuple[Ints, Ints]:
    """Pairs (i, j) such that each variable of left[i] times each of right[j] is a column."""
    count = len(lifting.binary)
    first, second = left.supports(count), right.supports(count)
    pairs = with_values(lifting.pairs, np.ones(lifting.pairs.nnz))
    first = _only_rows(first, affordable(first @ np.diff(pairs.indptr), np.inf, _MAX_PAIRS))
    reached = product(first, pairs)
    reached = _complete(reached, np.diff(first.indptr)[entry_rows(reached.indptr)])
    uses = np.bincount(second.indices, minlength=count)
    reached = _only_rows(reached, affordable(reached @ uses, np.inf, _MAX_PAIRS))
    users = from_entries(
        second.indices, entry_rows(second.indptr), second.data, (count, len(right))
    )
    met = product(reached, users)
    met = _complete(met, np.diff(second.indptr)[met.indices])
    i, j = entry_rows(met.indptr), met.indices
    terms = left.term_counts[i] * right.term_counts[j]
    fits = left.degrees[i] + right.degrees[j] <= lifting.degree
    kept = affordable(np.where(fits, terms, np.inf), 2000, _MAX_TERMS)
    return i[kept], j[kept]


def _only_rows(matrix: csr_array, kept: Mask) -> csr_array:
    """The matrix with its other rows emptied."""
    rows = entry_rows(matrix.indptr)
    return from_entries(rows, matrix.indices, matrix.data * kept[rows], matrix.shape)


def _complete(counts: csr_array, needed: Ints) -> csr_array:
    """Marks the entries that equal what they need."""
    return from_entries(
        entry_rows(counts.indptr), counts.indices, counts.data == needed, counts.shape
    )


def _equation_products(lifting: Lifting, box: Box, slacks: Polynomials, widths: Floats) -> Rows:
    """A slack within ``widths`` of zero times a bounded monomial is within that times its size."""
    degrees = monomials.degrees(lifting.table)
    has_open_factor = np.append(~box.bounded, False)[lifting.table].any(axis=1)
    table = lifting.table[(degrees > 0) & (degrees < lifting.degree) & ~has_open_factor]
    factors = Polynomials.from_table(table)
    i, j = _partners(lifting, slacks, factors)
    margin = widths[i] * monomials.evaluate(table, np.maximum(1, box.finite_magnitude))[j]
    return _product_rows(lifting, box, slacks[i], factors[j], Box(-margin, margin), margin)


def _open_products(lifting: Lifting, box: Box, slacks: Polynomials, widths: Floats) -> Rows:
    """Both sides of each equation times the bound factors of the variables with one bound.

    Such a variable magnifies the equation's width without limit, so the product is no equation.
    """
    is_open = np.tile(~box.bounded, 2) & np.isfinite(np.append(box.lower, box.upper))
    if not (is_open.any() and len(slacks)):
        return Rows.none(len(lifting))
    sides = Polynomials.stack([slacks, slacks.scaled(-1.0)])
    sides += Polynomials.constant(np.tile(widths, 2))
    factors = _bound_factors(box)[is_open]
    i, j = _partners(lifting, sides, factors)
    return _product_rows(lifting, box, sides[i], factors[j], Box.full(len(i), 0), np.zeros(len(i)))


def _inequality_products(lifting: Lifting, box: Box, slacks: Polynomials) -> Rows:
    factors = Polynomials.stack([slacks, _bound_factors(box)])
    i, j = _partners(lifting, slacks, factors)
    i, j = i[i < j], j[i < j]
    return _product_rows(lifting, box, slacks[i], factors[j], Box.full(len(i), 0), np.zeros(len(i)))


def _product_rows(
    lifting: Lifting, box: Box, left: Polynomials, right: Polynomials, sides: Box, slack: Floats
) -> Rows:
    """Rows that hold each product within its sides.

    Terms cancel under x**2 = x, so the allowance for rounding comes from the factors' sizes.
    """
    reach = np.maximum(1, box.finite_magnitude)
    mass = abs(left)(reach) * abs(right)(reach)
    matrix, covered = lifting.linearize(left * right)
    remaining = absolute(matrix) @ monomials.evaluate(lifting.table, reach)
    rows = Rows(matrix, sides.widened(ROUNDING * mass)[covered], slack[covered])
    return rows[remaining > _CANCELLED * mass[covered]]
