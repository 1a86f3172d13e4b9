"""What a heuristic is given. Nothing that it can reach proves a bound."""

from dataclasses import dataclass
from typing import Protocol

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box


@dataclass(frozen=True)
class ReferencePoint:
    """Where to look: a relaxation's point, and the box that it was found in."""

    point: Floats
    box: Box

    def within(self, count: int) -> "ReferencePoint":
        """The hint without the variables that a restatement has added after the first ones."""
        return ReferencePoint(self.point[:count], self.box[:count])


class Heuristic(Protocol):
    """Is built from a ``HeuristicContext``, and offers it the points that it finds."""

    name: str
    #: Its claim on the work, relative to the others', until successes change that.
    weight: float

    def suits(self, reference: ReferencePoint) -> bool:
        """Whether there is anything to try just now."""

    def search(self, reference: ReferencePoint) -> None:
        """Take one turn of bounded work."""
