"""Many calls of one large function on any executor, with recovery from the death of a worker.

An executor cannot send data to each worker once. So a call is first sent without the function. A
worker that lacks it returns None. The call is then sent again with it, and the worker caches it.
"""

import os
import pickle
import threading
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from pyomo_polycuts.budget import Budget

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: In a worker, the functions of the latest runs.
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {}
#: A solve has up to three: for its heuristics, and for each of two trees.
_KEPT_FUNCTIONS = 3
#: The threads of a worker share those functions, and the thread limits that a call may set.
_FUNCTIONS_LOCK, _CALL_LOCK = threading.Lock(), threading.Lock()
#: While waiting for workers, the budget is checked this often.
_POLL_SECONDS = 0.1


def as_finished(
    function: Callable[[Any], Any], items: Iterable[Any], executor: Executor
) -> Iterator[tuple[Any, Future]]:
    """Each item with the finished future of ``function(item)``, which must not return None.

    Only a few items per worker are submitted ahead. When a pool breaks, each call that it held is
    repeated alone, so that only a call that kills its worker fails.
    """
    calls, window = Calls(partial(_call_with_lock, function), executor), 2 * worker_count(executor)
    waiting, retries = iter(items), deque[Any]()
    try:
        while True:
            is_retry = bool(retries) and not calls.pending
            if is_retry:
                calls.send(retries.popleft(), with_function=True)
            elif not retries:
                for _, item in zip(range(window - len(calls.pending)), waiting, strict=False):
                    calls.send(item, with_function=False)
            if not calls.pending:
                return
            while (finished := calls.next_finished()) is None:
                pass
            item, future = finished
            if not is_retry and isinstance(failure(future), BrokenExecutor):
                retries.append(item)
            else:
                yield item, future
    finally:
        calls.cancel()


def gathered(
    task: Callable[[_Item, Budget], _Result],
    items: Sequence[_Item],
    executor: Executor | None,
    budget: Budget,
) -> list[_Result]:
    """The task's results in the order of the items. It must return at once if the time is up.

    A call that fails on the executor, or is not done in time, runs here.
    """
    if executor is None:
        return [task(item, budget) for item in items]
    calls = [partial(_call_with_budget, task, item, budget.remaining) for item in items]
    futures = [submitted(executor, call) for call in calls]
    try:
        while not budget.expired and not all(future.done() for future in futures):
            wait(futures, _POLL_SECONDS)
    finally:
        for future in futures:
            future.cancel()
    results = []
    for future, item in zip(futures, items, strict=True):
        if future.done() and failure(future) is None:
            results.append(future.result())
            continue
        if not budget.expired:
            cause = "cancelled" if future.cancelled() else repr(future.exception())
            warnings.warn(f"A solve failed on the executor ({cause}). It runs here.", stacklevel=1)
        results.append(task(item, budget))
    return results


def _call_with_budget(
    task: Callable[[_Item, Budget], _Result], item: _Item, seconds: float
) -> _Result:
    """What a worker runs."""
    return task(item, Budget(seconds))


def submitted(executor: Executor, call: Callable[[], Any]) -> Future:
    """The call's future, which has failed if the executor is broken or shut down.

    The call takes no arguments, since Dask would search them for tasks. A partial hides them.
    """
    try:
        return executor.submit(call)
    except Exception as error:
        failed = Future[Any]()
        failed.set_exception(error)
        return failed


class Calls:
    """The pending calls of one function on an executor. The function must not return None."""

    def __init__(self, function: Callable[[Any], Any], executor: Executor) -> None:
        self._key, self._pickled = uuid.uuid4().hex, pickle.dumps(function)
        self._executor = executor
        self._finished = SimpleQueue[Future]()
        self.pending: dict[Future, Any] = {}

    def send(self, item: Any, with_function: bool) -> None:
        call = partial(_call, self._key, self._pickled if with_function else None, item)
        future = submitted(self._executor, call)
        self.pending[future] = item
        future.add_done_callback(self._finished.put)

    def next_finished(self, seconds: float | None = None) -> tuple[Any, Future] | None:
        """An item and its future, which has a result or has failed; None if there is none yet.

        A call that did not find the function in its worker is sent again.
        """
        try:
            future = self._finished.get(timeout=seconds)
        except Empty:
            return None
        if future not in self.pending:
            return None
        item = self.pending.pop(future)
        if failure(future) is None and future.result() is None:
            self.send(item, with_function=True)
            return None
        return item, future

    def forget(self, future: Future) -> None:
        """Give up one call. It will not be among the finished ones."""
        del self.pending[future]
        future.cancel()

    def cancel(self) -> None:
        """Calls that have started may go on, but nobody waits for them."""
        for future in self.pending:
            future.cancel()


def failure(future: Future) -> BaseException | None:
    """Why a finished future has no result."""
    return CancelledError() if future.cancelled() else future.exception()


def _call(key: str, pickled: bytes | None, item: Any) -> Any:
    """In a worker: the function's result, or None if the function has yet to arrive."""
    with _FUNCTIONS_LOCK:
        if key not in _FUNCTIONS:
            if pickled is None:
                return None
            if len(_FUNCTIONS) == _KEPT_FUNCTIONS:
                del _FUNCTIONS[next(iter(_FUNCTIONS))]
            _FUNCTIONS[key] = pickle.loads(pickled)
        function = _FUNCTIONS[key]
    return function(item)


def _call_with_lock(function: Callable[[Any], Any], item: Any) -> Any:
    with _CALL_LOCK:
        return function(item)


def worker_count(executor: Executor, expects_more: bool = True) -> int:
    """The number of workers. An unknown kind of executor is assumed to have one for each core.

    With ``expects_more``, for a caller that counts only once, a Dask cluster counts as at least
    that large too, since workers may still join.
    """
    cores = os.cpu_count() or 1
    if client := getattr(executor, "_client", None):
        with suppress(Exception):  # a closed client, which shows when a call is submitted
            return max(sum(client.nthreads().values()), cores if expects_more else 1)
    return getattr(executor, "_max_workers", cores)
