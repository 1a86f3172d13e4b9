"""The racers that engines choose from, and when each is worth its start."""

from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.parallel.trees import tree_of_moments
from pyomo_polycuts.search.strategies.milp_rounds import MilpRounds
from pyomo_polycuts.search.strategies.race import StrategyPlan
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.lp_start import LpStart, lp_root
from pyomo_polycuts.search.tree.moment_nodes import (
    MOMENT_METHOD,
    NODE_FAMILIES,
    first_node_work,
)
from pyomo_polycuts.structure.products import with_binary_products

#: Moment nodes are so much dearer than LP nodes that their gap must be smaller by this share.
_MOMENT_HANDICAP = 0.3
#: Each further digit makes HiGHS start again. Where it needs digits, its gap must be smaller by
#: this share, and it leaves the second share of its work to the trees.
_INEXACT_HANDICAP, _INEXACT_LEAVES = 0.25, 0.6
#: HiGHS needs this much work for each variable before its bound says anything, up to the most.
_MILP_TRIAL_PER_VARIABLE, _LONGEST_MILP_TRIAL = 3, 1500


def lp_tree(start: LpStart, gap_penalty: float = 0.0) -> StrategyPlan:
    return StrategyPlan(lambda: start.tree, gap_penalty=gap_penalty)


def moment_tree(search: Search, start: LpStart, joins_after: float) -> StrategyPlan:
    """It also waits until the others have had as much work as its first node will take."""

    def build() -> Tree:
        search.adopt_box(start.search)
        return tree_of_moments(search, NODE_FAMILIES, MOMENT_METHOD)

    wait = max(joins_after, first_node_work(start.relaxation))
    return StrategyPlan(build, wait, gap_penalty=_MOMENT_HANDICAP)


def milp_rounds(start: LpStart, joins_after: float, is_exact: bool = True) -> StrategyPlan:
    """Small integers in products are spelled in binary digits from the start."""

    def build() -> MilpRounds | None:
        search, problem = start.search, with_binary_products(start.search.problem)
        if problem is None or problem is search.problem:
            return MilpRounds(search, start.relaxation)
        search = search.restated(problem)
        relaxation = lp_root(search, passes=1)
        return None if relaxation is None else MilpRounds(search, relaxation)

    trial = min(_LONGEST_MILP_TRIAL, _MILP_TRIAL_PER_VARIABLE * start.search.problem.variable_count)
    if is_exact:
        return StrategyPlan(build, joins_after, trial)
    return StrategyPlan(build, joins_after, trial, _INEXACT_HANDICAP, _INEXACT_LEAVES)
