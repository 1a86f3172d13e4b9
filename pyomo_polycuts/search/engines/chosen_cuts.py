"""The engine for a user who chooses the cuts, or asks for the root alone."""

from pyomo_polycuts.cuts.families import DEFAULT_FAMILIES
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.parallel.trees import tree_of_moments
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.tree.root import THOROUGH, Root


class ChosenCuts:
    """A thorough root, and then a tree in which every node runs the same cut families."""

    is_final = True

    def method(self, shape: Shape) -> str | None:
        return "branch-and-cut" if shape.node_limit == 1 or shape.options.cuts is not None else None

    def run(self, search: Search, shape: Shape) -> None:
        cuts = search.options.cuts
        search.run_initial_heuristics()
        Root(search, DEFAULT_FAMILIES if cuts is None else cuts, THOROUGH).run()
        search.progress.nodes = 1
        tree_of_moments(search, cuts or ()).run()
