"""The expression graph: a model with its sums kept as they were written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import NO_LINKS, Links
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.errors import RESTATE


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

    def first_user(self, symbol: int) -> str:
        return self.describe(int(self.first_users[symbol - self.variable_count]))

    def require_polynomial(self, purpose: str) -> None:
        """Refuse a graph with calls, naming the first."""
        if len(self.calls):
            raise PolycutsError(
                f"{self.first_user(self.calls.results[0])} has {self.calls.functions[0].name}, "
                f"and only polynomials will do for {purpose}. {RESTATE}"
            )

    def symbols(self, point: Floats) -> Floats:
        """The point, followed by the nodes' values there. An undefined one is NaN."""
        values = np.append(point, np.zeros(len(self.nodes)))
        with np.errstate(over="ignore", invalid="ignore"):
            for symbols, nodes, calls in self.levels:
                values[symbols] = nodes(values)
                if len(calls):
                    values[calls.results] = calls.values(values)
        return values

    def may_be_at_pole(self, symbols: Floats) -> bool:
        """Whether a function that has no value at zero gets a sum that is zero up to rounding.

        Added up in another order, as Pyomo may do, that sum can be exactly zero.
        """
        arguments, sizes = self._pole_arguments
        with np.errstate(over="ignore", invalid="ignore"):
            noise = ROUNDING * sizes(np.abs(symbols)) if len(arguments) else 0.0
        return bool((np.abs(symbols[arguments]) < noise).any())

    @cached_property
    def _pole_arguments(self) -> tuple[Ints, Polynomials]:
        """The nodes among those functions' arguments, and the sums of their terms' sizes."""
        arguments = self.calls.arguments[self.calls.undefined_at_zero]
        arguments = np.unique(arguments[arguments >= self.variable_count])
        return arguments, abs(self.nodes[arguments - self.variable_count])

    def ranges(self, box: Box) -> Box:
        """Intervals that hold each symbol's values on a box of the variables."""
        ranges = Box.stack([box, Box.full(len(self.nodes))])
        for symbols, nodes, calls in self.levels:
            for own, found in (
                (symbols, nodes.ranges(ranges)),
                (calls.results, calls.ranges(ranges)),
            ):
                ranges.lower[own], ranges.upper[own] = found.lower, found.upper
        return ranges

    def depending_on(self, marked: Mask) -> Mask:
        """Marks the symbols that are marked, or are made from one that is."""
        marks = np.zeros(1 + self.variable_count + len(self.nodes), bool)
        marks[: len(marked)] = marked
        for symbols, nodes, calls in self.levels:
            marks[symbols] |= abs(nodes.coefficients) @ marks[nodes.table].any(axis=1) > 0
            marks[calls.results] |= marks[calls.table].any(axis=1)
        return marks[:-1]

    @cached_property
    def levels(self) -> list[tuple[Ints, Polynomials, Links]]:
        """The nodes in groups that need only the groups before them, with their symbols."""
        count = self.variable_count
        uses, calls = self.nodes.supports(count + len(self.nodes)), self.calls
        call, place = np.nonzero(calls.table[:, 1:] >= 0)
        places = (calls.results[call] - count, calls.table[call, 1 + place])
        uses = (uses + csr_array((np.ones(len(call)), places), shape=uses.shape))[:, count:]
        depths = np.zeros(len(self.nodes), np.int64)
        for node in np.flatnonzero(np.diff(uses.indptr)).tolist():
            depths[node] = 1 + depths[uses.indices[uses.indptr[node] : uses.indptr[node + 1]]].max()
        groups = np.split(np.argsort(depths, kind="stable"), np.bincount(depths).cumsum())[:-1]
        levels = depths[calls.results - count]
        return [(count + g, self.nodes[g], calls[levels == k]) for k, g in enumerate(groups)]
