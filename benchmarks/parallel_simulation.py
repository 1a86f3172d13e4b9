"""A simulation, on one core, of the solver on many workers.

The real search runs, and decides as it would with that many workers. Each task is done at once,
in this process, and its CPU time is recorded. It then counts as running for that long on the first
free worker of a simulated clock, and its result is held back until then. The search's own CPU time
advances the same clock. Tasks and results are pickled, and each worker sets itself up.

Left out: the start of the workers, their competition for memory, and the network's bandwidth.

    python benchmarks/parallel_simulation.py boxqp FOLDER --only spar125 --workers 2 8 64
"""

import heapq
import itertools
import pickle
import time
from contextlib import nullcontext
from threading import Event
from unittest.mock import patch

from instances import argument_parser, chosen_instances
from pyomo.contrib.solver.common.factory import SolverFactory

import pyomo_polycuts
from pyomo_polycuts.plugins.solver import run
from pyomo_polycuts.search.parallel.executor_pool import TASKS_PER_WORKER


class SimulatedPool:
    """``now`` is the simulated time: the search's own CPU time, and its waits for workers."""

    shares_memory, least_node_work = False, 0.0

    def __init__(self, size: int, latency: float) -> None:
        self.size, self.max_pending, self.latency = size, round(TASKS_PER_WORKER * size), latency
        self.free_at = [0.0] * size
        self.task_seconds: list[float] = []
        self.waited, self._start = 0.0, time.process_time()

    @property
    def own_seconds(self) -> float:
        return time.process_time() - self._start - sum(self.task_seconds)

    @property
    def now(self) -> float:
        return self.own_seconds + self.waited

    def is_ready(self) -> bool:
        return True

    def channel(self, job) -> "SimulatedChannel":
        return SimulatedChannel(job, self)


class SimulatedChannel:
    def __init__(self, job, workers: SimulatedPool) -> None:
        self._workers, self._pickled_job, self._jobs = workers, pickle.dumps(job), {}
        self._results, self._numbers = [], itertools.count()

    def send(self, task) -> None:
        workers, pickled = self._workers, pickle.dumps(task)
        arrival = workers.now + workers.latency
        worker = min(range(workers.size), key=lambda k: max(arrival, workers.free_at[k]))
        start = time.process_time()
        if worker not in self._jobs:
            self._jobs[worker] = pickle.loads(self._pickled_job)
        result = pickle.dumps(self._jobs[worker](pickle.loads(pickled), Event()))
        workers.task_seconds.append(time.process_time() - start)
        workers.free_at[worker] = max(arrival, workers.free_at[worker]) + workers.task_seconds[-1]
        return_time = workers.free_at[worker] + workers.latency
        heapq.heappush(self._results, (return_time, next(self._numbers), task, result))

    def receive(self, seconds: float):
        wait = max(0.0, self._results[0][0] - self._workers.now)
        self._workers.waited += min(wait, seconds)
        if wait > seconds:
            return None
        _, _, task, result = heapq.heappop(self._results)
        return task, pickle.loads(result)

    def close(self) -> None:
        self._results.clear()


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(seconds=600)
    parser.add_argument("--workers", nargs="+", type=int, default=[8, 64])
    parser.add_argument("--latency", type=float, default=0.005, help="seconds each way")
    args = parser.parse_args()
    instances = chosen_instances(args)
    solver = SolverFactory("polycuts", time_limit=args.seconds, load_solutions=False)
    solver.solve(pyomo_polycuts.read_model(instances[0].path), time_limit=2)  # loads libraries
    print("Simulation. 'search' is the calling process's CPU time, and 'tasks' the workers'.")
    for instance in instances:
        model, alone = pyomo_polycuts.read_model(instance.path), 0.0
        for size in (1, *args.workers):
            workers = SimulatedPool(size, args.latency)
            with patch.object(
                run, "worker_pool", return_value=nullcontext(workers if size > 1 else None)
            ):
                results = solver.solve(model)
            seconds, alone = workers.now, alone or workers.now
            if not instance.admits(results.objective_bound, int(model.objective.sense)):
                raise SystemExit(f"{instance.path.name}: the bound passes a known point")
            print(
                f"{instance.path.name:20} {size:3} workers {seconds:6.2f} s {alone / seconds:5.2f}x"
                f"  search {workers.own_seconds:5.2f} s  {len(workers.task_seconds):4} tasks "
                f"{sum(workers.task_seconds):6.2f} s {results.extra_info.nodes:6} nodes  "
                f"{results.solution_status.name}",
                flush=True,
            )


if __name__ == "__main__":
    main()
