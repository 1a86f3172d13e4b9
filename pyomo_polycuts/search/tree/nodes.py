"""What the tree asks of a way of bounding nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.monomials import factor_arrays
from pyomo_polycuts.kernels.products import Products
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.kernels.tree.node_solver import NodeSolver
from pyomo_polycuts.kernels.tree.scores import ViolationScores
from pyomo_polycuts.kernels.tree.watch import Watch
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Cuts


@dataclass(frozen=True)
class PackedNodes:
    """Nodes that can go to another process: their records, and warm starts by handle."""

    records: Floats
    warm_starts: dict[int, Any]


class Nodes(Protocol):
    #: The most nodes that the tree solves before Python has control again.
    stretch: float
    watch: Watch

    def new_solver(self, synchronise: Callable[[], None]) -> NodeSolver:
        """One thread's solver. If it runs Python, it calls ``synchronise`` before and after."""

    def require(self, cuts: Cuts) -> None:
        """Take note of cuts that have joined the search's problem."""

    def packed(self, records: Floats) -> PackedNodes: ...

    def unpacked(self, nodes: PackedNodes) -> Floats:
        """The records, with handles of warm starts that are valid here."""


def violation_scores(relaxation: Relaxation) -> ViolationScores:
    monomials = Products(*factor_arrays(relaxation.lifting.table))
    sides = relaxation.link_rows.new_kernel(relaxation.problem.box)
    return ViolationScores(monomials, relaxation.lp.cost, RowStore(relaxation.constraints), sides)
