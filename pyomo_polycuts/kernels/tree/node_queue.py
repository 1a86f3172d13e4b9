"""The open nodes of one tree, which several threads may take from and add to."""

import cython
import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY
from pyomo_polycuts.kernels.libm import isinf
from pyomo_polycuts.kernels.tree.node import NODE_BOUND, NODE_FIELDS, Node
from pyomo_polycuts.kernels.tree.node_heap import NODE_OVERHEAD, NodeHeap

#: A plunge goes on while its bound is within this share of the gap from the best open bound.
PLUNGE_SHARE = declare(double, 0.25)
#: Without a gap to measure it by, a plunge ends after this many nodes.
LONGEST_PLUNGE = declare(longlong, 200)
#: The slots that are kept for depth-first search once the memory is full.
DEPTH_FIRST_SLOTS = declare(longlong, 2000)


@final
@cclass
class NodeQueue:
    """Every point below the cutoff is in a queued node, in one that a worker holds, or in one that
    could not be split. Nodes are taken best bound first, and depth first once the memory is full.
    """

    nodes: NodeHeap
    lock: cython.pymutex
    #: The bound of the node that each worker holds, or infinity.
    held: double[::1]
    #: The number of nodes from which the search goes depth first.
    capacity: longlong
    cutoff = declare(double, visibility="readonly")
    #: The least bound of the nodes that could not be split or stored.
    unsplit_bound = declare(double, visibility="public")
    rigorous = declare(bint, visibility="readonly")
    node_count = declare(longlong, visibility="public")
    node_limit = declare(double, visibility="public")
    #: Tells the workers to return after their present nodes.
    is_paused = declare(bint, visibility="public")
    scratch: Node

    def __init__(self, variable_count: longlong, memory: double, worker_count: longlong) -> None:
        length = NODE_FIELDS + 2 * variable_count
        self.capacity = max(2, int(memory / (8 * length + NODE_OVERHEAD)))
        self.nodes = NodeHeap(length, self.capacity + DEPTH_FIRST_SLOTS)
        self.held, self.scratch = np.full(worker_count, np.inf), Node(variable_count)
        self.cutoff = self.unsplit_bound = self.node_limit = INFINITY
        self.rigorous, self.is_paused, self.node_count = True, False, 0
        if not cython.compiled:
            self.lock = cython.pymutex()

    def __len__(self) -> int:
        return self.nodes.count()

    @property
    def is_full(self) -> bool:
        return self.nodes.heap_size >= self.capacity

    @property
    def open_bound(self) -> float:
        """The least bound of the queued and the held nodes."""
        with self.lock:
            least = self.nodes.least_bound()
            for worker in range(self.held.shape[0]):
                least = min(least, self.held[worker])
        return float(least)

    def lower_cutoff(self, cutoff: double) -> None:
        if cutoff < self.cutoff:
            with self.lock:
                self.cutoff = cutoff
                self.nodes.prune(cutoff)

    def reset(self, is_depth_first: bint) -> None:
        """Forget the nodes, the cutoff and the counts."""
        self.take_records(len(self))
        self.capacity = 0 if is_depth_first else self.nodes.most_slots - DEPTH_FIRST_SLOTS
        self.cutoff = self.unsplit_bound = INFINITY
        self.node_count = 0

    def add_records(self, records: double[:, ::1], plunges: bint) -> None:
        """Queue nodes. With ``plunges`` the first comes next if a plunge would go on with it."""
        with np.errstate(all="ignore"), self.lock:
            for row in range(records.shape[0] - 1, -1, -1):
                for k in range(records.shape[1]):
                    self.scratch.record[k] = records[row, k]
                is_first: bint = plunges and row == 0
                self.store(self.scratch, is_first and self.is_promising(records[row, NODE_BOUND]))

    def take_records(self, count: longlong) -> np.ndarray:
        """Remove the next nodes, at most this many."""
        records: double[:, ::1] = np.empty((min(count, len(self)), self.scratch.record.shape[0]))
        taken: longlong = 0
        with self.lock:
            while taken < records.shape[0] and self.pop(self.scratch):
                for k in range(records.shape[1]):
                    records[taken, k] = self.scratch.record[k]
                taken += 1
        return np.asarray(records)[:taken]

    @cfunc
    @nogil
    @exceptval(check=False)
    def take(self, worker: longlong, node: Node) -> bint:
        """Give the worker the next node in the place of the one that it held. False if none."""
        with self.lock:
            found = self.pop(node)
            self.held[worker] = node.record[NODE_BOUND] if found else INFINITY
        return found

    @cfunc
    @nogil
    @exceptval(-1)
    def give_back(self, worker: longlong, node: Node, is_open: bint) -> bint:
        """The worker stops. If it still has a node, that comes next."""
        with self.lock:
            if is_open:
                self.store(node, True)
            self.held[worker] = INFINITY
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def count_node(self) -> bint:
        """False if the limit allows no further node."""
        with self.lock:
            is_allowed: bint = self.node_count < self.node_limit
            self.node_count += is_allowed
        return is_allowed

    @cfunc
    @nogil
    @exceptval(-1)
    def add_children(self, worker: longlong, first: Node, second: Node) -> bint:
        """Returns whether the worker is to go on with the first, which is then not queued."""
        bound = first.record[NODE_BOUND]
        with self.lock:
            plunges: bint = bound < self.cutoff and self.is_promising(bound)
            self.store(second, False)
            if plunges:
                self.held[worker] = bound
            else:
                self.store(first, False)
        return plunges

    @cfunc
    @nogil
    @exceptval(check=False)
    def keep_unsplit(self, bound: double) -> void:
        with self.lock:
            self.unsplit_bound = min(self.unsplit_bound, bound)

    @cfunc
    @nogil
    @exceptval(check=False)
    def pop(self, node: Node) -> bint:
        while self.nodes.count():
            self.nodes.pop(node)
            if node.record[NODE_BOUND] < self.cutoff:
                return True
        return False

    @cfunc
    @nogil
    @exceptval(-1)
    def store(self, node: Node, comes_next: bint) -> bint:
        bound = node.record[NODE_BOUND]
        is_full: bint = self.nodes.heap_size >= self.capacity
        if bound < self.cutoff and not self.nodes.push(node, comes_next or is_full):
            self.unsplit_bound = min(self.unsplit_bound, bound)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def is_promising(self, bound: double) -> bint:
        if self.nodes.heap_size >= self.capacity:
            return True
        best = self.nodes.keys[0] if self.nodes.heap_size else bound
        if isinf(self.cutoff) or isinf(best):
            return self.node_count % LONGEST_PLUNGE != 0
        return bound - best <= PLUNGE_SHARE * (self.cutoff - best)
