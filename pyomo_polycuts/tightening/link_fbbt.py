"""FBBT through links y = f(u), from arguments to results and back."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Links
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE

#: A bound past this size is not kept. A pass over the links is expensive, so a new bound is passed
#: on to the rows only if it takes this share off its range.
_HUGE, _LEAST_GAIN = 1e12, 0.05


def tighten_links(links: Links, box: Box, integer: Mask) -> Ints | None:
    """Narrow the box in place. Returns the variables that changed much, or None if it is empty."""
    lower, upper = box.lower.copy(), box.upper.copy()
    watched = links.arguments[links.undefined_at_zero]
    if ((lower[watched] == 0) & (upper[watched] == 0)).any():
        return None
    whole = watched[integer[watched]]
    box.lower[whole[lower[whole] == 0]], box.upper[whole[upper[whole] == 0]] = 1.0, -1.0
    if not _narrow(box, links.results, links.ranges(box)):
        return None
    if not _narrow(
        box, links.arguments, links.argument_ranges(box).rounded(integer[links.arguments])
    ):
        return None
    with np.errstate(invalid="ignore"):
        least = _LEAST_GAIN * np.minimum(upper - lower, 1 + box.finite_magnitude)
        return np.flatnonzero((box.lower - lower > least) | (upper - box.upper > least))


def _narrow(box: Box, variables: Ints, ranges: Box) -> bool:
    """New bounds never cross the old ones. False if they would by more than the tolerance."""
    old = box[variables]
    room = FEASIBILITY_TOLERANCE * np.maximum(1, old.finite_magnitude)
    if ((ranges.lower > old.upper + room) | (ranges.upper < old.lower - room)).any():
        return False
    lows = np.where(ranges.lower > -_HUGE, np.minimum(ranges.lower, _HUGE), -np.inf)
    highs = np.where(ranges.upper < _HUGE, np.maximum(ranges.upper, -_HUGE), np.inf)
    np.maximum.at(box.lower, variables, np.minimum(lows, old.upper))
    np.minimum.at(box.upper, variables, np.maximum(highs, box.lower[variables]))
    return True
