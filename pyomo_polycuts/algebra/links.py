"""Links: the equations y = f(u) that tie variables together beyond polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.kernels.domain import domain_of, free_domain
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.functions.nonzero import Nonzero
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.kernels.link_set import LinkSet


class Call(NamedTuple):
    """s f(u / s), for the variables u = ``argument`` and s = ``scale``. Without a scale, f(u).

    A scale is never negative. It keeps f's curvature, and the result is called a perspective.
    """

    function: Function
    parameter: float
    argument: int
    scale: int = PAD


@dataclass(frozen=True, eq=False)
class Links:
    """Link k says that variable ``results[k]`` equals a ``Call``, whose parts are in arrays."""

    results: Ints
    functions: tuple[Function, ...]
    parameters: Floats
    arguments: Ints
    scales: Ints

    @staticmethod
    def of(results: Sequence[int], calls: Sequence[Call]) -> Links:
        if not len(calls):
            return NO_LINKS
        return Links(
            np.array(results, np.int64),
            tuple(call.function for call in calls),
            np.array([call.parameter for call in calls], float),
            np.array([call.argument for call in calls], np.int64),
            np.array([call.scale for call in calls], np.int64),
        )

    def __getstate__(self) -> dict[str, object]:
        """The kernel holds addresses, so a copy builds its own."""
        return {name: value for name, value in vars(self).items() if name != "kernel"}

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, which: Ints | Mask) -> Links:
        kept = np.arange(len(self))[which]
        if kept.tolist() == list(range(len(self))):
            return self
        functions = tuple(self.functions[k] for k in kept.tolist())
        parts = (self.parameters[kept], self.arguments[kept], self.scales[kept])
        return Links(self.results[kept], functions, *parts)

    @property
    def calls(self) -> dict[int, Call]:
        """The call of each result."""
        parts = (part.tolist() for part in (self.parameters, self.arguments, self.scales))
        return dict(zip(self.results.tolist(), map(Call, self.functions, *parts), strict=True))

    @cached_property
    def groups(self) -> list[tuple[Function, Ints, Floats]]:
        """Each function, with its links and their parameters."""
        members: dict[Function, list[int]] = {}
        for k, function in enumerate(self.functions):
            members.setdefault(function, []).append(k)
        return [(f, np.array(own), self.parameters[own]) for f, own in members.items()]

    @cached_property
    def table(self) -> Ints:
        """The result, the argument and the scale of each link, padded like a monomial."""
        return np.array([self.results, self.arguments, self.scales]).T

    @cached_property
    def scaled(self) -> Mask:
        return self.scales != PAD

    @cached_property
    def denominators(self) -> Ints:
        return self.arguments[[isinstance(f, Reciprocal | Nonzero) for f in self.functions]]

    @cached_property
    def kernel(self) -> LinkSet:
        return LinkSet(self.functions, self.parameters, self.table)

    @property
    def domains(self) -> Box:
        return Box(np.array(self.kernel.lowest), np.array(self.kernel.highest))

    @cached_property
    def undefined_at_zero(self) -> Mask:
        return np.array(self.kernel.undefined_at_zero, bool)

    def variables(self, count: int) -> Mask:
        """Marks those of ``count`` variables that are in some link."""
        marks = np.zeros(count + 1, bool)
        marks[self.table] = True
        return marks[:-1]

    def renumbered(self, numbers: Ints) -> Links:
        """The links once variable j is called ``numbers[j]``."""
        results, arguments, scales = np.append(numbers, PAD)[self.table].T
        return replace(self, results=results, arguments=arguments, scales=scales)

    def inputs(self, point: Floats) -> tuple[Floats, Floats]:
        """What each function is applied to at a point, and the scale."""
        scales = np.append(point, 1.0)[self.scales]
        with np.errstate(all="ignore"):
            return point[self.arguments] / scales, scales

    def values(self, point: Floats) -> Floats:
        """What each result should be. It is not finite where the function is undefined."""
        values = np.empty(len(self))
        self.kernel.write_values(np.array(point, float), values)
        return values

    def slopes(self, inputs: Floats) -> Floats:
        """The derivative of each function at its input."""
        slopes = np.empty(len(self))
        self.kernel.write_slopes(np.array(inputs, float), slopes)
        return slopes

    def are_smooth_at(self, point: Floats) -> bool:
        """Whether no argument is at the end of its domain, where a slope may be infinite."""
        with np.errstate(invalid="ignore"):
            return bool((self.domains.excess(self.inputs(point)[0]) < 0).all())

    def jacobian(self, point: Floats) -> csr_array:
        """The gradients of each result less its call. An infinite slope counts as zero."""
        inputs, scales = self.inputs(point)
        slopes = self.slopes(inputs)
        with np.errstate(all="ignore"):
            along_scale = self.values(point) / scales - inputs * slopes
        entries = np.column_stack([np.ones(len(self)), -slopes, -along_scale])
        link, place = np.nonzero((self.table != PAD) & np.isfinite(entries))
        shape = (len(self), len(point))
        return csr_array((entries[link, place], (link, self.table[link, place])), shape=shape)

    def ranges(self, box: Box) -> Box:
        """Intervals that hold each call's values on a box."""
        ranges = free_domain(len(self))
        self.kernel.write_result_ranges(domain_of(box), ranges)
        return box_of(ranges)

    def curvatures(self, box: Box) -> Floats:
        """1 for each call that is convex on the box, -1 if it is concave, and else 0."""
        signs = np.empty(len(self))
        self.kernel.write_curvatures(domain_of(box), signs)
        return signs

    def trends(self, box: Box) -> Floats:
        """1 for each call that is sure to rise with its argument, -1 to fall, and else 0."""
        inputs = free_domain(len(self))
        self.kernel.write_input_ranges(domain_of(box), inputs)
        low, high = self.slopes(inputs.lower), self.slopes(inputs.upper)
        signs = 1.0 * ((low >= 0) & (high >= 0)) - ((low <= 0) & (high <= 0))
        return signs * (self.curvatures(box) != 0)


NO_LINKS = Links(np.zeros(0, np.int64), (), np.zeros(0), *np.zeros((2, 0), np.int64))
