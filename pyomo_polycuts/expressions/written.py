"""A model as it was written: the only judge of whether a point is feasible, and of its value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import NO_LINKS, Links
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.expressions.graph import Graph


@dataclass(frozen=True)
class WrittenModel:
    """Minimise the graph's first output, with its others within ``sides``."""

    graph: Graph
    sides: Box
    box: Box
    integer: Mask
    names: tuple[str, ...]
    #: Only an unfolded model has links between its variables, in the place of its graph's calls.
    links: Links = NO_LINKS

    def value(self, point: Floats) -> float:
        return self._over_symbols.value(self.graph.symbols(point))

    def is_feasible(self, point: Floats, tolerance: Floats | float) -> bool:
        symbols = self.graph.symbols(point)
        is_defined = not self.graph.may_be_at_pole(symbols)
        return is_defined and self._over_symbols.is_feasible(symbols, tolerance)

    @cached_property
    def ranges(self) -> Box:
        """The range of each symbol of the graph."""
        return self.graph.ranges(self.box)

    @property
    def least_value(self) -> float:
        """A bound by interval arithmetic. Unlike the expanded objective, it sees every square."""
        return float(self.graph.outputs[:1].ranges(self.ranges).lower[0])

    @cached_property
    def _over_symbols(self) -> Problem:
        outputs, count = self.graph.outputs, len(self.graph.nodes)
        box = Box.stack([self.box, Box.full(count)])
        integer = np.append(self.integer, np.zeros(count, bool))
        return Problem(outputs[:1], outputs[1:], self.sides, box, integer, self.names)
