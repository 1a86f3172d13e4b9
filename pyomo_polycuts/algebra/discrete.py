"""Problems whose variables each take finitely many, evenly spaced values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.supports import Supports


@dataclass(frozen=True)
class Lookup:
    """A function of discrete variables: ``values[levels of scope]``, NaN where it is undefined."""

    scope: tuple[int, ...]
    values: Floats

    @property
    def range(self) -> tuple[float, float]:
        defined = self.values[np.isfinite(self.values)]
        return (float(defined.min()), float(defined.max())) if len(defined) else (0.0, 0.0)


@dataclass(frozen=True)
class Grid:
    """Variable j is ``start[j] + step[j] * level`` for a whole level below ``counts[j]``.

    Polynomials over the grid may also use ``lookups``, which are numbered after the variables.
    """

    start: Floats
    step: Floats
    counts: Floats
    lookups: tuple[Lookup, ...] = ()

    @property
    def symbol_count(self) -> int:
        return len(self.counts) + len(self.lookups)

    @cached_property
    def supports(self) -> Supports:
        return Supports({j: k.scope for j, k in enumerate(self.lookups, len(self.counts))})

    def with_lookups(self, variables: Ints, levels: Ints, symbols: Ints) -> Floats:
        """The values of some variables, in rising order, followed by those of these lookups."""
        columns = [self.values(variables, levels)]
        for lookup in (self.lookups[j - len(self.counts)] for j in symbols.tolist()):
            own = levels[..., np.searchsorted(variables, lookup.scope)]
            columns.append(np.asarray(lookup.values[tuple(own.T)])[..., None])
        return np.concatenate(columns, axis=-1) if len(symbols) else columns[0]

    def values(self, variables: Ints | list[int], levels: Ints) -> Floats:
        """The values at these levels; the last axis of ``levels`` runs over ``variables``."""
        return self.start[variables] + self.step[variables] * levels


@dataclass(frozen=True)
class Oracle:
    """A constraint on ``scope``. ``holds`` gets one assignment per row, and marks the allowed."""

    scope: tuple[int, ...]
    holds: Callable[[Floats], Mask]


@dataclass(frozen=True)
class DiscreteProblem:
    """Minimise ``objective`` over the grid, with ``rows`` within ``sides`` and the oracles met.

    The sides already include whatever tolerance is wanted.
    """

    objective: Polynomials
    rows: Polynomials
    sides: Box
    grid: Grid
    oracles: tuple[Oracle, ...] = ()
