"""Finite ranges for the variables of a model that is to be transformed."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.errors import PolycutsError, listed

#: Passes of tightening over the LP; each can use the bounds that the last one found.
_PASSES = 3


def with_finite_ranges(problem: Problem, needed: Mask) -> Problem:
    """The problem with the missing bounds of the needed variables derived from its rows.

    Bounds that the user gave are kept, and those of integer variables are rounded inwards.
    """
    given = problem.box.rounded(problem.integer)
    crossed = np.flatnonzero(given.width < 0)
    if len(crossed):
        raise PolycutsError(f"The bounds of '{problem.names[crossed[0]]}' leave it no value.")
    if given.bounded[needed].all():
        return replace(problem, box=given)
    derived = _derived(replace(problem, box=given), needed)
    box = Box(
        np.where(needed & np.isinf(given.lower), derived.box.lower, given.lower),
        np.where(needed & np.isinf(given.upper), derived.box.upper, given.upper),
    )
    missing = [problem.names[j] for j in np.flatnonzero(needed & ~box.bounded)]
    if missing:
        raise PolycutsError(
            f"No finite bounds follow from the model for {listed(missing)}. Give them bounds."
        )
    return replace(problem, box=box)


def _derived(problem: Problem, needed: Mask) -> Problem:
    from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
    from pyomo_polycuts.tightening.fbbt import Propagator
    from pyomo_polycuts.tightening.obbt import obbt

    propagator = Propagator(problem)
    box = propagator.tighten(problem.box)
    for _ in range(_PASSES):
        if box is None or box.bounded[needed].all():
            break
        box, _ = obbt(Relaxation(replace(problem, box=box)), np.inf, Budget())
        box = None if box is None else propagator.tighten(box)
    if box is None:
        raise PolycutsError("The model is infeasible, so its missing bounds cannot be derived.")
    return replace(problem, box=box)
