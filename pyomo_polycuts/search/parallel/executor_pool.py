"""A worker pool on the user's executor, whose workers may be slow to start, fail or vanish.

The search runs in the calling process until a worker answers a ping: at the start, and after each
failure.
"""

import uuid
from concurrent.futures import Executor, Future
from functools import partial
from importlib import import_module
from threading import Event
from typing import Any

from pyomo_polycuts.algebra.known_point import LostPointError
from pyomo_polycuts.backends.blas_threads import limited_threads
from pyomo_polycuts.remote_calls import Calls, failure, submitted, worker_count
from pyomo_polycuts.search.parallel.protocol import Job
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.version import __version__

#: The executor is no longer used after this many failures with no finished task between them.
_MAX_FAILURES = 4
#: A task counts as lost once it has been pending for this many seconds, and for this multiple of
#: the time that the solve had run before. So a cluster without workers cannot block the solve.
_TIMEOUT_SECONDS, _TIMEOUT_FACTOR = 30.0, 2.0
#: Pending tasks for each worker. Queued tasks keep a worker busy while its result is in transit.
TASKS_PER_WORKER = 1.5
#: A cluster may grow or shrink, so its workers are counted again after this many seconds.
_RECOUNT_SECONDS = 2.0


class ExecutorPool:
    """It leaves the executor running. The results get a note if tasks were lost."""

    shares_memory, least_node_work = False, 0.0

    def __init__(self, executor: Executor, progress: Progress) -> None:
        self._executor, self.budget, self._note = executor, progress.budget, progress.note
        self.size = self.max_pending = 1
        #: The number of failures so far. Tasks that were sent in the same epoch count as one
        #: failure.
        self.epoch = 0
        self._pings: list[Future] = []
        self._calls: list[Calls] = []
        self._is_answered, self._failures, self._counted_at = False, 0, 0.0

    def is_ready(self) -> bool:
        if self._is_answered and self.budget.elapsed > self._counted_at + _RECOUNT_SECONDS:
            self._count_workers()
        if self._is_answered or self._failures >= _MAX_FAILURES:
            return self._is_answered
        if not self._pings:
            self._count_workers()
            calls = [partial(_ping, __version__, uuid.uuid4().hex) for _ in range(self.size)]
            self._pings = [submitted(self._executor, call) for call in calls]
            return False
        causes = [failure(ping) for ping in self._pings if ping.done()]
        if None in causes:
            self._is_answered = True
            self._count_workers()
        elif len(causes) == len(self._pings):
            self.record(self.epoch, causes[0])
        return self._is_answered

    def channel(self, job: Job) -> "_ExecutorChannel":
        self._calls.append(Calls(partial(_run_task, job), self._executor))
        return _ExecutorChannel(self._calls[-1], self)

    def close(self) -> None:
        self._cancel_pings()
        for calls in self._calls:
            calls.cancel()

    def _cancel_pings(self) -> None:
        for ping in self._pings:
            ping.cancel()
        self._pings = []

    def record(self, epoch: int, cause: BaseException | None) -> None:
        """Record how a call that was sent in this epoch ended. ``cause`` is None for success."""
        if cause is None and self._failures < _MAX_FAILURES:
            self._failures = 0
        if cause is None or epoch != self.epoch or self.budget.expired:
            return
        self._cancel_pings()
        self.epoch, self._failures, self._is_answered = epoch + 1, self._failures + 1, False
        if self._failures == _MAX_FAILURES:
            self._note(f"The executor keeps failing ({cause!r}). The search went on without it.")
        elif epoch == 0:
            self._note(f"A task failed on the executor ({cause!r}). No part of the search is lost.")

    def _count_workers(self) -> None:
        self.size = worker_count(self._executor, expects_more=False)
        self._counted_at = self.budget.elapsed
        self.max_pending = round(TASKS_PER_WORKER * self.size)


class _ExecutorChannel:
    def __init__(self, calls: Calls, workers: ExecutorPool) -> None:
        self._workers, self._calls = workers, calls
        #: By the identity of each pending task: its epoch, and the time when it is overdue.
        self._pending: dict[int, tuple[int, float]] = {}
        self._sent = 0

    def send(self, task: Any) -> None:
        workers, now = self._workers, self._workers.budget.elapsed
        self._pending[id(task)] = workers.epoch, now + max(_TIMEOUT_SECONDS, _TIMEOUT_FACTOR * now)
        self._calls.send(task, with_function=self._sent < workers.size)
        self._sent += 1

    def receive(self, seconds: float) -> tuple[Any, Any] | None:
        if (finished := self._calls.next_finished(seconds)) is None:
            return self._overdue()
        task, future = finished
        if isinstance(cause := failure(future), LostPointError):
            raise cause
        self._workers.record(self._pending.pop(id(task))[0], cause)
        return task, future.result() if cause is None else None

    def close(self) -> None:
        self._calls.cancel()

    def _overdue(self) -> tuple[Any, None] | None:
        for future, task in self._calls.pending.items():
            if self._workers.budget.elapsed > self._pending[id(task)][1] and not future.done():
                self._calls.forget(future)
                self._workers.record(self._pending.pop(id(task))[0], TimeoutError("no answer"))
                return task, None
        return None


def _ping(version: str, _unique: str) -> None:
    """In a worker: import the search. ``_unique`` keeps Dask from merging identical calls."""
    if version != __version__:
        raise RuntimeError(f"a worker has pyomo-polycuts {__version__}, and not {version}")
    import_module("pyomo_polycuts.search.schedule")


def _run_task(job: Job, task: Any) -> Any:
    """In a worker: run a task, which cannot be stopped, on one BLAS thread as cores are shared."""
    with limited_threads(1):
        return job(task, Event())
