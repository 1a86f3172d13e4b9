"""Merging variables that a row makes equal."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.kernels.algebra.components import component_labels
from pyomo_polycuts.presolve.drift import allowing_for, is_harmless
from pyomo_polycuts.presolve.editing import without
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.structure.on_off import two_variable_rows
from pyomo_polycuts.tightening.fbbt import Propagator


class MergeCopies:
    """Make one variable of x and y where a row says x = y."""

    name = "copies"
    keeps_meaning = False
    passes = 1

    def apply(self, problem: Problem) -> Reduced | None:
        count, box = problem.variable_count, problem.box
        rows, pairs, slopes = two_variable_rows(problem)
        copies = (slopes.sum(axis=1) == 0) & (problem.sides[rows].magnitude == 0)
        copies &= ~(problem.added | problem.links.variables(count))[pairs].any(axis=1)
        misses = np.where(copies, problem.slacks[rows] / np.abs(slopes[:, 0]), 0.0)
        # What a drift costs depends on the other factors' ranges, which the rows may narrow.
        narrowed = problem
        if misses.any():
            narrowed = replace(problem, box=Propagator(problem).tighten(box) or box)
        if copies.any():
            leaders, drift = _leaders(count, pairs[copies], misses[copies])
            whole = sums(leaders, problem.integer, count)[leaders] > 0
            copies &= is_harmless(narrowed, drift, whole)[pairs].all(axis=1)
        if not copies.any():
            return None
        leaders, drift = _leaders(count, pairs[copies], misses[copies])
        lower, upper, integer = box.lower.copy(), box.upper.copy(), problem.integer.copy()
        np.maximum.at(lower, leaders, box.lower)
        np.minimum.at(upper, leaders, box.upper)
        np.logical_or.at(integer, leaders, problem.integer)
        common = Box(lower, upper).rounded(integer)
        # Bounds that meet only within tolerance are left to the rows.
        if (common.width < 0).any():
            return None
        restore = Polynomials.from_table(leaders[:, None])
        kept = np.delete(np.arange(len(problem.rows)), rows[copies])
        rest = allowing_for(narrowed, drift).with_only_rows(kept)
        objective, bodies = rest.objective.substitute(restore), rest.rows.substitute(restore)
        merged = replace(rest, objective=objective, rows=bodies, box=common, integer=integer)
        merged = without(merged, leaders != np.arange(count))
        return Reduced(merged, restore, lambda x: merged.box.clip(np.where(integer, x.round(), x)))


def _leaders(count: int, pairs: Ints, misses: Floats) -> tuple[Ints, Floats]:
    """The variable that stands for each, and how far apart the members of its group can be."""
    labels = component_labels(count, *pairs.T)
    leaders = np.unique(labels, return_index=True)[1][labels]
    return leaders, sums(leaders[pairs[:, 0]], misses, count)[leaders]
