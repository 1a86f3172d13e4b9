"""The engine for Ipopt's solve from the user's start, where that has waited for the first tree."""

from dataclasses import replace

from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.start_solve import LOCAL_METHOD


class FromStart:
    """It proves no bound."""

    is_final = False

    def method(self, shape: Shape) -> str | None:
        return None if shape.options.start_solve is None else LOCAL_METHOD

    def run(self, search: Search, shape: Shape) -> None:
        assert search.options.start_solve is not None
        search.options.start_solve()
        # It holds the caller's state, which must not travel to workers with the options.
        search.options = replace(search.options, start_solve=None)
        search.heuristics.context.adopt_incumbent()
