"""The box of each disjunct: FBBT on the whole model, with the disjunct's binary variable at 1."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import is_off
from pyomo_polycuts.plugins.logic.implications import Choice, Implication
from pyomo_polycuts.tightening.fbbt import Propagator

#: Probing ends after this many visits of terms. A probe counts as this share of the variables too.
_MOST_TERMS, _TERMS_PER_VARIABLE = 5e7, 0.5
#: The most passes over the choices. Another is made only if the last gave some variable a bound.
_PASSES = 3


class Probing:
    """``box`` holds all feasible points, and is None if there are none.

    Boxes are over the variables of the problem, each of whose guarded rows has its guard as a
    factor. The union of a choice's boxes narrows the box around it.
    """

    def __init__(self, exact: Extraction, choices: list[Choice]) -> None:
        own, relative = (
            with_slack(exact.problem, len(exact.constraints), relative)
            for relative in (False, True)
        )
        problem = replace(own, slack=np.maximum(own.slacks, relative.slacks * (own.slacks > 0)))
        self._propagator, self._origin = Propagator(problem), exact.restatement.origin
        self.variables = exact.variables
        self._places = {id(variable): j for j, variable in enumerate(exact.variables)}
        self._nested: defaultdict[int, list[Choice]] = defaultdict(list)
        for choice in choices:
            self._nested[id(choice.parent)].append(choice)
        self._probes, self.declared = 0, exact.restatement.model.box
        self.box = self._propagator.tighten(problem.box)
        for _ in range(_PASSES):
            if (before := self.box) is None:
                break
            self.box = self._within_choices(before, None)
            if self.box is None or (self.box.bounded == before.bounded).all():
                break

    def place(self, variable: Any) -> int:
        return self._places[id(variable)]

    def graph_of(self, rows: list[Implication]) -> tuple[Graph, list[int]]:
        """Of the rows' bodies, with the places of its variables in the boxes."""
        reader = ExpressionReader()
        graph = reader.graph([each.body for each in rows], lambda k: rows[k].source.name)
        return graph, list(map(self.place, reader.variables))

    def where_on(self, guard: Any, box: Box) -> Box | None:
        """The part of a box that can hold feasible points with the guard at 1."""
        if guard.fixed:
            return None if is_off(guard) else box
        j = self.place(guard)
        on = 1 - self._origin[j]
        if not box.lower[j] <= on <= box.upper[j]:
            return None
        return self._within_choices(self._narrowed(box, box.with_range(j, on, on)), guard)

    def in_model(self, box: Box) -> Box:
        """The ranges of the model's variables."""
        origin, own = self._origin, box[: len(self._origin)]
        moved = Box(own.lower + origin, own.upper + origin)
        return moved.widened(ROUNDING * moved.finite_magnitude * (origin != 0)) & self.declared

    def _within_choices(self, box: Box | None, parent: Any) -> Box | None:
        for choice in self._nested[id(parent)]:
            if box is None or self._is_spent:
                break
            parts = [self.where_on(guard, box) for guard in choice.guards]
            found = [part for part in parts if part is not None]
            box = self._narrowed(box, reduce(Box.__or__, found)) if found else None
        return box

    def _narrowed(self, box: Box, part: Box) -> Box | None:
        changed = np.flatnonzero((part.lower > box.lower) | (part.upper < box.upper))
        if self._is_spent or not len(changed):
            return part
        self._probes += 1
        return self._propagator.tighten(part, changed=changed)

    @property
    def _is_spent(self) -> bool:
        copying = self._probes * len(self._origin) * _TERMS_PER_VARIABLE
        return self._propagator.terms_visited + copying > _MOST_TERMS
