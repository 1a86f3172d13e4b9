"""Setting up the compiled solver of nodes that are bounded by one sparse LP."""

from collections.abc import Callable

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.cuts.outer_approximation import OuterApproximation
from pyomo_polycuts.kernels.cuts.given_rows import GivenRows
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.kernels.tree.lp_node_solver import LpNodeSolver
from pyomo_polycuts.kernels.tree.warm_starts import WarmStarts
from pyomo_polycuts.relaxation.linear.mccormick import McCormick
from pyomo_polycuts.relaxation.linear.node_lp import NodeLps
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.linear.rlt import open_square_rows
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.nodes import violation_scores
from pyomo_polycuts.search.tree.watch import watch_of
from pyomo_polycuts.search.tree.written import forms_of

#: The bytes of the bases and cuts that nodes hand down to their children.
WARM_START_MEMORY = 100e6
#: RLT rows are dense, so they must cut deep to join an LP. The root's cuts need less.
_RLT_VIOLATION, _ROOT_CUT_VIOLATION = 1e-4, 1e-6


class LpNodes:
    """Implements ``Nodes`` on the root's columns."""

    stretch = np.inf

    def __init__(self, search: Search, relaxation: Relaxation) -> None:
        self._relaxation, self._budget = relaxation, search.progress.budget
        self._lps = NodeLps(relaxation, forms_of(search, relaxation))
        self._tangents = OuterApproximation(relaxation)
        search.rely_on(self._tangents.rigorous)
        self.watch = watch_of(search.problem, relaxation)
        self._warm_starts = WarmStarts(WARM_START_MEMORY)
        self._required, self._separators = Rows.none(len(relaxation.lifting)), list[GivenRows]()
        self._first_cuts: list[int] = []

    def use_root_cuts(self, pool: tuple[Rows, Floats] | None = None) -> "LpNodes":
        """Make the root's cuts and the RLT rows the pool, and start with those that bind.

        A worker gets the caller's ``pool``, since warm starts refer to its rows by number.
        """
        self.pool = pool or _pool(self._relaxation, self._lps.rows)
        self._lps.set_pool(*self.pool)
        root, first = self._relaxation.lp, len(self._relaxation.constraints)
        cuts = root.rows[np.arange(first, len(root.rows))]
        binding = cuts.fingerprints[root.solve(self._budget).multipliers[first:] != 0]
        self._first_cuts = np.flatnonzero(np.isin(self.pool[0].fingerprints, binding)).tolist()
        return self

    def use_tangents_at(self, point: Floats | None) -> "LpNodes":
        """Start with the tangents at a point of the problem, and those that bound open squares.

        At the optimum of a convex problem, they close the gap at once.
        """
        relaxation = self._relaxation
        parts = [open_square_rows(relaxation.lifting, relaxation.columns)]
        if point is not None:
            columns = relaxation.lifted(relaxation.problem.box.clip(point))
            parts += filter(None, [self._tangents.at(columns, -np.inf)])
        rows = Rows.stack(parts[::-1]).cleaned(relaxation.columns)
        self._lps.set_pool(rows, np.full(len(rows), _ROOT_CUT_VIOLATION))
        self._first_cuts = list(range(len(rows)))
        return self

    def new_solver(self, synchronise: Callable[[], None]) -> LpNodeSolver:
        lp = self._lps.new_lp(self._budget, self._tangents.new_chain())
        lp.add_from_pool(self._first_cuts)
        self._separators.append(required := GivenRows(RowStore(self._required)))
        lp.separator.append(required)
        return LpNodeSolver(lp, violation_scores(self._relaxation), self._warm_starts, self.watch)

    def require(self, cuts: Cuts) -> None:
        rows = self._relaxation.linearize(*cuts)[0].cleaned(self._relaxation.columns)
        self._required = Rows.stack([self._required, rows])
        for separator in self._separators:
            separator.set_rows(RowStore(self._required))

    def warm_start(self, handle: int) -> bytes | None:
        return self._warm_starts.entry(handle)

    def keep_warm_start(self, warm: bytes) -> int:
        return self._warm_starts.add_entry(warm)


def _pool(relaxation: Relaxation, fixed: Rows) -> tuple[Rows, Floats]:
    """The RLT rows and the root's cuts, each once, and their thresholds.

    Those that every node's LP has in a stronger form are left out.
    """
    root, rlt, every = (
        relaxation.lp,
        relaxation.product_rows,
        np.ones(len(relaxation.lifting), bool),
    )
    rows = Rows.stack([rlt, root.rows[np.arange(len(relaxation.constraints), len(root.rows))]])
    thresholds = np.where(np.arange(len(rows)) < len(rlt), _RLT_VIOLATION, _ROOT_CUT_VIOLATION)
    moving = [
        McCormick.of(relaxation.lifting.factors, every, every).rows(root.box),
        fixed[np.arange(len(relaxation.constraints), len(fixed))],
    ]
    keys = rows.fingerprints
    kept = np.sort(np.unique([keys, rows.sides.lower], axis=1, return_index=True)[1])
    kept = kept[~np.isin(keys[kept], Rows.stack(moving).cleaned(root.box).fingerprints)]
    return rows[kept], thresholds[kept]
