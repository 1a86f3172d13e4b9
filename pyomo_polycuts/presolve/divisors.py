"""Reasoning on products of two integers."""

import math
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced

#: The most trial divisions of all rows together.
_MOST_TRIALS = 2e7


class Divisors:
    """Narrow integers p and q to the divisors that fit, where a row says a p q + b p + c q = n.

    With whole coefficients that is (a p + c)(a q + b) = a n + b c.
    """

    name = "divisors"
    keeps_meaning = True
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        if not problem.integer.any():
            return None
        rows, box, trials = problem.rows, problem.box, 0
        inside = np.append(problem.integer, True)[rows.table].all(axis=1)
        wanted = (rows.degrees == 2) & (rows.term_counts <= 4) & (problem.sides.width == 0)
        for row in np.flatnonzero(wanted & (abs(rows.coefficients) @ ~inside == 0)).tolist():
            if (found := _equation(problem, row)) is None:
                continue
            (p, q), (a, b, c, n) = found
            product = a * n + b * c
            trials += math.isqrt(abs(product))
            if product == 0 or trials > _MOST_TRIALS:
                continue
            left = _divisors(product)
            values = np.array([left - c, product // left - b])
            values = values[:, (values % a == 0).all(axis=0)] // a
            fits = [box[[j]].excess(own) <= 0 for j, own in zip((p, q), values, strict=True)]
            if not (values := values[:, fits[0] & fits[1]]).size:
                contradiction = rows[[row]].scaled(0.0)
                return Reduced.in_place(problem.with_rows(contradiction, Box.full(1, 1, 1)))
            for j, own in zip((p, q), values, strict=True):
                box = box.with_range(j, own.min(), own.max())
        return None if box is problem.box else Reduced.in_place(replace(problem, box=box))


def _equation(problem: Problem, row: int) -> tuple[tuple[int, ...], list[int]] | None:
    """(p, q) and (a, b, c, n), if the row is of that form in whole numbers of moderate size."""
    _, table, values = problem.rows[[row]].terms()
    terms = dict(zip(monomials.to_tuples(table), values.tolist(), strict=True))
    pair = max(terms, key=len)
    numbers = [terms.pop(key, 0.0) for key in (pair, pair[:1], pair[1:])]
    numbers.append(problem.sides.lower[row] - terms.pop((), 0.0))
    if terms or pair[0] == pair[1] or problem.slacks[row] >= 0.5:
        return None
    return (
        (pair, [*map(int, numbers)])
        if all(n % 1 == 0 and abs(n) < 2**52 for n in numbers)
        else None
    )


def _divisors(number: int) -> Ints:
    small = np.arange(1, math.isqrt(abs(number)) + 1)
    small = small[number % small == 0]
    return np.concatenate([small, -small, number // small, -(number // small)])
