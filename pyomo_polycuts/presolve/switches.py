"""Dropping the binary factors that a product does not need."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import sums
from pyomo_polycuts.algebra.intervals import monomial_ranges, times
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.drift import with_room
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.structure.on_off import find_switches
from pyomo_polycuts.tightening.fbbt import Propagator

#: Past this degree, pairing up the factors of each term would take too long.
_MAX_DEGREE = 8


class DropSwitches:
    """Write x for x b, where b is binary and rows such as 0 <= x <= M b make x vanish with b.

    Quadratic inequalities keep their b, since it may be what makes them cones.
    """

    name = "switches"
    keeps_meaning = False
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        count, box, found = problem.variable_count, problem.box, find_switches(problem)
        if not len(found.switches):
            return None
        vanishes = (found.states == 0) & (found.ranges.excess(np.zeros(len(found.states))) <= 0)
        switches, leaks = (found.variables * count + found.switches)[vanishes], np.zeros(count)
        np.maximum.at(leaks, found.variables[vanishes], found.ranges.magnitude[vanishes])
        if len(switches):
            box = Propagator(problem).tighten(box) or box
        bodies = Polynomials.stack([problem.objective, problem.rows])
        owners, table, values = bodies.terms()
        if not len(switches) or table.shape[1] > _MAX_DEGREE:
            return None
        eligible = np.append(True, (problem.sides.width == 0) | (problem.rows.degrees > 2))[owners]
        dropped = np.zeros(table.shape, bool)
        for x, b in permutations(range(table.shape[1]), 2):
            both = eligible & (table[:, x] != PAD) & (table[:, b] != PAD)
            dropped[:, b] |= both & np.isin(table[:, x] * count + table[:, b], switches)
        if not dropped.any():
            return None
        # Switched off, x is still as large as its row's slack lets it be, and so is the term.
        changed, table = dropped.any(axis=1), monomials.canonical(np.where(dropped, PAD, table))
        shares = np.append(leaks / np.maximum(box.magnitude, 1e-300), 0.0)[table].max(axis=1)
        changes = np.zeros(len(values))
        sizes = monomial_ranges(table[changed], box).magnitude
        if np.isinf(sizes).any() and leaks.any():
            return None
        changes[changed] = times(np.abs(values * shares)[changed], sizes)
        bodies = Polynomials.from_terms(len(bodies), owners, table, values)
        reduced = replace(problem, objective=bodies[:1], rows=bodies[1:])
        return Reduced.in_place(with_room(reduced, sums(owners, changes, len(bodies))))
