"""The debugging aid's checks inside the compiled loop. See ``debugging.py``."""

from typing import Any

import numpy as np
from cython import bint, cclass, cfunc, double, exceptval, final, longlong, nogil, with_gil

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class Watch:
    """Calls the Python ``checks`` for the nodes whose domains hold the known point.

    A step calls ``enter`` with its domain, and its checks only if that returned true.
    """

    checks: Any
    point: double[::1]
    is_on: bint

    def __init__(self, point: np.ndarray | None, checks: Any) -> None:
        self.is_on, self.checks = point is not None, checks
        self.point = np.array([] if point is None else point, float)

    @cfunc
    @nogil
    @exceptval(check=False)
    def enter(self, domain: Domain) -> bint:
        if not self.is_on:
            return False
        for j in range(domain.size):  # noqa: SIM110, since a generator needs the GIL
            if not domain.lower[j] <= self.point[j] <= domain.upper[j]:
                return False
        return True

    @cfunc
    @with_gil
    @exceptval(-1)
    def check_domain(self, step: str, domain: Domain, is_kept: bint, cutoff: double) -> bint:
        self.checks.domains(step, [domain] if is_kept else [], cutoff)
        return True

    @cfunc
    @with_gil
    @exceptval(-1)
    def check_children(self, first: Domain, second: Domain) -> bint:
        self.checks.domains("Branching", [first, second], INFINITY)
        return True

    @cfunc
    @with_gil
    @exceptval(-1)
    def check_bound(self, step: str, bound: double) -> bint:
        self.checks.bound(step, bound)
        return True

    @cfunc
    @with_gil
    @exceptval(-1)
    def check_rows(self, step: str, rows: RowStore, first: longlong, last: longlong) -> bint:
        self.checks.rows(step, rows, first, last)
        return True
