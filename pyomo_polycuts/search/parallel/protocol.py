"""The interface between the search and its workers."""

from collections.abc import Callable
from threading import Event
from typing import Any, Protocol

#: Does a task, and returns early once the event is set. It can be pickled, as can tasks and
#: results, and several threads may call it at once.
Job = Callable[[Any, Event], Any]


class TaskChannel(Protocol):
    """Sends the tasks of one job and receives their results. Only the search's thread uses it."""

    def send(self, task: Any) -> None: ...

    def receive(self, seconds: float) -> tuple[Any, Any] | None:
        """A task with its result, which is None if the task was lost; None if none came in time."""

    def close(self) -> None:
        """Abandon the pending tasks."""


class WorkerPool(Protocol):
    """The workers of one solve."""

    #: How many tasks run at once, and how many should be pending so that no worker waits.
    size: int
    max_pending: int
    #: Whether the workers are threads of this process, which can share one compiled tree.
    shares_memory: bool
    #: Nodes that take less work than this are solved sooner without workers.
    least_node_work: float

    def is_ready(self) -> bool:
        """Whether tasks may be sent now. The first call starts the workers, and no call blocks."""

    def channel(self, job: Job) -> TaskChannel: ...

    def close(self) -> None: ...
