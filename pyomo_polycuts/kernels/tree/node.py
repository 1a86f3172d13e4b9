"""One node of the tree, as a row of numbers that the queue can store and a task can carry."""

from __future__ import annotations

from typing import Any

import numpy as np
from cython import cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.domain import Domain

#: A record's first entries. The lower bounds of the variables follow them, and then the upper.
NODE_BOUND = declare(longlong, 0)
#: The handle of the parent's warm start, or -1.
NODE_WARM = declare(longlong, 1)
NODE_DEPTH = declare(longlong, 2)
#: The pseudocost that the node's gain will update, or -1, and the distance to divide the gain by.
NODE_PSEUDOCOST = declare(longlong, 3)
NODE_DISTANCE = declare(longlong, 4)
NODE_FIELDS = declare(longlong, 5)
#: For Python, which cannot read C variables.
BOUND_FIELD, WARM_FIELD = NODE_BOUND, NODE_WARM


@final
@cclass
class Node:
    record: double[::1]
    #: A view of the record's bounds.
    domain: Domain

    def __init__(self, variable_count: longlong) -> None:
        record = np.zeros(NODE_FIELDS + 2 * variable_count)
        self.record, self.domain = record, Domain(*record[NODE_FIELDS:].reshape(2, variable_count))

    @cfunc
    @nogil
    @exceptval(check=False)
    def assign(self, other: Node) -> void:
        for k in range(self.record.shape[0]):
            self.record[k] = other.record[k]


def root_record(box: Any) -> np.ndarray:
    record = np.concatenate([np.zeros(NODE_FIELDS), box.lower, box.upper])
    record[NODE_BOUND], record[NODE_WARM], record[NODE_PSEUDOCOST] = -np.inf, -1, -1
    return record
