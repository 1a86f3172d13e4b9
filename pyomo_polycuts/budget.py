"""The clock that every long-running step consults."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The seconds that this process has spent loading libraries in the middle of its work.
_loading_seconds = 0.0
#: Whether this thread runs a worker's task. If it loads a library, the clock is not stopped,
#: because the calling thread keeps working.
IS_WORKER = ContextVar("IS_WORKER", default=False)


@contextmanager
def loading() -> Iterator[None]:
    """Stop the clock of every budget while a library loads."""
    global _loading_seconds
    start = time.perf_counter()
    try:
        yield
    finally:
        if not IS_WORKER.get():
            _loading_seconds += time.perf_counter() - start


def _now() -> float:
    return time.perf_counter() - _loading_seconds


class Budget:
    """A time limit that can also be ended early, and the threads that may work within it."""

    def __init__(self, seconds: float | None = None, threads: int = 1) -> None:
        self.threads = threads
        self._start = _now()
        self._seconds = math.inf if seconds is None else seconds
        self._interruption = threading.Event()

    @property
    def limit(self) -> float:
        """The whole time allowed. Unlike what remains, it is the same in every run."""
        return self._seconds

    @property
    def interrupted(self) -> bool:
        return self._interruption.is_set()

    @property
    def elapsed(self) -> float:
        return _now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left: infinite without a limit, zero once interrupted."""
        return 0.0 if self.interrupted else max(0.0, self._seconds - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    def interrupt(self) -> None:
        self._interruption.set()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into an expired budget, so that sub-solvers stop at their next check.

        A second Ctrl-C leaves the block at once. A program's own signal handler stays in place.
        """

        def on_signal(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, on_signal)
        try:
            yield
        except KeyboardInterrupt:
            self.interrupt()
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


class Share(Budget):
    """A part of the time that another budget has left. Interrupting either ends both."""

    def __init__(self, whole: Budget, fraction: float, most: float = math.inf) -> None:
        super().__init__(min(most, fraction * whole.remaining), whole.threads)
        self._interruption, self._limit = whole._interruption, min(most, whole.limit)

    @property
    def limit(self) -> float:
        return self._limit


class Part(Share):
    """All the time that another budget has left, for a step that can also be ended alone."""

    def __init__(self, whole: Budget) -> None:
        super().__init__(whole, 1.0)

    def end(self) -> None:
        self._seconds = 0.0
