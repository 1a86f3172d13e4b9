"""The engine for problems with convex quadratics and cones only."""

from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.strategies.plans import lp_tree, moment_tree
from pyomo_polycuts.search.strategies.race import race
from pyomo_polycuts.search.tree.lp_start import start_lp_tree

#: The LP tree gets this much work per nonlinear variable before moment nodes join it. They are
#: needed only because their rescaling closes the gaps that tolerances leave on a wide box.
_TRIAL_WORK = 50


class Convex:
    """Outer approximation: tangent cuts are added to an LP until the gap closes."""

    is_final = True

    def method(self, shape: Shape) -> str | None:
        return "tangent cuts" if shape.has_convex_links and not len(shape.products) else None

    def run(self, search: Search, shape: Shape) -> None:
        if start := start_lp_tree(search, shape):
            wait = _TRIAL_WORK * start.search.problem.nonlinear.sum()
            race(search.progress, [lp_tree(start), moment_tree(search, start, wait)])
