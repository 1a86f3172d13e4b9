"""The checks of the debugging aid, as the compiled tree calls them."""

import numpy as np

from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import rows_of
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.kernels.tree.watch import Watch
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation


def watch_of(problem: Problem, relaxation: Relaxation | None = None) -> Watch:
    """``relaxation`` gives the columns of the rows that will be checked, if there are any."""
    return Watch(problem.known.point, _Checks(problem, relaxation))


class _Checks:
    """Each is called only for a step whose domain held the known point."""

    def __init__(self, problem: Problem, relaxation: Relaxation | None) -> None:
        self._known, self._everything = problem.known, Box.full(problem.variable_count)
        self._relaxation = relaxation

    def domains(self, step: str, after: list[Domain], cutoff: float) -> None:
        self._known.check_boxes(step, self._everything, [box_of(d) for d in after], cutoff)

    def bound(self, step: str, bound: float) -> None:
        self._known.check_bound(step, self._everything, bound)

    def rows(self, step: str, store: RowStore, first: int, last: int) -> None:
        assert self._relaxation is not None
        rows = rows_of(store, len(self._relaxation.lifting))[np.arange(first, last)]
        self._relaxation.check_rows(step, rows)
