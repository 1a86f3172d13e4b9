"""Interval arithmetic on sums of terms. ``tightening/fbbt.py`` has the method."""

import cython
import numpy as np
from cython import bint, double, longlong
from cython.cimports.libc.math import ceil, copysign, fabs, floor, pow

Pair = cython.typedef(tuple[cython.double, cython.double])
INFINITY = cython.declare(double, np.inf)
#: As ``ROUNDING`` of ``algebra/arrays.py``.
ROUNDING = cython.declare(double, 16 * 2.0**-52)
#: A derived bound past this size is of no use and is not kept.
HUGE = cython.declare(double, 1e12)
#: A derived bound this close to a whole number rounds to it.
INTEGRALITY = cython.declare(double, 1e-6)
#: A new bound must take this share off its range. Smaller steps can go on for ever.
LEAST_GAIN = cython.declare(double, 1e-3)
#: The most visits, on average over the rows.
VISITS = cython.declare(longlong, 30)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _times(a: double, b: double) -> double:
    return 0.0 if a == 0 or b == 0 else a * b


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _power(base: double, exponent: longlong) -> double:
    result: double = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _quotient(a: double, b: double, c: double, d: double) -> Pair:
    """The hull of all x with x y in [a, b] for some y in [c, d]."""
    if d <= 0:
        a, b, c, d = -b, -a, -d, -c
    if c < 0 or d == 0:
        return -INFINITY, INFINITY
    low: double = a / d if a > 0 else (a / c if c > 0 else -INFINITY)
    high: double = b / d if b < 0 else (b / c if c > 0 else INFINITY)
    return low, high


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _root(a: double, b: double, power: longlong, low: double, high: double) -> Pair:
    """Bounds on the x in [low, high] with x**power in [a, b]."""
    if power > 1:
        a, b = copysign(pow(fabs(a), 1.0 / power), a), copysign(pow(fabs(b), 1.0 / power), b)
    a, b = a * (1 - copysign(4 * ROUNDING, a)), b * (1 + copysign(4 * ROUNDING, b))
    if power % 2 == 1:
        return a, b
    a, b = max(a, 0.0), max(b, 0.0)
    return (a if low > -a else -b), (-a if high < a else b)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _without(total: double, infinite: double, end: double) -> double:
    """A sum of ends, of which ``infinite`` are minus infinity and not in ``total``, less one."""
    if end == -INFINITY:
        return total if infinite == 1 else -INFINITY
    return total - end if infinite == 0 else -INFINITY


@cython.cclass
class Products:
    """Product i has the factors k from ``starts[i]`` on, each ``x[variables[k]] ** powers[k]``."""

    starts: longlong[::1]
    variables: longlong[::1]
    powers: longlong[::1]
    lower: double[::1]
    upper: double[::1]

    def __init__(
        self, starts: longlong[::1], variables: longlong[::1], powers: longlong[::1]
    ) -> None:
        self.starts, self.variables, self.powers = starts, variables, powers

    def ranges(
        self, lower: double[::1], upper: double[::1], lows: double[::1], highs: double[::1]
    ) -> None:
        """Write the range of each product over the box into ``lows`` and ``highs``."""
        self.lower, self.upper = lower, upper
        term: longlong
        with np.errstate(all="ignore"), cython.nogil:
            for term in range(lows.shape[0]):
                lows[term], highs[term] = self.term_range(1.0, term, -1)

    @cython.cfunc
    @cython.final
    @cython.nogil
    @cython.exceptval(check=False)
    def term_range(self, value: double, term: longlong, skipped: longlong) -> Pair:
        """The range of ``value`` times a product without its factor ``skipped``."""
        low: double = value
        high: double = value
        k: longlong
        for k in range(self.starts[term], self.starts[term + 1]):
            if k == skipped:
                continue
            a, b = self.lower[self.variables[k]], self.upper[self.variables[k]]
            if self.powers[k] > 1:
                dips: bint = self.powers[k] % 2 == 0 and a < 0 < b
                a, b = _power(a, self.powers[k]), _power(b, self.powers[k])
                a, b = (0.0 if dips else min(a, b)), max(a, b)
            p, q, r, s = _times(low, a), _times(low, b), _times(high, a), _times(high, b)
            low, high = min(min(p, q), min(r, s)), max(max(p, q), max(r, s))
        # An overflowed product is huge, not infinite.
        return min(low, 1e300), max(high, -1e300)


