"""Choosing the worker pool from a solve's options."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager

from pyomo_polycuts.search.parallel.executor_pool import ExecutorPool
from pyomo_polycuts.search.parallel.protocol import WorkerPool
from pyomo_polycuts.search.parallel.thread_pool import ThreadPool
from pyomo_polycuts.search.progress import Progress


@contextmanager
def worker_pool(progress: Progress, executor: Executor | None) -> Iterator[WorkerPool | None]:
    """The executor's workers, else the budget's threads. A solve of the root alone gets none."""
    threads = progress.budget.threads
    if progress.node_limit == 1 or (executor is None and threads == 1):
        yield None
        return
    workers: WorkerPool = (
        ThreadPool(threads) if executor is None else ExecutorPool(executor, progress)
    )
    with closing(workers):
        yield workers
