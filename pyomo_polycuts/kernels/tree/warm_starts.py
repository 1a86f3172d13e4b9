"""The bases and cuts that nodes hand down to their children, in a ring of bounded size."""

import cython
import numpy as np
from cython import (
    bint,
    cast,
    cclass,
    cfunc,
    double,
    exceptval,
    final,
    inline,
    longlong,
    nogil,
    void,
)

from pyomo_polycuts.kernels.lp.model import INACTIVE, LpModel
from pyomo_polycuts.kernels.row_store import RowStore


@final
@cclass
class WarmStarts:
    """A handle is a position in the stream of all that was written. New entries overwrite the
    oldest, whose nodes then start from the basis that their worker has.

    An entry holds its length, the number of cuts, each cut, the number of active constraints, and
    each of those as 4 times its number plus 1 plus its state. A cut of the pool is stored as its
    row there.
    """

    ring: double[::1]
    written: longlong
    lock: cython.pymutex

    def __init__(self, memory: double) -> None:
        self.ring, self.written = np.empty(int(memory / 8)), 0
        if not cython.compiled:
            self.lock = cython.pymutex()

    def entry(self, handle: longlong) -> bytes | None:
        """A copy of an entry for another tree with the same rows and pool, unless it is lost."""
        with self.lock:
            if not self.holds(handle):
                return None
            at = handle % self.ring.shape[0]
            return bytes(memoryview(self.ring[at : at + self.whole(at)]))

    def add_entry(self, entry: bytes) -> int:
        values = np.frombuffer(entry)
        with self.lock:
            handle: longlong = self.next_handle(len(values))
            np.asarray(self.ring)[handle % self.ring.shape[0] :][: len(values)] = values
            self.written = handle + len(values)
        return handle

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def holds(self, handle: longlong) -> bint:
        return handle >= 0 and self.written - handle <= self.ring.shape[0]

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def next_handle(self, length: longlong) -> longlong:
        """An entry that would pass the ring's end starts at its beginning."""
        room = self.ring.shape[0] - self.written % self.ring.shape[0]
        return self.written if length <= room else self.written + room

    @cfunc
    @nogil
    @exceptval(check=False)
    def save(self, model: LpModel) -> longlong:
        """The handle, or -1 if the entry would not fit."""
        size, first = self.ring.shape[0], model.fixed_count
        entry_count = model.rows.end - model.rows.starts[first]
        most = 3 + model.column_count + model.rows.count + 5 * (model.rows.count - first)
        most += 2 * entry_count
        if most > size:
            return -1
        with self.lock:
            handle = self.next_handle(most)
            length = self.write(model, handle % size + 1) - handle % size
            self.ring[handle % size], self.written = length, handle + length
        return handle

    @cfunc
    @nogil
    @exceptval(check=False)
    def restore(self, handle: longlong, model: LpModel, pool: RowStore) -> void:
        with self.lock:
            if self.holds(handle):
                self.read(model, pool, handle % self.ring.shape[0] + 1)

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def put(self, at: longlong, value: double) -> longlong:
        self.ring[at] = value
        return at + 1

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def whole(self, at: longlong) -> longlong:
        return cast(longlong, self.ring[at])

    @cfunc
    @nogil
    @exceptval(check=False)
    def write(self, model: LpModel, at: longlong) -> longlong:
        at = self.put(at, model.rows.count - model.fixed_count)
        for row in range(model.fixed_count, model.rows.count):
            at = self.put(self.put(at, model.ages[row]), model.sources[row])
            if model.sources[row] < 0:
                at = self.put(self.put(at, model.rows.lower[row]), model.rows.upper[row])
                at = self.put(at, model.rows.length(row))
                for k in range(model.rows.starts[row], model.rows.starts[row + 1]):
                    at = self.put(self.put(at, model.rows.columns[k]), model.rows.values[k])
        first, at = at, at + 1
        for i in range(model.column_count + model.rows.count):
            if model.states[i] != INACTIVE:
                at = self.put(at, 4 * i + 1 + model.states[i])
        self.put(first, at - first - 1)
        return at

    @cfunc
    @nogil
    @exceptval(check=False)
    def read(self, model: LpModel, pool: RowStore, at: longlong) -> void:
        model.rows.truncate(model.fixed_count)
        cut_count, at = self.whole(at), at + 1
        for _ in range(cut_count):
            age, source, at = self.whole(at), self.whole(at + 1), at + 2
            if source >= 0:
                model.add_cut(pool, source, source)
            else:
                length = self.whole(at + 2)
                for k in range(length):
                    model.rows.add(self.whole(at + 3 + 2 * k), self.ring[at + 4 + 2 * k])
                model.finish_cut(self.ring[at], self.ring[at + 1], -1)
                at += 3 + 2 * length
            model.ages[model.rows.count - 1] = age
        for i in range(model.column_count + model.rows.count):
            model.states[i] = INACTIVE
        for k in range(at + 1, at + 1 + self.whole(at)):
            if self.whole(k) // 4 < model.column_count + model.rows.count:
                model.states[self.whole(k) // 4] = self.whole(k) % 4 - 1
        model.is_factorised = False
