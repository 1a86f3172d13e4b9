"""Bounds for the variables of an objective whose powers of single variables outgrow the rest.

A term of degree k that can be negative is at least -|c| times the mean of |x|**k over its k
factors. The objective is thus above a sum of polynomials in one |x| each, and a cutoff bounds each
|x|. FBBT cannot see this, since it subtracts one unbounded term from another.
"""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, monomial_ranges
from pyomo_polycuts.algebra.polynomials import Polynomials

#: The polynomials are bounded between these places, and past the last by their leading terms.
_PLACES = np.append(0.0, 1e-2 * 1.1 ** np.arange(200))
_MOST_DEGREE, _MOST_VARIABLES = 12, 5000
#: Each sum gives way by this share, which covers its rounding.
_MARGIN = 1e-6
#: With a larger coefficient, the values at the last place could overflow.
_LARGEST = 1e100


def below_cutoff(objective: Polynomials, box: Box, cutoff: float) -> Box:
    """A box with all points of the given one at which the objective is at most the cutoff."""
    degree = objective.table.shape[1]
    if not (2 < degree <= _MOST_DEGREE and len(box) <= _MOST_VARIABLES and cutoff < np.inf):
        return box
    constant, gains, losses = _separated(objective, box)
    if not max(gains.max(), losses.max()) <= _LARGEST:
        return box
    powers = _PLACES ** np.arange(degree + 1)[:, None]
    floors = gains @ powers
    floors[:, :-1] -= (losses @ powers)[:, 1:]
    # Past the last place, the gains grow at least as fast as the losses, or there is no floor.
    fastest_loss = (np.arange(degree + 1) * (losses > 0)).max(axis=1, keepdims=True)
    last = (gains * (np.arange(degree + 1) >= fastest_loss) - losses) @ powers[:, -1]
    floors[:, -1] = np.where(last >= 0, last, -np.inf)
    floors[box.magnitude[:, None] < _PLACES] = np.inf
    least = np.minimum(floors.min(axis=1), 0.0)
    room = cutoff - constant + _MARGIN * (abs(cutoff) + abs(constant)) - (1 + _MARGIN) * least.sum()
    if room == np.inf:
        return box
    is_possible = floors <= (room + least)[:, None]
    sizes = (np.append(_PLACES[1:], np.inf) * np.ones_like(floors)).max(
        axis=1, where=is_possible, initial=0.0
    )
    return Box(box.clip(-sizes), box.clip(sizes))


def _separated(objective: Polynomials, box: Box) -> tuple[float, Floats, Floats]:
    """The constant, and by variable and degree what its powers add at least and take at most."""
    _, table, values = objective.terms()
    degrees, exponents = monomials.degrees(table), monomials.exponents(table)
    never_negative = monomial_ranges(table, box).scaled(np.sign(values)).lower >= 0
    gains, losses = np.zeros((2, len(box), table.shape[1] + 1))
    pure = never_negative & (degrees > 0) & (exponents[:, 0] == degrees)
    gains[table[pure, 0], degrees[pure]] = np.abs(values[pure])
    term, place = np.nonzero(exponents * ~never_negative[:, None])
    shares = np.abs(values[term]) * exponents[term, place] / degrees[term]
    np.add.at(losses, (table[term, place], degrees[term]), shares)
    return float(values[degrees == 0].sum()), gains * (1 - _MARGIN), losses * (1 + _MARGIN)
