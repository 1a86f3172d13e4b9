"""The queue against a sorted list, and its cap on memory."""

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.kernels.tree.node import BOUND_FIELD, root_record
from pyomo_polycuts.kernels.tree.node_queue import NodeQueue


def records_with(bounds):
    """Each node's box repeats its bound, so that a mix-up of records shows."""
    records = np.array([root_record(Box.full(2, bound, bound)) for bound in bounds])
    records[:, BOUND_FIELD] = bounds
    return records


@pytest.mark.parametrize("seed", range(5))
def test_nodes_come_out_in_order_and_below_the_cutoff(seed):
    random, queue, expected = np.random.default_rng(seed), NodeQueue(2, 1e7, 1), []
    for cutoff in np.linspace(100, 60, 20):
        bounds = random.integers(100, size=300).astype(float)
        queue.add_records(records_with(bounds), False)
        queue.lower_cutoff(cutoff)
        expected = sorted(bound for bound in [*expected, *bounds] if bound < cutoff)
        assert queue.open_bound == expected[0] and len(queue) == len(expected)
        taken = queue.take_records(count := random.integers(1, 100))
        assert taken[:, BOUND_FIELD].tolist() == taken[:, -1].tolist() == expected[:count]
        del expected[:count]


def test_a_full_queue_gives_the_newest_node_and_keeps_the_bound_of_any_that_it_drops():
    queue = NodeQueue(2, 1e4, 1)
    for bound in range(200):
        queue.add_records(records_with([bound]), False)
    assert queue.is_full and queue.take_records(1)[0, BOUND_FIELD] == 199
    assert queue.unsplit_bound == np.inf
    queue.add_records(records_with(np.linspace(-2, -1, 5000)), False)
    assert len(queue) < 2200 and queue.unsplit_bound == -2
