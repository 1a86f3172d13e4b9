"""A feasible point that is known beforehand, and the checks that no step of a solve loses it.

Each check does nothing where no point is known, which is always so outside ``debugging.py``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows

#: The checks' own arithmetic is not careful, so they overlook misses of this relative size.
_NOISE = 1e-11
#: The rounding of the point excuses no more than this in a column, even where digits make it jump.
_MOST_DOUBT = 1e-6


class LostPointError(AssertionError):
    """A step of the solver has ruled out the known point. The message names the step."""


@dataclass(frozen=True)
class KnownPoint:
    """``point`` is in the variables of the problem that holds it, and costs at most ``value``."""

    point: Floats | None = None
    value: float = np.inf

    def carried(self, carry: Callable[[Floats], Floats]) -> KnownPoint:
        """The same point in the variables of a restated problem."""
        return self if self.point is None else replace(self, point=carry(self.point))

    def is_in(self, box: Box) -> bool:
        return self.point is not None and bool((box.excess(self.point) <= 0).all())

    def check_boxes(
        self, step: str, before: Box, after: Sequence[Box | None], cutoff: float = np.inf
    ) -> None:
        """A box of ``after`` holds the point if ``before`` did and it is below the cutoff."""
        if self.point is None or self.value >= cutoff or not self.is_in(before):
            return
        noise = _NOISE * np.abs(self.point)
        boxes = [box for box in after if box is not None]
        if not any(self.is_in(box.widened(noise)) for box in boxes):
            j = int(boxes[0].excess(self.point).argmax()) if boxes else None
            detail = "nothing" if j is None else f"variable {j} no room for {self.point[j]!r}"
            raise LostPointError(f"{step} loses the known point: it leaves {detail}.")

    def check_bound(self, step: str, box: Box, bound: float) -> None:
        """A bound that is claimed for a box with the point in it does not pass the point's cost."""
        if self.is_in(box) and bound > self.value + _NOISE * (1 + abs(self.value)):
            raise LostPointError(
                f"{step} loses the known point: it costs {self.value!r}, below the bound {bound!r}."
            )

    def check_rows(self, step: str, box: Box, rows: Rows, lift: Callable[[Floats], Floats]) -> None:
        """Rows that are claimed for a box hold at the columns that ``lift`` makes of the point.

        The point is itself rounded, and the scaling of a narrow range magnifies that.
        """
        if self.point is not None and self.is_in(box):
            columns = lift(self.point)
            doubt = np.abs(lift(self.point + ROUNDING * (1 + np.abs(self.point))) - columns)
            misses = rows.violation(columns) - abs(rows.matrix) @ np.minimum(doubt, _MOST_DOUBT)
            check_misses(step, misses, abs(rows.matrix) @ (1 + np.abs(columns)))


def check_misses(step: str, misses: Floats, sizes: Floats) -> None:
    """No row misses its side by more than the noise in terms of these sizes."""
    if len(lost := np.flatnonzero(misses > _NOISE * sizes)):
        raise LostPointError(
            f"{step} loses the known point: its row {lost[0]} is missed by {misses[lost[0]]:.3g}."
        )
