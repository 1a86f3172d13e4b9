"""Linear underestimators of a function that stay valid in spite of rounding."""

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.function import Function
from pyomo_polycuts.algebra.intervals import Box

#: A tangent may be this many times as steep as the graph is at the interval's place nearest to 1.
_STEEPEST = 1e8
#: A steeper one moves towards that place, until these shares of the distance are left.
_BACKOFF_SHARES = (
    1 - 1e-9,
    1 - 1e-7,
    1 - 1e-5,
    1 - 1e-3,
    0.9,
    0.5,
    0.2,
    0.05,
    1e-2,
    1e-3,
    1e-5,
    0.0,
)
#: Where the curvature changes sign, the chord is turned towards the convex envelope this many
#: times. Each iteration about doubles its correct digits.
_CHORD_ITERATIONS = 2


class Estimator:
    """Finds lines below ``signs`` times a function, on intervals within its domain."""

    def __init__(self, function: Function, parameters: Floats, signs: Floats, box: Box) -> None:
        self._function, self._parameters, self._signs, self._box = function, parameters, signs, box

    def lines(self, places: Floats) -> tuple[Floats, Floats]:
        """Slopes and offsets of lines that are tight near these places; offset -inf if none."""
        box, places = self._box, self._box.clip(places)
        with np.errstate(all="ignore"):
            curvatures = self._signs * self._function.curvature(box, self._parameters)
            ends = np.array([box.lower, box.upper])
            heights = self._heights(ends)
            slopes = np.where(box.width > 0, (heights[1] - heights[0]) / box.width, 0.0)
            offsets = _offsets(slopes, ends, heights).min(axis=0)
            if (curvatures == 0).any():
                nonconvex = self._nonconvex_lines(places, slopes, heights)
                slopes, offsets = np.where(curvatures == 0, nonconvex, (slopes, offsets))
            if (curvatures > 0).any():
                slopes, offsets = np.where(
                    curvatures > 0, self._tangents(places), (slopes, offsets)
                )
        usable = np.isfinite(slopes) & np.isfinite(offsets)
        return np.where(usable, slopes, 0.0), np.where(usable, offsets, -np.inf)

    def _heights(self, places: Floats) -> Floats:
        return self._signs * self._function.value(places, self._parameters)

    def _slopes(self, places: Floats) -> Floats:
        return self._signs * self._function.slope(places, self._parameters)

    def _tangents(self, places: Floats) -> tuple[Floats, Floats]:
        anchors = self._box.clip(self._signs if self._function.lowest < 0 else np.ones(len(places)))
        limits = _STEEPEST * np.maximum(1, np.abs(self._slopes(anchors)))
        slopes, distances = self._slopes(places), places - anchors
        for share in _BACKOFF_SHARES:
            if not (steep := ~(np.abs(slopes) <= limits)).any():
                break
            places = np.where(steep, anchors + share * distances, places)
            slopes = self._slopes(places)
        return slopes, _offsets(slopes, places, self._heights(places))

    def _nonconvex_lines(
        self, places: Floats, chords: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        """For mixed curvature: the better of the lowered tangent and a tangent through an end."""
        box, slopes = self._box, chords
        for _ in range(_CHORD_ITERATIONS):
            touch = self._lowered(slopes)[1]
            end, height = np.where(places < touch, (box.lower, ends[0]), (box.upper, ends[1]))
            turned = (self._heights(touch) - height) / (touch - end)
            slopes = np.where(np.isfinite(turned), turned, slopes)
        tangents = self._slopes(places)
        first, second = self._lowered(slopes)[0], self._lowered(tangents)[0]
        better = second + tangents * places > first + slopes * places
        return np.where(better, tangents, slopes), np.where(better, second, first)

    def _lowered(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The offset of the highest valid line with each slope, and where it touches."""
        box = self._box
        inner = self._function.touch_points(self._signs * slopes, box, self._parameters)
        places = box.clip(np.array([box.lower, box.upper, *inner]))
        offsets = _offsets(slopes, places, self._heights(places))
        return offsets.min(axis=0), places[offsets.argmin(axis=0), np.arange(len(box))]


def _offsets(slopes: Floats, places: Floats, heights: Floats) -> Floats:
    """Of lines through these points, rounded down."""
    rise = slopes * places
    return heights - rise - 2 * ROUNDING * (np.abs(heights) + np.abs(rise))
