"""What the tree asks of a way of bounding nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.monomials import factor_arrays
from pyomo_polycuts.kernels.products import Products
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.kernels.tree.node import WARM_FIELD
from pyomo_polycuts.kernels.tree.node_solver import NodeSolver
from pyomo_polycuts.kernels.tree.scores import ViolationScores
from pyomo_polycuts.kernels.tree.watch import Watch
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Cuts


class Nodes(Protocol):
    #: The most nodes that the tree solves before Python has control again.
    stretch: float
    watch: Watch

    def new_solver(self, synchronise: Callable[[], None]) -> NodeSolver:
        """One thread's solver. If it runs Python, it calls ``synchronise`` before and after."""

    def require(self, cuts: Cuts) -> None:
        """Take note of cuts that have joined the search's problem."""

    def warm_start(self, handle: int) -> Any:
        """The warm start in a form that can be pickled, or None if it is no longer kept."""

    def keep_warm_start(self, warm: Any) -> int:
        """The handle here of a warm start from another tree."""


@dataclass(frozen=True)
class PackedNodes:
    """Nodes that can go to another process: their records, and warm starts by handle."""

    records: Floats
    warm_starts: dict[int, Any]

    @staticmethod
    def of(records: Floats, nodes: Nodes) -> "PackedNodes":
        handles = np.unique(records[:, WARM_FIELD]).astype(int).tolist()
        found = zip(handles, map(nodes.warm_start, handles), strict=True)
        return PackedNodes(records, {handle: warm for handle, warm in found if warm is not None})

    def records_for(self, nodes: Nodes) -> Floats:
        """The records, with the handles that their warm starts get from ``nodes``."""
        handles = {old: nodes.keep_warm_start(warm) for old, warm in self.warm_starts.items()}
        records = self.records.copy()
        records[:, WARM_FIELD] = [handles.get(int(old), -1) for old in records[:, WARM_FIELD]]
        return records


def violation_scores(relaxation: Relaxation) -> ViolationScores:
    monomials = Products(*factor_arrays(relaxation.lifting.table))
    sides = relaxation.link_rows.new_kernel(relaxation.problem.box)
    return ViolationScores(monomials, relaxation.cost, RowStore(relaxation.constraints), sides)
