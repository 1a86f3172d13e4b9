"""The products that make a problem non-convex, and their restatement with binary factors."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, placed, ragged_range
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.cone_rows import second_order_cones

#: An integer with more values than this is not written in binary digits.
_MAX_VALUES = 128
#: The most terms that the digits may make of one product, and of all.
_MAX_EXPANSION = 1000
_MAX_TERMS = 1_000_000


def nonconvex_products(problem: Problem) -> Ints:
    """The table of the monomials that tangents cannot approximate."""
    table = Polynomials.stack([problem.objective, problem.rows]).terms()[1]
    return monomials.unique(table[_nonconvex_terms(problem)])[0]


def with_binary_products(problem: Problem) -> Problem | None:
    """An equivalent problem whose non-convex products have one non-binary factor at most.

    In each product, all factors but the widest are written in binary digits, which become new
    variables at the end. The result is None if one of those factors is no small integer, or if
    the products would have too many terms.
    """
    bodies = Polynomials.stack([problem.objective, problem.rows])
    owners, table, values = bodies.terms()
    hard = _nonconvex_terms(problem)
    expanded = _narrower_factors(problem, table[hard])
    if expanded is None:
        return None
    if not len(expanded):
        return problem
    count, variables = problem.variable_count, Polynomials.identity(problem.variable_count)
    sums, digit_count = _digit_sums(problem.box[expanded], first_digit=count)
    factors = Polynomials.stack([variables, sums])[placed(count, expanded)]
    sizes = _expansion_sizes(table[hard], factors)
    if sizes.max() > _MAX_EXPANSION or sizes.sum() > _MAX_TERMS:
        return None
    products = Polynomials.from_terms(len(bodies), owners[hard], table[hard], values[hard])
    products = products.substitute(factors)
    rest = Polynomials.from_terms(len(bodies), owners[~hard], table[~hard], values[~hard])
    bodies = rest + products.reduce_powers(np.arange(count + digit_count) >= count)
    changed = replace(problem, objective=bodies[:1], rows=bodies[1:])
    digits = partial(_digits_at, expanded, problem.box[expanded])
    return changed.with_variables(Box.full(digit_count, 0, 1), True, digits).with_rows(
        sums + variables[expanded].scaled(-1.0), Box.full(len(expanded), 0, 0)
    )


def _nonconvex_terms(problem: Problem) -> Mask:
    """Marks the terms, of the objective and then the rows, that tangents cannot approximate."""
    owners, table, values = Polynomials.stack([problem.objective, problem.rows]).terms()
    degrees = monomials.degrees(table)
    sides = Box.stack([Box.full(1, upper=0), problem.sides])[owners]
    on_convex_side = np.isinf(np.where(values > 0, sides.lower, sides.upper))
    square = (degrees == 2) & (monomials.exponents(table)[:, 0] == 2)
    in_cone = np.isin(owners, 1 + second_order_cones(problem).rows)
    return (degrees > 1) & ~(square & on_convex_side) & ~in_cone


def _narrower_factors(problem: Problem, products: Ints) -> Ints | None:
    """The non-binary factors beside each product's widest; None if one is no small integer."""
    box, factors = problem.box, products.copy()
    if not np.append(box.bounded, True)[factors].all():
        return None
    widths = np.append(np.where(problem.integer | (box.width == 0), box.width, np.inf), 0.0)
    factors[np.arange(len(factors)), widths[factors].argmax(axis=1)] = PAD
    narrower = np.unique(factors[widths[factors] > 1])
    return None if (widths[narrower] >= _MAX_VALUES).any() else narrower


def _expansion_sizes(products: Ints, factors: Polynomials) -> Floats:
    """The number of terms of each product once ``factors`` stand for its variables."""
    powers, lengths = monomials.exponents(products), np.append(factors.term_counts, 1)[products]
    # The p-th power of a sum of n terms has (n + p - 1 choose p).
    ratios = [np.where(powers > k, (lengths + k) / (k + 1), 1.0) for k in range(powers.max())]
    return np.prod(ratios, axis=(0, 2))


def _digit_sums(ranges: Box, first_digit: int) -> tuple[Polynomials, int]:
    """Each integer as lower + b0 + 2 b1 + 4 b2 + ..., and the number of all the digits b."""
    owner, place = _places(ranges)
    digits = first_digit + np.arange(len(owner))
    sums = Polynomials.from_terms(len(ranges), owner, digits[:, None], 2.0**place)
    return sums + Polynomials.constant(ranges.lower), len(digits)


def _places(ranges: Box) -> tuple[Ints, Ints]:
    """For each digit, its integer and its power of two."""
    return ragged_range(np.frexp(ranges.width)[1].astype(np.int64))


def _digits_at(variables: Ints, ranges: Box, point: Floats) -> Floats:
    owner, place = _places(ranges)
    return (point[variables] - ranges.lower)[owner] // 2.0**place % 2
