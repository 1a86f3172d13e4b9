"""All engines, from the most special to the one that suits any problem."""

from collections.abc import Iterator

from pyomo_polycuts.budget import loading
from pyomo_polycuts.search.engines.first_tree import FirstTree
from pyomo_polycuts.search.engines.protocol import Engine, Solver
from pyomo_polycuts.search.shape import Shape


def suited_engines(shape: Shape, solve_part: Solver) -> Iterator[tuple[Engine, str]]:
    """The engines that suit a problem, with the names of their methods."""
    for engine in _engines(solve_part):
        if (method := engine.method(shape)) is not None:
            yield engine, method


def _engines(solve_part: Solver) -> Iterator[Engine]:
    """An easy solve ends with the first, and does not load the others."""
    yield FirstTree()
    with loading():
        from pyomo_polycuts.search.engines.chosen_cuts import ChosenCuts
        from pyomo_polycuts.search.engines.convex import Convex
        from pyomo_polycuts.search.engines.local_proof import LocalProof
        from pyomo_polycuts.search.engines.mixed_integer import MixedInteger
        from pyomo_polycuts.search.engines.moments import Moments
        from pyomo_polycuts.search.engines.parts import Parts
        from pyomo_polycuts.search.engines.phasors import Phasors
        from pyomo_polycuts.search.engines.spatial import Spatial
        from pyomo_polycuts.search.engines.tables import Tables
    yield from (
        Tables(),
        Parts(solve_part),
        Phasors(),
        LocalProof(),
        ChosenCuts(),
        Moments(),
        MixedInteger(),
        Convex(),
        Spatial(),
    )