@cython.final
@cython.cclass
class Sums(Products):
    """Row i is the sum of ``values[t]`` times product t, for the t from ``indptr[i]`` on.

    Column j of the sparse matrix ``users`` marks the rows that have variable j. Bounds are
    derived from the ``sides``, and a row fails only if it cannot reach the wider ``allowed``.
    Both have the lower ends in their first row and the upper in their second.
    """

    indptr: longlong[::1]
    values: double[::1]
    user_starts: longlong[::1]
    users: longlong[::1]
    sides: double[:, ::1]
    allowed: double[:, ::1]
    integer: cython.uchar[::1]
    #: Each term's lower end, and its upper end negated.
    ends: double[:, ::1]
    #: The rows to visit wait in a ring, from ``head`` to ``tail``.
    waiting: cython.uchar[::1]
    queue: longlong[::1]
    head: longlong
    tail: longlong
    terms_visited = cython.declare(longlong, visibility="readonly")

    def __init__(
        self, factors: tuple, terms: tuple, users: tuple, sides: tuple, integer: np.ndarray
    ) -> None:
        Products.__init__(self, *factors)
        self.indptr, self.values = terms
        self.user_starts, self.users = users
        self.sides, self.allowed = sides
        self.integer = integer.astype(np.uint8)
        self.ends = np.empty((2, len(self.values)))
        self.queue, self.terms_visited = np.empty(len(self.indptr) - 1, np.int64), 0

    def propagate(self, lower: double[::1], upper: double[::1], changed: np.ndarray | None) -> bool:
        """Tighten the bounds in place, starting from the rows of the ``changed`` variables, or
        from all rows for None. False if some row cannot hold."""
        count: longlong = self.indptr.shape[0] - 1
        self.lower, self.upper, self.waiting = lower, upper, np.zeros(count, np.uint8)
        self.head = self.tail = 0
        row: longlong
        if changed is None:
            for row in range(count):
                self.enqueue(row)
        else:
            for j in changed:
                self.enqueue_users(j)
        feasible: bint = True
        with np.errstate(all="ignore"), cython.nogil:
            while feasible and self.head < min(self.tail, VISITS * count):
                self.head += 1
                feasible = self.visit(self.queue[(self.head - 1) % count])
        return feasible

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enqueue(self, row: longlong) -> cython.void:
        if not self.waiting[row]:
            self.waiting[row], self.queue[self.tail % self.queue.shape[0]] = True, row
            self.tail += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enqueue_users(self, j: longlong) -> cython.void:
        user: longlong
        for user in range(self.user_starts[j], self.user_starts[j + 1]):
            self.enqueue(self.users[user])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, row: longlong) -> bint:
        """Bound each term by the sides less the other terms, and each factor by division."""
        self.waiting[row] = False
        first, last = self.indptr[row], self.indptr[row + 1]
        self.terms_visited += last - first
        term: longlong
        k: longlong
        for term in range(first, last):
            low, high = self.term_range(self.values[term], term, -1)
            self.ends[0, term], self.ends[1, term] = low, -high
        least, open_below = self.least_sum(0, first, last)
        negated_most, open_above = self.least_sum(1, first, last)
        if (open_below == 0 and least > self.allowed[1, row]) or (
            open_above == 0 and -negated_most < self.allowed[0, row]
        ):
            return False
        for term in range(first, last):
            a: double = self.sides[0, row] + _without(negated_most, open_above, self.ends[1, term])
            b: double = self.sides[1, row] - _without(least, open_below, self.ends[0, term])
            if a <= self.ends[0, term] and b >= -self.ends[1, term]:
                continue
            for k in range(self.starts[term], self.starts[term + 1]):
                j = self.variables[k]
                c, d = self.term_range(self.values[term], term, k)
                low, high = _quotient(a, b, c, d)
                low, high = _root(low, high, self.powers[k], self.lower[j], self.upper[j])
                self.narrow(j, low, high)
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def least_sum(self, end: longlong, first: longlong, last: longlong) -> Pair:
        """A lower bound on the sum of the finite ends, and how many are minus infinity."""
        total: double = 0.0
        mass: double = 0.0
        infinite: double = 0
        term: longlong
        for term in range(first, last):
            if self.ends[end, term] == -INFINITY:
                infinite += 1
            else:
                total, mass = total + self.ends[end, term], mass + fabs(self.ends[end, term])
        return total - ROUNDING * (2 + (last - first) / 16.0) * mass, infinite

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def narrow(self, j: longlong, a: double, b: double) -> cython.void:
        """Apply new bounds to variable j if they are worth it; they never cross the old ones."""
        if self.integer[j] and fabs(a) < HUGE:
            a = ceil(a - INTEGRALITY)
        if self.integer[j] and fabs(b) < HUGE:
            b = floor(b + INTEGRALITY)
        changed: bint = False
        width: double = self.upper[j] - self.lower[j]
        a = min(a, self.upper[j])
        if fabs(a) < HUGE and a - self.lower[j] > LEAST_GAIN * min(width, 1 + fabs(a)):
            self.lower[j], changed = a, True
        b = max(b, self.lower[j])
        if fabs(b) < HUGE and self.upper[j] - b > LEAST_GAIN * min(width, 1 + fabs(b)):
            self.upper[j], changed = b, True
        if changed:
            self.enqueue_users(j)
