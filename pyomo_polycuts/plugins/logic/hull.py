"""The convex hull of a choice's boxes, and of its linear rows where that pays.

With ranges l[j] <= x <= u[j] in the cases, the first is sum of l[j] b[j] <= x <= sum of u[j] b[j].
For the second, x gets a copy v in each case whose rows use it, with l[j] b[j] <= v <= u[j] b[j].
The copies take the place of their cases in the sums, and a row a'x <= c becomes a'v <= c b[j].
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core import quicksum

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.expressions.builder import as_terms
from pyomo_polycuts.expressions.sums import Monomial
from pyomo_polycuts.plugins.extraction.nodes import unfixed_variables
from pyomo_polycuts.plugins.extraction.statement import Row
from pyomo_polycuts.plugins.logic.cases import LARGEST_M, Case, moving_sides
from pyomo_polycuts.plugins.logic.implications import Implication, Logic
from pyomo_polycuts.plugins.logic.probing import Probing

#: A variable is narrow if some case confines it to the first share of its range. It is on/off if a
#: stated bound takes it below the second.
_NARROW, _FIXED = 0.3, 1e-3
#: By variable, and under None the constant.
_Coefficients = dict[int | None, float]


class Hull:
    """``rows`` takes the implications that it states out of their cases."""

    def __init__(self, logic: Logic, probing: Probing, cases: list[Case], source: Any) -> None:
        self._logic, self._probing, self._cases, self._source = logic, probing, cases, source
        bodies = [each.body for case in cases for each in case.rows]
        self._columns = sorted({probing.place(v) for b in bodies for v in unfixed_variables(b)})
        self._numbers = {j: k for k, j in enumerate(self._columns)}
        #: By case, by lower and upper, and by variable.
        self._ends = np.array(
            [[c.box.lower[self._columns], c.box.upper[self._columns]] for c in cases]
        )
        #: By variable and then by case.
        self._copies: list[dict[int, Any]] = [{} for _ in self._columns]

    def rows(self) -> Iterator[Row]:
        stated, ends = self._take_bounds(), self._ends
        usable = (np.abs(ends) <= LARGEST_M).all(axis=0)
        whole = Box(ends[:, 0].min(axis=0), ends[:, 1].max(axis=0))
        with np.errstate(invalid="ignore", divide="ignore"):
            widths = np.where(whole.bounded, whole.width, np.finfo(float).max)
            shares = (ends[:, 1] - ends[:, 0]).min(axis=0) / widths
        is_narrow, is_switched = shares < _NARROW, (shares < _FIXED) & stated.any(axis=0)
        yield from self._copied_rows(usable.all(axis=0), is_narrow, is_switched)
        declared = self._probing.declared[self._columns]
        limits = np.array([declared.lower, declared.upper])
        wanted = usable & (stated | is_narrow | np.isinf(limits)) & (ends != limits).any(axis=0)
        for k, copies in enumerate(self._copies):
            for relation in self._of_variable(k, wanted[:, k] | bool(copies)):
                yield Row(relation, self._source)

    def _take_bounds(self) -> Mask:
        """Put the bounds that the cases state into their ends, and mark those sides."""
        bounds = [
            (place, each, self._numbers[self._probing.place(each.body)])
            for place, case in enumerate(self._cases)
            for each in case.rows
            if next(unfixed_variables(each.body), None) is each.body
        ]
        stated = np.zeros(self._ends.shape[1:], bool)
        for place, each, k in bounds:
            own = self._ends[place, :, k]
            own[:] = max(own[0], each.lower), min(own[1], each.upper)
            stated[:, k] |= np.isfinite([each.lower, each.upper])
        usable = (np.abs(self._ends) <= LARGEST_M).all(axis=0)
        for place, each, k in bounds:
            if (usable[:, k] | np.isinf([each.lower, each.upper])).all():
                self._cases[place].rows.remove(each)
        return stated

    def _copied_rows(self, usable: Mask, is_narrow: Mask, is_switched: Mask) -> Iterator[Row]:
        """Copies pay for an equation with a narrow variable, and for any row with an on/off one.

        Where only one case has linear rows, their big-M form is nearly their hull.
        """
        linear = [
            (place, each, terms)
            for place, case in enumerate(self._cases)
            for each, terms in self._linear_rows(case.rows)
            if usable[[k for k in terms if k is not None]].all()
        ]
        pays = any(
            (is_narrow if each.lower == each.upper else is_switched)[k]
            for _, each, terms in linear
            for k in terms
            if k is not None
        )
        if not pays or len({place for place, _, _ in linear}) < 2:
            return
        for place, each, terms in linear:
            weight = self._cases[place].weight
            self._cases[place].rows.remove(each)
            body = quicksum(
                c * (weight if k is None else self._copy(place, k)) for k, c in terms.items()
            )
            sides = (np.array([s]) if np.isfinite(s) else None for s in (each.lower, each.upper))
            for relation in moving_sides(body, (0.0, 0.0), [weight], *sides):
                yield Row(relation, each.source)

    def _linear_rows(self, rows: list[Implication]) -> Iterator[tuple[Implication, _Coefficients]]:
        if not rows:
            return
        graph, columns = self._probing.graph_of(rows)
        numbers: dict[Monomial, int | None] = {(): None}
        numbers |= {(j,): self._numbers[column] for j, column in enumerate(columns)}
        for each, terms in zip(rows, as_terms(graph.outputs), strict=True):
            constants = [terms.get((), 0.0), *filter(np.isfinite, (each.lower, each.upper))]
            if terms.keys() <= numbers.keys() and max(map(abs, constants)) <= LARGEST_M:
                yield each, {numbers[monomial]: c for monomial, c in terms.items()}

    def _copy(self, place: int, k: int) -> Any:
        if place not in self._copies[k]:
            variable = self._probing.variables[self._columns[k]]
            copy = self._logic.new_variable(self._source, self._cases[place].weight * variable)
            lower, upper = self._ends[place, :, k].tolist()
            copy.bounds, self._copies[k][place] = (min(lower, 0), max(upper, 0)), copy
        return self._copies[k][place]

    def _of_variable(self, k: int, wanted: Mask) -> Iterator[Any]:
        copies, ends = self._copies[k], self._ends[:, :, k]
        for place, copy in copies.items():
            lower, upper = (ends[[place], side] if ends[place, side] else None for side in (0, 1))
            yield from moving_sides(copy, (0.0, 0.0), [self._cases[place].weight], lower, upper)
        rest = [place for place in range(len(self._cases)) if place not in copies]
        body = self._probing.variables[self._columns[k]] - quicksum(copies.values())
        lower, upper = (ends[rest, side] if wanted[side] else None for side in (0, 1))
        yield from moving_sides(
            body, (0.0, 0.0), [self._cases[p].weight for p in rest], lower, upper
        )
