"""What the schedule asks of an engine."""

from collections.abc import Callable
from typing import Protocol

from pyomo_polycuts.search.context import Observer, Options, Search
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.shape import Shape

#: A whole solve, which an engine may run on a part of the problem.
Solver = Callable[[Progress, Options, Observer], None]


class Engine(Protocol):
    """A method that proves bounds. It must report them through the ``Search``."""

    #: Whether the solve ends with this engine, even if it leaves the gap open.
    is_final: bool

    def method(self, shape: Shape) -> str | None:
        """Its name for the log, or None if it does not suit the problem."""

    def run(self, search: Search, shape: Shape) -> None:
        """Work until the gap closes, a limit is reached or nothing more can be done."""
