"""The bounds and domains of variables."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Integers, Reals
from pyomo.core.base.var import VarData
from pyomo.core.kernel.variable import IVariable

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.errors import UnreadableError
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.relations import box_of, read_interval


class _Range(NamedTuple):
    """The numbers from ``lower`` to ``upper``. If ``integer``, only the whole ones.

    With ``gaps`` the range is the hull of a domain that leaves out some of these numbers.
    """

    lower: float
    upper: float
    integer: bool
    gaps: bool

    @staticmethod
    def of_domain(domain: Any) -> _Range:
        try:
            lower, upper, step = domain.get_interval()
            ends = [float(end) for end in (lower, upper) if end is not None]
        except (IndexError, TypeError, ValueError):  # the set is empty, or not one of numbers
            return _Range(-math.inf, math.inf, integer=False, gaps=True)
        integer = step == 1 and all(end.is_integer() for end in ends)
        return _Range(
            -math.inf if lower is None else ends[0],
            math.inf if upper is None else ends[-1],
            integer,
            gaps=not (integer or step == 0 or (len(ends) == 2 and lower == upper)),
        )

    def is_empty(self) -> bool:
        lower, upper = self.lower - FEASIBILITY_TOLERANCE, self.upper + FEASIBILITY_TOLERANCE
        if self.integer and math.isfinite(lower):
            return math.ceil(lower) > upper
        return self.lower > upper

    def __str__(self) -> str:
        return f"{'the integers in ' if self.integer else ''}[{self.lower}, {self.upper}]"


class VariableReader:
    """Reads the bounds and domains of variables, less the ``dropped`` bounds of a statement.

    Dropping a bound drops the domain's end too, except that a binary variable stays binary.
    """

    def __init__(self, reader: ExpressionReader, dropped: Container[tuple[int, str]] = ()) -> None:
        self._reader, self._dropped = reader, dropped
        self._domains: dict[int, _Range] = {}

    def read(self, variables: Sequence[VarData]) -> tuple[Box, Mask]:
        """The variables' bounds, and which of them are integer."""
        ranges = [self._range(variable) for variable in variables]
        for variable, allowed in zip(variables, ranges, strict=True):
            if allowed.gaps:
                raise PolycutsError(
                    f"Variable '{variable.name}' has the domain '{variable.domain.name}', which "
                    "is not an interval of reals or integers. Use such an interval, and choose "
                    "among separate values with binary variables."
                )
        return box_of([r[:2] for r in ranges]), np.array([r.integer for r in ranges], bool)

    def first_empty(self, variables: Iterable[VarData]) -> VarData | None:
        """The first variable that is not fixed and has no value to take."""
        return next((v for v in variables if not v.fixed and self._range(v).is_empty()), None)

    def check(self, variables: Iterable[VarData]) -> None:
        """Refuse variables outside the problem that make the model infeasible by themselves."""
        for variable in variables:
            allowed = self._range(variable)
            if variable.fixed and variable.value is not None:
                self._check_fixed(variable, allowed)
            elif allowed.is_empty():
                raise PolycutsError(
                    f"Variable '{variable.name}' has no value to take in {allowed}, so the model "
                    "is infeasible. Correct its bounds, or remove it."
                )

    def _check_fixed(self, variable: VarData, allowed: _Range) -> None:
        try:
            value = self._reader.number(variable.value)
        except UnreadableError as error:
            raise error.naming(f"Variable '{variable.name}'") from None
        if not (
            math.isfinite(value)
            and max(allowed.lower - value, value - allowed.upper) <= FEASIBILITY_TOLERANCE
            and (not allowed.integer or abs(value - round(value)) <= FEASIBILITY_TOLERANCE)
            and (not allowed.gaps or _is_near_member(value, variable.domain))
        ):
            raise PolycutsError(
                f"Variable '{variable.name}' is fixed at {value}, outside its bounds "
                f"[{allowed.lower}, {allowed.upper}] or its domain '{_domain(variable).name}', so "
                "the model is infeasible. Change the value, the bounds or the domain."
            )

    def _range(self, variable: VarData) -> _Range:
        domain = _domain(variable)
        if id(domain) not in self._domains:
            self._domains[id(domain)] = _Range.of_domain(domain)
        least, most, integer, gaps = self._domains[id(domain)]
        try:
            # The public bounds would log an error for a parameter that has no value.
            lower, upper = read_interval(variable._lb, variable._ub, self._reader)
        except UnreadableError as error:
            raise error.naming(f"Variable '{variable.name}'") from None
        bare = (0.0, 1.0) if (least, most, integer) == (0, 1, True) else (-math.inf, math.inf)
        lower = bare[0] if (id(variable), "lower") in self._dropped else max(lower, least)
        upper = bare[1] if (id(variable), "upper") in self._dropped else min(upper, most)
        return _Range(lower, upper, integer, gaps)


def _domain(variable: Any) -> Any:
    """A kernel variable keeps only its domain's kind, and has the rest in its bounds."""
    if isinstance(variable, IVariable):
        return Integers if variable.is_integer() else Reals
    return variable.domain


def _is_near_member(value: float, domain: Any) -> bool:
    if value in domain:
        return True
    members = domain if domain.isfinite() else [round(value)]
    return any(
        isinstance(member, Real)
        and abs(value - float(member)) <= FEASIBILITY_TOLERANCE
        and member in domain
        for member in members
    )
