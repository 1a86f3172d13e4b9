"""The engine for problems whose difficulty is all in the integers."""

from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.strategies.milp_rounds import MILP_METHOD
from pyomo_polycuts.search.strategies.plans import lp_tree, milp_rounds
from pyomo_polycuts.search.strategies.race import race
from pyomo_polycuts.search.tree.lp_start import start_lp_tree
from pyomo_polycuts.structure.products import with_binary_products

#: The LP tree gets this much work first. It ends easy models sooner, and with a rigorous bound.
_TRIAL_WORK = 300
#: HiGHS tightens bounds itself, so the root makes few passes.
_ROOT_PASSES = 2
#: HiGHS's bound often rises late, so the LP tree leads only if its gap is smaller by this share.
_GAP_PENALTY = 0.3
#: With this many continuous nonlinear variables for each integer, the penalty favours the LP tree,
#: because HiGHS would have to restart for every round of tangents.
_NONLINEAR_PER_INTEGER = 2.5


class MixedInteger:
    """Hands the tree to HiGHS. The LP tree goes on beside it, and takes over if it does better."""

    is_final = True

    def method(self, shape: Shape) -> str | None:
        problem = shape.convex
        has_integers = (problem.integer & (problem.box.width > 0)).any()
        suits = (
            has_integers and shape.has_convex_links and with_binary_products(problem) is not None
        )
        return MILP_METHOD if suits else None

    def run(self, search: Search, shape: Shape) -> None:
        if start := start_lp_tree(search, shape, _ROOT_PASSES):
            problem = start.search.problem
            is_mostly_nonlinear = (
                problem.nonlinear & ~problem.integer
            ).sum() > _NONLINEAR_PER_INTEGER * problem.integer.sum()
            gap_penalty = (
                -_GAP_PENALTY if is_mostly_nonlinear and not len(shape.products) else _GAP_PENALTY
            )
            race(search.progress, [lp_tree(start, gap_penalty), milp_rounds(start, _TRIAL_WORK)])
