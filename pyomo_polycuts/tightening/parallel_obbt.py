"""A pass of OBBT on several threads, each with a copy of the LP."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.backends.lp import LinearProgram
from pyomo_polycuts.budget import Budget

#: Narrows an LP's box at the marked ends. It returns whether the LP may be feasible, and whether
#: the result is rigorous.
ObbtPass = Callable[[LinearProgram, Mask, Floats, Budget, float], tuple[bool, bool]]
#: With fewer rows, the Python around a solve takes longer than the solve, and holds the GIL.
_FEWEST_ROWS = 300
#: A copy's first solve is its slowest, so each gets at least this many columns.
_FEWEST_COLUMNS = 4


def in_parallel(
    obbt: ObbtPass, lp: LinearProgram, pending: Mask, ranks: Floats, budget: Budget, work: float
) -> tuple[bool, bool]:
    """Run ``obbt`` on each thread, with the columns assigned round-robin in order of rank."""
    columns = np.flatnonzero(pending.any(axis=0))
    count = min(budget.threads, len(columns) // _FEWEST_COLUMNS)
    if count < 2 or len(lp.rows) < _FEWEST_ROWS:
        return obbt(lp, pending, ranks, budget, work)
    thread_of = np.full(len(ranks), -1)
    thread_of[columns[np.argsort(-ranks[columns], kind="stable")]] = np.arange(len(columns)) % count
    copies = [LinearProgram(lp.cost, lp.rows, lp.box) for _ in range(count - 1)]
    for copy in copies:
        copy.start_from(lp)

    def run(thread: int, program: LinearProgram) -> tuple[bool, bool]:
        return obbt(program, pending & (thread_of == thread), ranks, budget, work / count)

    with ThreadPoolExecutor(len(copies)) as pool:
        others = pool.map(run, range(1, count), copies)
        outcomes = [run(0, lp), *others]
    for copy in copies:
        lp.set_box(lp.box & copy.box)
    is_feasible, is_rigorous = map(all, zip(*outcomes, strict=True))
    return is_feasible, is_rigorous
