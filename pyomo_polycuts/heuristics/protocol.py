"""What a heuristic is given. Nothing that it can reach proves a bound."""

from dataclasses import dataclass
from typing import Protocol

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box


@dataclass(frozen=True)
class ReferencePoint:
    """The point that a heuristic starts from, usually a relaxation's solution, and its box."""

    point: Floats
    box: Box

    def within(self, count: int) -> "ReferencePoint":
        """The same without the variables that a restatement has added after the first ones."""
        return ReferencePoint(self.point[:count], self.box[:count])


class Heuristic(Protocol):
    """Is built from a ``HeuristicContext``, and offers it the points that it finds."""

    name: str
    #: Its share of the work, relative to the others', before successes are counted.
    weight: float

    def suits(self, reference: ReferencePoint) -> bool:
        """Whether there is anything to try just now."""

    def search(self, reference: ReferencePoint) -> None:
        """Take one turn of bounded work."""
