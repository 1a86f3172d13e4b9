"""A HiGHS MILP solve that goes on while its caller does other work."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.backends.milp import MilpLimits, MilpSolution
from pyomo_polycuts.backends.milp_run import MilpRun
from pyomo_polycuts.budget import Budget

#: HiGHS may be this many steps ahead. That covers a turn of the heuristics or a slow node, and
#: yet a run that is seldom asked for a step takes little of a core.
_LEAD = 16


def milp_run(milp: Milp, budget: Budget, limits: MilpLimits) -> MilpRun:
    """A run that works ahead if the budget has a thread for that."""
    return (MilpAhead if budget.threads > 1 else MilpRun)(milp, budget, limits)


class _State(NamedTuple):
    bound: float
    nodes: int
    work: float
    points: list[Floats]
    solution: MilpSolution | None


class MilpAhead(MilpRun):
    """Shows the latest state of another run, whose steps are taken in the background.

    Only ``work`` grows a step at a time, so that the caller pays for HiGHS as it would otherwise.
    """

    def __init__(self, milp: Milp, budget: Budget, limits: MilpLimits) -> None:
        self._run, self._pacer = MilpRun(milp, budget, limits), ThreadPoolExecutor(1)
        self._steps, self._has_stopped = deque[Future[_State]](), False
        self._latest = self._state()
        self.bound, self.nodes, self.work, self.points, self.solution = self._latest

    def advance(self, work: float) -> None:
        while len(self._steps) <= _LEAD:
            self._steps.append(self._pacer.submit(self._step, work))
        self.work = self._steps.popleft().result().work
        self.bound, self.nodes, _, self.points, self.solution = self._latest

    def offer(self, point: Floats) -> None:
        self._run.offer(point)

    def close(self) -> None:
        self._has_stopped = True
        self._run.close()
        self._pacer.shutdown(cancel_futures=True)

    def _step(self, work: float) -> _State:
        if self._run.solution is None and not self._has_stopped:
            try:
                self._run.advance(work)
            except BaseException:
                self._has_stopped = True
                raise
            self._latest = self._state()
        return self._latest

    def _state(self) -> _State:
        run = self._run
        return _State(run.bound, run.nodes, run.work, list(run.points), run.solution)
