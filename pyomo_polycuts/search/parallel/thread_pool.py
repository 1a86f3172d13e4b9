"""A worker pool of this process's own threads."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any
from weakref import WeakSet

from pyomo_polycuts.backends.blas_threads import limited_threads
from pyomo_polycuts.search.parallel.protocol import Job


class ThreadPool:
    """A thread is never lost, so an error in a task is raised as it would be without threads."""

    shares_memory = True
    #: A cheaper node is mostly Python code, which holds the GIL.
    least_node_work = 4.0

    def __init__(self, count: int) -> None:
        self.size = self.max_pending = count
        self._pool = ThreadPoolExecutor(count, "polycuts")
        self._channels, self._limits = WeakSet[_ThreadChannel](), ExitStack()
        # The cores go to the tasks. BLAS's threads would spin on them between its calls.
        self._limits.enter_context(limited_threads(1))

    def is_ready(self) -> bool:
        return True

    def channel(self, job: Job) -> "_ThreadChannel":
        self._channels.add(channel := _ThreadChannel(job, self._pool))
        return channel

    def close(self) -> None:
        with self._limits:
            for channel in self._channels:
                channel.close()
            self._pool.shutdown(cancel_futures=True)


class _ThreadChannel:
    def __init__(self, job: Job, pool: ThreadPoolExecutor) -> None:
        self._job, self._pool, self._stop = job, pool, Event()
        self._finished = SimpleQueue[tuple[Any, Future]]()

    def send(self, task: Any) -> None:
        future = self._pool.submit(self._job, task, self._stop)
        future.add_done_callback(lambda _: self._finished.put((task, future)))

    def receive(self, seconds: float) -> tuple[Any, Any] | None:
        try:
            task, future = self._finished.get(timeout=seconds)
        except Empty:
            return None
        return task, future.result()

    def close(self) -> None:
        self._stop.set()
