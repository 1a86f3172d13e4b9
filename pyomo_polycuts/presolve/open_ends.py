"""Bounds for unbounded factors, from showing that the far end of their range holds no point."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.tightening.fbbt import Propagator

#: The bounds that are tried, going outwards. Zero matters most: it gives products a sign.
_TRIALS = (0.0, 1.0, 1e2, 1e4, 1e6)
#: The most trials, and the most terms that they may visit together.
_MOST_TRIALS, _MOST_TERMS = 2000, 3e6
#: Trials end after this many variables in a row that gained no bound.
_PATIENCE = 30


class CloseOpenEnds:
    """Give x the bound t if propagation finds no point with x beyond t.

    Propagation alone derives nothing through a product whose factor can have either sign.
    """

    name = "open ends"
    keeps_meaning = True
    passes = 2

    def apply(self, problem: Problem) -> Reduced | None:
        if problem.box.bounded[problem.nonlinear].all():
            return None
        propagator = Propagator(problem)
        box = start = propagator.tighten(problem.box)
        if box is None:
            return None
        uses = problem.rows.supports(problem.variable_count).sum(axis=0)
        candidates = np.flatnonzero(problem.nonlinear & ~box.bounded & (uses > 0))
        ranking = candidates[np.argsort(-uses[candidates], kind="stable")]
        failures = 0
        for j in ranking[: _MOST_TRIALS // len(_TRIALS)].tolist():
            if propagator.terms_visited < _MOST_TERMS and failures < _PATIENCE:
                before, box = box, _closed(propagator, _closed(propagator, box, j, -1), j, 1)
                failures = failures + 1 if box is before else 0
        return None if box is start else Reduced.in_place(replace(problem, box=box))


def _closed(propagator: Propagator, box: Box, j: int, outwards: int) -> Box:
    """The box with a bound at variable j's lower (-1) or upper (1) end, if that is open."""
    near, far = (box.lower[j], box.upper[j])[::outwards]
    if np.isfinite(far):
        return box
    for place in (outwards * size for size in _TRIALS if size >= outwards * near):
        beyond = box.with_range(j, *sorted((place, far)))
        if propagator.tighten(beyond, changed=np.array([j])) is None:
            within = box.with_range(j, *sorted((near, place)))
            return propagator.tighten(within, changed=np.array([j])) or within
    return box
