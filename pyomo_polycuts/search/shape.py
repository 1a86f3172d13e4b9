"""The structure of a problem, from which each engine decides whether it applies."""

import math
from dataclasses import dataclass
from functools import cached_property

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.search.context import Options
from pyomo_polycuts.structure.convex_forms import convex_form
from pyomo_polycuts.structure.monotonicity import nonconvex_links
from pyomo_polycuts.structure.products import nonconvex_products


@dataclass(frozen=True)
class Shape:
    """Each fact is worked out when an engine first asks for it."""

    problem: Problem
    options: Options
    node_limit: float = math.inf
    #: The problem before presolve, where it is at hand.
    original: Problem | None = None

    @property
    def wants_rounds(self) -> bool:
        """A callback or a choice of cuts asks for rounds of cuts on the whole model."""
        return self.options.cuts is not None or self.options.has_callback

    @cached_property
    def convex(self) -> Problem:
        """The problem with only the needed side of definitions, and convex forms as squares."""
        return convex_form(self.problem)

    @cached_property
    def products(self) -> Ints:
        """The monomials that make the problem non-convex."""
        return nonconvex_products(self.convex)

    @cached_property
    def has_convex_links(self) -> bool:
        """Whether tangents can replace all links. That is so where there are none."""
        return not nonconvex_links(self.convex).any()
