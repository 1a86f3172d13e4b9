"""Odd-cycle inequalities: for a sparse graph of products, what triangles are for a dense one.

For t in [0, 1], let the edge of a product have the value s = ti + tj - 2 ti tj. At a corner of the
cube it says whether its ends differ, and an edge s = ti joins each variable to a fixed node. Around
a cycle the ends differ an even number of times. So for any odd set F of a cycle's edges, the sum of
1 - s over F and of s over the rest is at least 1. That is multilinear, and holds in the whole cube.
"""

import numpy as np
from scipy.sparse import csr_array, triu

from pyomo_polycuts.algebra.arrays import largest, sums
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import loading
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

#: Each edge is this much longer, which prefers short cycles and keeps zeros in the graph.
_TOLL = 1e-4
#: Paths are sought from at most this many nodes in one round, and for so many edges in all.
_MOST_STARTS, _MOST_EDGES = 1500, 6e6


class OddCycleCuts:
    """A violated cycle is a path shorter than 1 between a node's two copies in a doubled graph.

    There an edge of length s stays within a copy, and one of length 1 - s crosses over.
    """

    name = "odd_cycle"

    def __init__(self, relaxation: Relaxation) -> None:
        box, self._random = relaxation.scaling.box, np.random.default_rng(0)
        unit = np.flatnonzero((box.lower >= 0) & (box.upper <= 1) & (box.width > 0))
        edges = triu(relaxation.lifting.pairs[unit][:, unit], 1, format="coo")
        # The paths take memory for every node, so a variable without an edge gets none.
        unit = unit[np.union1d(edges.row, edges.col)]
        edges = triu(relaxation.lifting.pairs[unit][:, unit], 1, format="coo")
        self._count, nodes = len(unit) + 1, np.arange(len(unit))
        self._nodes, total = nodes, edges.nnz + len(nodes)
        self._ends = (
            np.append(edges.row, nodes),
            np.append(edges.col, np.full(len(nodes), len(unit))),
        )
        numbers = np.arange(edges.nnz)
        entries = (
            np.concatenate([np.ones(total + edges.nnz), np.full(edges.nnz, -2.0)]),
            (
                np.concatenate([np.arange(total), numbers, numbers]),
                np.concatenate([1 + unit[self._ends[0]], 1 + unit[edges.col], edges.data]),
            ),
        )
        self._edges = csr_array(entries, shape=(total, len(relaxation.lifting)))
        forward = csr_array((1 + np.arange(total), self._ends), shape=(self._count,) * 2)
        self._numbers = csr_array(forward + forward.T)

    def separate(self, point: RelaxedPoint) -> Rows | None:
        if not len(self._nodes):
            return None
        count, (i, j) = self._count, self._ends
        values = (self._edges @ point.values).clip(0, 1)
        lengths = _TOLL + np.concatenate([values, values, 1 - values, 1 - values])
        ends = (
            np.concatenate([i, i + count, i, i + count]),
            np.concatenate([j, j + count, j + count, j]),
        )
        graph = csr_array((lengths, ends), shape=(2 * count, 2 * count))
        allowed = int(min(_MOST_STARTS, 1 + _MOST_EDGES / len(lengths)))
        starts = self._random.permutation(self._nodes)[:allowed]
        with loading():
            from scipy.sparse.csgraph import dijkstra
        distances, previous = dijkstra(graph, False, starts, return_predecessors=True, limit=1.0)
        paths = largest(1 - distances[np.arange(len(starts)), starts + count], len(starts), 1e-3)
        if not len(paths):
            return None
        steps, walking, nodes = [], np.arange(len(paths)), starts[paths] + count
        while len(walking):
            before = previous[paths[walking], nodes]
            edges = self._numbers[nodes % count, before % count] - 1
            steps.append((walking, edges, (nodes >= count) != (before >= count)))
            going = before != starts[paths[walking]]
            walking, nodes = walking[going], before[going]
        cycles, edges, crossed = map(np.concatenate, zip(*steps, strict=True))
        signs = csr_array((1.0 - 2 * crossed, (cycles, edges)), shape=(len(paths), len(values)))
        cuts = Rows.at_least(signs @ self._edges, 1 - sums(cycles, crossed, len(paths)))
        return cuts[np.unique(cuts.fingerprints, return_index=True)[1]]
