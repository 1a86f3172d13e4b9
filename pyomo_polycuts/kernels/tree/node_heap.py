"""The storage of open nodes: a heap by bound, and a stack for those that must come next."""

from typing import Any

import numpy as np
from cython import (
    bint,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    inline,
    longlong,
    nogil,
    void,
    with_gil,
)

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.tree.node import NODE_BOUND, Node

#: The arrays grow by this factor. Pages that are never written take no memory.
HEAP_GROWTH = declare(longlong, 8)
#: What a node takes besides its record, in bytes.
NODE_OVERHEAD = declare(longlong, 48)


@final
@cclass
class NodeHeap:
    """Each node has a slot of ``records``. Of equal bounds, the newer node comes first."""

    records: double[:, ::1]
    arrivals: longlong[::1]
    free_slots: longlong[::1]
    free_count: longlong
    used_slots: longlong
    most_slots: longlong
    #: The heap's slots with their bounds, and the stack's with the least bound up to each.
    heap: longlong[::1]
    keys: double[::1]
    heap_size: longlong
    stack: longlong[::1]
    stack_least: double[::1]
    stack_size: longlong
    pushes: longlong

    def __init__(self, record_length: longlong, most_slots: longlong) -> None:
        self.most_slots = size = most_slots
        while size > 64 * HEAP_GROWTH:
            size = (size + HEAP_GROWTH - 1) // HEAP_GROWTH
        self.records = np.empty((size, record_length))
        self.arrivals, self.free_slots, self.heap, self.stack = np.empty((4, size), np.int64)
        self.keys, self.stack_least = np.empty((2, size))
        self.free_count = self.used_slots = self.heap_size = self.stack_size = self.pushes = 0

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def count(self) -> longlong:
        return self.heap_size + self.stack_size

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def least_bound(self) -> double:
        least = self.keys[0] if self.heap_size else INFINITY
        return min(least, self.stack_least[self.stack_size - 1]) if self.stack_size else least

    @cfunc
    @nogil
    @exceptval(-1)
    def push(self, node: Node, comes_next: bint) -> bint:
        """False if there is no slot left."""
        if self.free_count:
            self.free_count -= 1
            slot = self.free_slots[self.free_count]
        elif self.used_slots == self.most_slots:
            return False
        else:
            if self.used_slots == self.records.shape[0]:
                self.grow()
            slot = self.used_slots
            self.used_slots += 1
        for k in range(node.record.shape[0]):
            self.records[slot, k] = node.record[k]
        self.arrivals[slot], bound = self.pushes, node.record[NODE_BOUND]
        self.pushes += 1
        if not comes_next:
            self.sift_up(slot, bound)
            return True
        if self.stack_size:
            bound = min(bound, self.stack_least[self.stack_size - 1])
        self.stack[self.stack_size], self.stack_least[self.stack_size] = slot, bound
        self.stack_size += 1
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def pop(self, node: Node) -> void:
        if self.stack_size:
            self.stack_size -= 1
            slot = self.stack[self.stack_size]
        else:
            slot = self.heap[0]
            self.heap_size -= 1
            self.sift_down(self.heap[self.heap_size], self.keys[self.heap_size])
        for k in range(node.record.shape[0]):
            node.record[k] = self.records[slot, k]
        self.release(slot)

    @cfunc
    @nogil
    @exceptval(check=False)
    def prune(self, cutoff: double) -> void:
        """Remove the heap's nodes whose bounds reach the cutoff."""
        size, self.heap_size = self.heap_size, 0
        for place in range(size):
            if self.keys[place] < cutoff:
                self.sift_up(self.heap[place], self.keys[place])
            else:
                self.release(self.heap[place])

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def release(self, slot: longlong) -> void:
        self.free_slots[self.free_count] = slot
        self.free_count += 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def precedes(self, slot: longlong, key: double, place: longlong) -> bint:
        return key < self.keys[place] or (
            key == self.keys[place] and self.arrivals[slot] > self.arrivals[self.heap[place]]
        )

    @cfunc
    @nogil
    @exceptval(check=False)
    def sift_up(self, slot: longlong, key: double) -> void:
        place = self.heap_size
        self.heap_size += 1
        while place and self.precedes(slot, key, (place - 1) // 2):
            parent = (place - 1) // 2
            self.heap[place], self.keys[place] = self.heap[parent], self.keys[parent]
            place = parent
        self.heap[place], self.keys[place] = slot, key

    @cfunc
    @nogil
    @exceptval(check=False)
    def sift_down(self, slot: longlong, key: double) -> void:
        place: longlong = 0
        while 2 * place + 1 < self.heap_size:
            child = 2 * place + 1
            if child + 1 < self.heap_size and self.precedes(
                self.heap[child + 1], self.keys[child + 1], child
            ):
                child += 1
            if self.precedes(slot, key, child):
                break
            self.heap[place], self.keys[place] = self.heap[child], self.keys[child]
            place = child
        self.heap[place], self.keys[place] = slot, key

    @cfunc
    @with_gil
    @exceptval(-1)
    def grow(self) -> bint:
        size = min(HEAP_GROWTH * self.used_slots, self.most_slots)
        self.records = enlarged(self.records, size)
        self.arrivals, self.free_slots = (
            enlarged(self.arrivals, size),
            enlarged(self.free_slots, size),
        )
        self.heap, self.keys = enlarged(self.heap, size), enlarged(self.keys, size)
        self.stack, self.stack_least = enlarged(self.stack, size), enlarged(self.stack_least, size)
        return True


def enlarged(view: Any, size: int) -> np.ndarray:
    old = np.asarray(view)
    larger = np.empty((size, *old.shape[1:]), old.dtype)
    larger[: len(old)] = old
    return larger
