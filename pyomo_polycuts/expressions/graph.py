"""The expression graph: a model with its sums kept as they were written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.links import NO_LINKS, Links
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.errors import RESTATE
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.graph_nodes import GraphNodes


@dataclass(frozen=True)
class Graph:
    """Polynomials in *symbols*: the variables, followed by the nodes.

    A node is a sum that the model multiplies, raises to a power or uses more than once. It is a
    polynomial in the symbols before it. A node can also be a function of an earlier symbol: then
    it is a result of ``calls``, and its polynomial is empty. ``outputs`` are the model's
    expressions. Output ``first_users[k]`` is the first that needs node k, and errors call output
    i ``describe(i)``.
    """

    variable_count: int
    nodes: Polynomials
    outputs: Polynomials
    first_users: Ints
    describe: Callable[[int], str]
    calls: Links = NO_LINKS
    #: Symbols with 1 if they are never negative, and with -1 if they are never positive.
    signs: tuple[tuple[int, int], ...] = ()

    @property
    def term_count(self) -> int:
        return int(self.nodes.coefficients.nnz + self.outputs.coefficients.nnz)

    def first_user(self, symbol: int) -> str:
        return self.describe(int(self.first_users[symbol - self.variable_count]))

    def require_polynomial(self, purpose: str) -> None:
        """Refuse a graph with calls, naming the first."""
        if len(self.calls):
            raise PolycutsError(
                f"{self.first_user(self.calls.results[0])} has {self.calls.functions[0].name}, "
                f"and only polynomials will do for {purpose}. {RESTATE}"
            )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def symbols(self, point: Floats) -> Floats:
        """The point, followed by the nodes' values there. An undefined one is NaN."""
        values = np.append(point, np.zeros(len(self.nodes)))
        self._kernel.write_values(values)
        return values

    def ranges(self, box: Box) -> Box:
        """Intervals that hold each symbol's values on a box of the variables."""
        ranges = domain_of(Box.stack([box, Box.full(len(self.nodes))]))
        self._kernel.write_ranges(ranges)
        return box_of(ranges)

    def depending_on(self, marked: Mask) -> Mask:
        """Marks the symbols that are marked, or are made from one that is."""
        marks = marked.tolist() + [False] * (self.variable_count + len(self.nodes) - len(marked))
        for symbol, operands in enumerate(self._operands, self.variable_count):
            marks[symbol] = marks[symbol] or any(map(marks.__getitem__, operands))
        return np.array(marks, bool)

    def variables_in(self, symbols: Ints) -> Mask:
        """Marks the variables that these symbols are made from."""
        count, used = self.variable_count, set(symbols.tolist())
        for node in reversed(range(len(self.nodes))):
            if count + node in used:
                used.update(self._operands[node])
        return np.isin(np.arange(count), list(used))

    @cached_property
    def depths(self) -> Ints:
        """For each node, the length of the longest chain of nodes below it."""
        depths = [-1] * self.variable_count
        for operands in self._operands:
            depths.append(1 + max(map(depths.__getitem__, operands), default=-1))
        return np.array(depths[self.variable_count :], np.int64)

    @cached_property
    def levels(self) -> list[tuple[Ints, Polynomials, Links]]:
        """The nodes in groups that need only the groups before them, with their symbols."""
        count, depths, calls = self.variable_count, self.depths, self.calls
        groups = np.split(np.argsort(depths, kind="stable"), np.bincount(depths).cumsum())[:-1]
        levels = depths[calls.results - count]
        return [(count + g, self.nodes[g], calls[levels == k]) for k, g in enumerate(groups)]

    @cached_property
    def _operands(self) -> list[list[int]]:
        """The symbols that each node uses."""
        if not len(self.nodes):
            return []
        uses = self.nodes.supports(self.variable_count + len(self.nodes))
        symbols = uses.indices.tolist()
        operands = [symbols[a:b] for a, b in pairwise(uses.indptr.tolist())]
        for result, argument, scale in self.calls.table.tolist():
            operands[result - self.variable_count] = [argument] if scale < 0 else [argument, scale]
        return operands

    @cached_property
    def _kernel(self) -> GraphNodes:
        signs = np.zeros(self.variable_count + len(self.nodes), np.int8)
        for symbol, sign in self.signs:
            signs[symbol] = sign
        return GraphNodes(self.variable_count, self.nodes.new_kernel(), self.calls.kernel, signs)
