"""A crew on the user's executor, whose workers may be slow to start, fail or vanish.

The search goes on alone until a worker has answered a greeting: at first, and after each loss.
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

#: The executor is given up after this many setbacks with no finished task between them.
_MOST_SETBACKS = 4
#: A task counts as lost once it has been out for this many seconds, and for this multiple of the
#: time that the solve had run before. So a cluster that has no workers left cannot hold it up.
_PATIENCE, _PATIENCE_FACTOR = 30.0, 2.0
#: The tasks that are out for each worker. Those that wait hide the time that a result travels.
TASKS_PER_WORKER = 1.5
#: A cluster may grow or shrink, so its workers are counted again after this many seconds.
_RECOUNT_SECONDS = 2.0


class ExecutorPool:
    """It leaves the executor running. The results get a note if tasks were lost."""

    least_node_work = 0.0

    def __init__(self, executor: Executor, progress: Progress) -> None:
        self._executor, self.budget, self._note = executor, progress.budget, progress.note
        self.size = self.window = 1
        #: The number of setbacks so far. All tasks that are out at one of them share it.
        self.epoch = 0
        self._greetings: list[Future] = []
        self._calls: list[Calls] = []
        self._is_answered, self._setbacks, self._counted_at = False, 0, 0.0

    def is_ready(self) -> bool:
        if self._is_answered and self.budget.elapsed > self._counted_at + _RECOUNT_SECONDS:
            self._count_workers()
        if self._is_answered or self._setbacks >= _MOST_SETBACKS:
            return self._is_answered
        if not self._greetings:
            self._count_workers()
            calls = [partial(_greet, __version__, uuid.uuid4().hex) for _ in range(self.size)]
            self._greetings = [submitted(self._executor, call) for call in calls]
            return False
        causes = [failure(greeting) for greeting in self._greetings if greeting.done()]
        if None in causes:
            self._is_answered = True
            self._count_workers()
        elif len(causes) == len(self._greetings):
            self.record(self.epoch, causes[0])
        return self._is_answered

    def line(self, job: Job) -> "_ExecutorChannel":
        self._calls.append(Calls(partial(_work, job), self._executor))
        return _ExecutorChannel(self._calls[-1], self)

    def close(self) -> None:
        self._drop_greetings()
        for calls in self._calls:
            calls.cancel()

    def _drop_greetings(self) -> None:
        for greeting in self._greetings:
            greeting.cancel()
        self._greetings = []

    def record(self, epoch: int, cause: BaseException | None) -> None:
        """Take note of how a call ended that was sent in this epoch: well, or for this cause."""
        if cause is None and self._setbacks < _MOST_SETBACKS:
            self._setbacks = 0
        if cause is None or epoch != self.epoch or self.budget.expired:
            return
        self._drop_greetings()
        self.epoch, self._setbacks, self._is_answered = epoch + 1, self._setbacks + 1, False
        if self._setbacks == _MOST_SETBACKS:
            self._note(f"The executor keeps failing ({cause!r}). The search went on without it.")
        elif epoch == 0:
            self._note(f"A task failed on the executor ({cause!r}). No part of the search is lost.")

    def _count_workers(self) -> None:
        self.size = worker_count(self._executor, expects_more=False)
        self._counted_at = self.budget.elapsed
        self.window = round(TASKS_PER_WORKER * self.size)


class _ExecutorChannel:
    def __init__(self, calls: Calls, workers: ExecutorPool) -> None:
        self._workers, self._calls = workers, calls
        #: By the identity of each task that is out: the epoch, and the time when it is overdue.
        self._out: dict[int, tuple[int, float]] = {}
        self._sent = 0

    def send(self, task: Any) -> None:
        workers, now = self._workers, self._workers.budget.elapsed
        self._out[id(task)] = workers.epoch, now + max(_PATIENCE, _PATIENCE_FACTOR * now)
        self._calls.send(task, with_function=self._sent < workers.size)
        self._sent += 1

    def receive(self, seconds: float) -> tuple[Any, Any] | None:
        if (finished := self._calls.next_finished(seconds)) is None:
            return self._overdue()
        task, future = finished
        if isinstance(cause := failure(future), LostPointError):
            raise cause
        self._workers.record(self._out.pop(id(task))[0], cause)
        return task, future.result() if cause is None else None

    def close(self) -> None:
        self._calls.cancel()

    def _overdue(self) -> tuple[Any, None] | None:
        for future, task in self._calls.pending.items():
            if self._workers.budget.elapsed > self._out[id(task)][1] and not future.done():
                self._calls.forget(future)
                self._workers.record(self._out.pop(id(task))[0], TimeoutError("no answer"))
                return task, None
        return None


def _greet(version: str, _unique: str) -> None:
    """In a worker: load the search. Dask would merge calls that have the same arguments."""
    if version != __version__:
        raise RuntimeError(f"a worker has pyomo-polycuts {__version__}, and not {version}")
    import_module("pyomo_polycuts.search.schedule")


def _work(job: Job, task: Any) -> Any:
    """In a worker, which nobody can tell to stop. It shares its machine with others."""
    with limited_threads(1):
        return job(task, Event())
