"""Splitting long rows into pieces that are linked by variables for partial sums."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import vstack

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask, sums
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.supports import NO_FUNCTIONS, Supports
from pyomo_polycuts.sparsity.elimination import decompose
from pyomo_polycuts.sparsity.graph import intersection_matrix
from pyomo_polycuts.sparsity.summands import MAX_WIDTH, by_incidence
from pyomo_polycuts.sparsity.summation import Summands, Summation, summation

#: Each attempt to split without a network keeps whole the rows with at most this many variables.
_KEPT_LENGTHS = (12, 6, 3)
#: Whole numbers below this are held exactly.
_EXACT = 2.0**53


@dataclass(frozen=True)
class Splitting:
    """An equivalent problem, whose last variables are partial sums and last rows are pieces.

    Piece k is part of the original row ``origins[k]``. A row is the sum of its pieces, so its
    violation is at most the sum of theirs.
    """

    problem: Problem
    origins: Ints
    supports: Supports

    @cached_property
    def width(self) -> int:
        return width_of(self.problem, self.supports)


def width_of(problem: Problem, supports: Supports = NO_FUNCTIONS) -> int:
    """The width found for the intersection graph; past ``MAX_WIDTH`` it is only an estimate."""
    parts = (problem.rows, Polynomials.from_table(problem.objective.table))
    scopes = vstack([supports.matrix(part, problem.variable_count) for part in parts], format="csr")
    longest = int(np.diff(scopes.indptr).max(initial=1))
    if longest == 1 or longest > MAX_WIDTH + 1:
        return longest - 1
    return decompose(intersection_matrix(scopes), MAX_WIDTH).width


def narrowest_splitting(problem: Problem, supports: Supports = NO_FUNCTIONS) -> Splitting:
    """The narrowest of several attempts. A tie goes to the one that keeps more rows whole."""
    lengths = np.diff(supports.matrix(problem.rows, problem.variable_count).indptr)
    best, tried = Splitting(problem, np.zeros(0, np.int64), supports), 0
    for kept in _KEPT_LENGTHS:
        long = lengths > kept
        if long.sum() > tried:
            tried = long.sum()
            attempt = split(problem, by_incidence(problem, long, supports), supports)
            best = attempt if attempt.width < best.width else best
    return best


def split(problem: Problem, summands: Summands, supports: Supports = NO_FUNCTIONS) -> Splitting:
    """Give each partial sum a variable s and a piece ``operands - step * s``, compared with 0.

    The piece is an equation if the row has two sides or s is integer. Otherwise it is an
    inequality in the row's direction. A last piece has the row's constant and sides.
    """
    tree = summation(summands)
    first, count = tree.summand_count, len(tree.operands)
    if not count:
        return Splitting(problem, np.zeros(0, np.int64), supports)
    node_rows = summands.rows.tolist()
    for nodes in tree.operands:
        node_rows.append(node_rows[nodes[0]])
    partial_rows = np.array(node_rows[first:])
    origins = np.concatenate([partial_rows, np.unique(partial_rows)])

    divisors = _divisors(problem, summands, tree)[first:]
    integer, steps = divisors > 0, np.maximum(divisors, 1.0)
    links = _link_sides(problem.sides[partial_rows], integer)
    ranges = _ranges(problem, summands, tree, partial_rows, links)
    whole = ~np.isin(np.arange(len(problem.rows)), origins)
    pieces = _pieces(problem, summands, tree, origins, steps)
    result = Problem(
        objective=problem.objective,
        rows=Polynomials.stack([problem.rows[whole], pieces]),
        sides=Box.stack([problem.sides[whole], links, problem.sides[origins[count:]]]),
        box=Box.stack([problem.box, _in_steps(ranges, steps, integer)]),
        integer=np.concatenate([problem.integer, integer]),
        names=(*problem.names, *(f"sums[{k}]" for k in range(count))),
    )
    return Splitting(result, origins, supports)


def _divisors(problem: Problem, summands: Summands, tree: Summation) -> Floats:
    """Per node, a whole number that divides all its values, or 0 if it can be fractional."""
    _, table, values = problem.rows.terms()
    whole = np.append(problem.integer, True)[table].all(axis=1)
    whole &= (values == np.round(values)) & (np.abs(values) < _EXACT)
    used = summands.of_term >= 0
    divisors = np.zeros(tree.summand_count, np.int64)
    np.gcd.at(divisors, summands.of_term[used & whole], values[used & whole].astype(np.int64))
    divisors[summands.of_term[used & ~whole]] = 0
    result = divisors.tolist()
    for nodes in tree.operands:
        parts = [result[node] for node in nodes]
        result.append(math.gcd(*parts) if all(parts) else 0)
    return np.array(result, float)


def _link_sides(sides: Box, integer: Mask) -> Box:
    """The sides of the pieces that define partial sums, from the sides of their rows."""
    loose = ~integer & (np.isinf(sides.lower) != np.isinf(sides.upper))
    return Box(
        np.where(loose & np.isinf(sides.lower), -np.inf, 0.0),
        np.where(loose & np.isinf(sides.upper), np.inf, 0.0),
    )


def _ranges(problem: Problem, summands: Summands, tree: Summation, rows: Ints, links: Box) -> Box:
    """The interval of each partial sum, narrowed to what the sides leave for it.

    In s + rest <= b, s is at most b - min(rest). If s need only overestimate its terms, it may
    also start at b - max(rest), where the row holds whatever the rest is.
    """
    owners, table, values = problem.rows.terms()
    terms, used = monomial_ranges(table, problem.box).scaled(values), summands.of_term >= 0
    lower, upper = (
        tree.totals(sums(summands.of_term[used], ends[used], tree.summand_count))
        for ends in (terms.lower, terms.upper)
    )
    partial = slice(tree.summand_count, None)
    own = Box(lower, upper)[partial]
    rest = Box(tree.remainders(lower), tree.remainders(upper))[partial]
    constants = sums(owners, values * (monomials.degrees(table) == 0), len(problem.rows))[rows]
    sides = problem.sides[rows]
    least = np.where(np.isinf(links.lower), sides.upper, sides.lower) - constants
    most = np.where(np.isinf(links.upper), sides.lower, sides.upper) - constants
    return Box(own.clip(least - rest.upper), own.clip(most - rest.lower))


def _in_steps(ranges: Box, steps: Floats, integer: Mask) -> Box:
    box = Box(ranges.lower / steps, ranges.upper / steps).rounded(integer)
    # An impossible row is left to its pieces to refute: solvers reject crossed bounds.
    return Box(np.minimum(box.lower, box.upper) + 0.0, box.upper + 0.0)


def _pieces(
    problem: Problem, summands: Summands, tree: Summation, origins: Ints, steps: Floats
) -> Polynomials:
    """The pieces that define the partial sums, and then the last piece of each split row."""
    count = len(steps)
    last = np.full(len(problem.rows), -1)
    last[origins[count:]] = np.arange(count, len(origins))
    piece_of_node = np.full(tree.node_count, -1)
    for piece, nodes in enumerate([*tree.operands, *(tree.tops[row] for row in origins[count:])]):
        piece_of_node[list(nodes)] = piece
    owners, table, values = problem.rows.terms()
    piece_of_term = np.where(summands.of_term >= 0, piece_of_node[summands.of_term], last[owners])
    used = piece_of_term >= 0
    variables = problem.variable_count + np.arange(count)[:, None]
    return Polynomials.from_terms(
        len(origins),
        np.concatenate([piece_of_term[used], np.arange(count), piece_of_node[-count:]]),
        monomials.stack([table[used], variables, variables]),
        np.concatenate([values[used], -steps, steps]),
    )
