"""The deletion filter: leave members out, and keep them out if the rest is still infeasible."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Member = TypeVar("Member")


def delete_in_blocks(
    members: Sequence[Member],
    try_without: Callable[[list[Member]], bool],
    is_over: Callable[[], bool],
) -> None:
    """``try_without`` returns whether it has removed a block of members for good.

    The blocks halve in size, down to single members. So k members among n take about
    2 k log(n / k) trials.
    """
    kept, size = list(members), len(members)
    while kept:
        size = (min(size, len(kept)) + 1) // 2
        blocks, kept = [kept[start : start + size] for start in range(0, len(kept), size)], []
        for block in blocks:
            if is_over():
                return
            if not try_without(block):
                kept += block
        if size == 1:
            return
