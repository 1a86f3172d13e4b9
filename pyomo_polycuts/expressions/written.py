"""A model with its sums and functions as they were written."""

from dataclasses import dataclass
from functools import cached_property

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import NO_LINKS, Links
from pyomo_polycuts.expressions.builder import Terms, as_terms
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.graph_tape import Definitions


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

    @cached_property
    def ranges(self) -> Box:
        """The range of each symbol of the graph."""
        return self.graph.ranges(self.box)

    @cached_property
    def terms(self) -> tuple[Definitions, list[Terms]]:
        """The graph's nodes and outputs as dictionaries, which must not be changed."""
        return Definitions.of(self.graph), as_terms(self.graph.outputs)

    @property
    def least_value(self) -> float:
        """A bound by interval arithmetic. Unlike the expanded objective, it sees every square."""
        return float(self.graph.outputs[:1].ranges(self.ranges).lower[0])
