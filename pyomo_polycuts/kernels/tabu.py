"""Tabu search in single steps, with weights on the rows. ``heuristics/tabu.py`` has the method."""

import cython
import numpy as np
from cython import bint, double, longlong

from pyomo_polycuts.kernels.arithmetic import INFINITY, whole_power

#: A row holds if it is missed by no more than this.
TABU_TOLERANCE = cython.declare(double, 1e-9)
#: Sums are worked out afresh after this many steps, so that rounding errors cannot pile up.
TABU_REFRESH = cython.declare(longlong, 300)


@cython.final
@cython.cclass
class Walk:
    """Row 0 is the objective. An *entry* is a variable of a row, and they are ordered by row.

    Term t of row ``owners[t]`` is ``values[t]`` times the factors k from ``starts[t]`` on, each the
    variable of entry ``entries[k]`` to the power ``powers[k]``. Way 0 is down, and way 1 up.
    """

    owners: longlong[::1]
    values: double[::1]
    starts: longlong[::1]
    entries: longlong[::1]
    powers: longlong[::1]
    row_starts: longlong[::1]
    variables: longlong[::1]
    rows: longlong[::1]
    #: For each variable, its entries and its nonlinear terms.
    entry_starts: longlong[::1]
    own_entries: longlong[::1]
    term_starts: longlong[::1]
    own_terms: longlong[::1]
    low_sides: double[::1]
    high_sides: double[::1]
    lower: double[::1]
    upper: double[::1]
    steps: double[::1]
    point: double[::1]
    best: double[::1]
    weights: double[::1]
    sums: double[::1]
    #: By entry and way, what a step adds to the row. By variable and way, what it adds to the
    #: objective and to the weighted violations.
    changes: double[:, ::1]
    costs: double[:, ::1]
    penalties: double[:, ::1]
    #: The violated rows, in the first ``violated_count`` places, and each row's place or -1.
    violated: longlong[::1]
    places: longlong[::1]
    violated_count: longlong
    free_from: longlong[::1]
    step_count: longlong
    state: longlong
    best_value = cython.declare(double, visibility="readonly")
    effort = cython.declare(longlong, visibility="readonly")

    def __init__(self, terms: tuple, entries: tuple, users: tuple, limits: tuple) -> None:
        self.owners, self.values, self.starts, self.entries, self.powers = terms
        self.row_starts, self.variables, self.rows = entries
        self.entry_starts, self.own_entries, self.term_starts, self.own_terms = users
        self.low_sides, self.high_sides, self.lower, self.upper, self.steps = limits
        count, row_count = len(self.lower), len(self.low_sides)
        self.sums, self.changes = np.zeros(row_count), np.zeros((len(self.variables), 2))
        self.costs, self.penalties = np.zeros((2, count, 2))
        self.violated, self.places = np.zeros((2, row_count), np.int64)
        self.free_from, self.step_count = np.zeros(count, np.int64), 0
        self.state, self.effort = 1, 0

    def start(self, point: double[::1], weights: double[::1], best: double[::1]) -> None:
        """Walk from here. The three arrays are kept, and changed in place."""
        self.point, self.weights, self.best = point, weights, best
        self.best_value, self.step_count = INFINITY, 0
        self.free_from = np.zeros(len(point), np.int64)

    def run(self, effort: longlong, tenure: longlong, row_growth: double, growth: double) -> None:
        """A variable that has moved rests for up to ``tenure`` steps.

        Each step raises the weights of the violated rows by the share ``row_growth``, or else that
        of the objective by ``growth``.
        """
        last: longlong = self.effort + effort
        with np.errstate(all="ignore"), cython.nogil:
            while self.effort < last:
                if self.step_count % TABU_REFRESH == 0:
                    self.refresh()
                self.step_count += 1
                self.review(row_growth, growth)
                move: longlong = self.choose()
                if move >= 0:
                    self.move(move // 2, move % 2)
                    self.free_from[move // 2] = self.step_count + 2 + self.draw(tenure)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def draw(self, count: longlong) -> longlong:
        """A random whole number below ``count``, by Lehmer's generator."""
        self.state = self.state * 48271 % 2147483647
        return self.state % count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def refresh(self) -> cython.void:
        k: longlong
        for k in range(self.changes.shape[0]):
            self.changes[k, 0] = self.changes[k, 1] = 0.0
        for k in range(self.point.shape[0]):
            self.costs[k, 0] = self.costs[k, 1] = self.penalties[k, 0] = self.penalties[k, 1] = 0.0
        unit: double = self.weights[0]
        for k in range(self.sums.shape[0]):
            self.sums[k], self.places[k] = 0.0, -1
            self.weights[k] = min(max(self.weights[k] / unit, 1e-9), 1e15)
        self.violated_count = 0
        for k in range(self.values.shape[0]):
            self.sums[self.owners[k]] += self.values[k] * self.product(k, -1)
            self.add_term(k, 1.0)
        for k in range(1, self.sums.shape[0]):
            self.add_row(k, 1.0)
            self.file_row(k)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def review(self, row_growth: double, growth: double) -> cython.void:
        """Keep the point if it is the best, and shift the weights."""
        k: longlong
        for k in range(self.violated_count):
            self.add_row(self.violated[k], row_growth)
            self.weights[self.violated[k]] *= 1 + row_growth
        if self.violated_count == 0:
            self.weights[0] *= 1 + growth
            if self.sums[0] < self.best_value:
                self.best_value = self.sums[0]
                for k in range(self.point.shape[0]):
                    self.best[k] = self.point[k]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self) -> longlong:
        """Twice the variable plus the way of the best step, or -1. Ties go to a random one."""
        count: longlong = self.point.shape[0]
        first: longlong = self.draw(count)
        least: double = INFINITY
        chosen: longlong = -1
        k: longlong
        way: longlong
        self.effort += 10 + count
        for k in range(first, first + count):
            j: longlong = k if k < count else k - count
            for way in range(2):
                score: double = self.weights[0] * self.costs[j, way] + self.penalties[j, way]
                if score < least and self.may_move(j, way):
                    least, chosen = score, 2 * j + way
        return chosen

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def may_move(self, j: longlong, way: longlong) -> bint:
        """A resting variable may move only to a new best point."""
        room: double = self.upper[j] - self.point[j] if way else self.point[j] - self.lower[j]
        return room > 0.5 * self.steps[j] and (
            self.free_from[j] <= self.step_count
            or (
                self.violated_count == 0
                and self.penalties[j, way] <= 0
                and self.sums[0] + self.costs[j, way] < self.best_value - TABU_TOLERANCE
            )
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def move(self, j: longlong, way: longlong) -> cython.void:
        k: longlong
        for k in range(self.entry_starts[j], self.entry_starts[j + 1]):
            entry = self.own_entries[k]
            self.add_row(self.rows[entry], -1.0)
            self.sums[self.rows[entry]] += self.changes[entry, way]
        for k in range(self.term_starts[j], self.term_starts[j + 1]):
            self.add_term(self.own_terms[k], -1.0)
        self.point[j] += self.steps[j] if way else -self.steps[j]
        for k in range(self.term_starts[j], self.term_starts[j + 1]):
            self.add_term(self.own_terms[k], 1.0)
        for k in range(self.entry_starts[j], self.entry_starts[j + 1]):
            self.add_row(self.rows[self.own_entries[k]], 1.0)
            self.file_row(self.rows[self.own_entries[k]])

    @cython.cfunc
    @cython.nogil
    @cython.inline
    @cython.exceptval(check=False)
    def product(self, term: longlong, skipped: longlong) -> double:
        result: double = 1.0
        k: longlong
        for k in range(self.starts[term], self.starts[term + 1]):
            if k != skipped:
                result *= whole_power(self.point[self.variables[self.entries[k]]], self.powers[k])
        return result

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_term(self, term: longlong, sign: double) -> cython.void:
        """Add the term's part in the changes of its entries, or take it away."""
        k: longlong
        self.effort += 4 * (self.starts[term + 1] - self.starts[term])
        for k in range(self.starts[term], self.starts[term + 1]):
            rest: double = sign * self.values[term] * self.product(term, k)
            if rest == 0:
                continue
            entry, power = self.entries[k], self.powers[k]
            j = self.variables[entry]
            now: double = whole_power(self.point[j], power)
            down: double = rest * (whole_power(self.point[j] - self.steps[j], power) - now)
            up: double = rest * (whole_power(self.point[j] + self.steps[j], power) - now)
            self.changes[entry, 0] += down
            self.changes[entry, 1] += up
            if self.owners[term] == 0:
                self.costs[j, 0] += down
                self.costs[j, 1] += up

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def add_row(self, row: longlong, share: double) -> cython.void:
        """Add this share of the row's part in the penalties of its variables."""
        if row == 0:
            return
        under: double = self.low_sides[row] - self.sums[row]
        over: double = self.sums[row] - self.high_sides[row]
        now: double = max(max(under, over), 0.0)
        weight: double = share * self.weights[row]
        entry: longlong
        way: longlong
        self.effort += 4 + 2 * (self.row_starts[row + 1] - self.row_starts[row])
        for entry in range(self.row_starts[row], self.row_starts[row + 1]):
            for way in range(2):
                change: double = self.changes[entry, way]
                miss: double = max(max(under - change, over + change), 0.0)
                self.penalties[self.variables[entry], way] += weight * (miss - now)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def file_row(self, row: longlong) -> cython.void:
        """Put the row on the list of the violated ones, or take it off."""
        total, place = self.sums[row], self.places[row]
        holds: bint = (
            self.low_sides[row] - TABU_TOLERANCE <= total <= self.high_sides[row] + TABU_TOLERANCE
        )
        if not holds and place < 0:
            self.violated[self.violated_count], self.places[row] = row, self.violated_count
            self.violated_count += 1
        elif holds and place >= 0:
            self.violated_count -= 1
            last = self.violated[self.violated_count]
            self.violated[place], self.places[last] = last, place
            self.places[row] = -1
