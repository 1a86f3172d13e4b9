"""The base of the node solvers that run in Python, since a node takes milliseconds or more."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.tree.node_solver import NodeSolver, PythonNodeSolver
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.watch import watch_of

#: Only the latest so many warm starts are kept.
_WARM_STARTS = 100


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A node's bound, and the part of its box that may hold points below the cutoff.

    ``scores`` has each variable's violation score: its share in the infeasibility of the
    relaxation's ``point``. ``warm`` is the warm start for the node's children.
    """

    bound: Bound
    box: Box
    point: Floats
    scores: Floats
    row_count: int
    warm: Any = None


class PythonNodes(ABC):
    """Implements ``Nodes``. A subclass adds its work to the search's progress itself."""

    stretch = 1.0

    def __init__(self, search: Search) -> None:
        self._search, self.watch = search, watch_of(search.problem)
        self._warm_starts: dict[int, Any] = {}
        self._handles = itertools.count()

    @abstractmethod
    def evaluate(self, box: Box, warm: Any) -> Evaluation: ...

    def new_solver(self, synchronise: Callable[[], None]) -> NodeSolver:
        def call(solver: NodeSolver, domain: Domain, warm: int) -> None:
            synchronise()
            # The tree's kernel turns NumPy's warnings off when it runs as Python.
            with np.errstate(**settings):
                found = self.evaluate(box_of(domain), self.warm_start(warm))
            np.asarray(domain.lower)[:], np.asarray(domain.upper)[:] = (
                found.box.lower,
                found.box.upper,
            )
            np.asarray(solver.point)[:], np.asarray(solver.scores)[:] = found.point, found.scores
            solver.bound, solver.row_count = found.bound.value, found.row_count
            solver.rigorous, solver.warm = (
                solver.rigorous and found.bound.rigorous,
                self.keep_warm_start(found.warm),
            )
            synchronise()

        settings: Any = np.geterr()
        return PythonNodeSolver(self._search.problem.variable_count, call)

    def require(self, cuts: Cuts) -> None:  # noqa: B027
        """Each node builds its relaxation from the search's problem, which has them."""

    def warm_start(self, handle: int) -> Any:
        return self._warm_starts.get(handle)

    def keep_warm_start(self, warm: Any) -> int:
        if warm is None:
            return -1
        if len(self._warm_starts) == _WARM_STARTS:
            del self._warm_starts[next(iter(self._warm_starts))]
        handle = next(self._handles)
        self._warm_starts[handle] = warm
        return handle
