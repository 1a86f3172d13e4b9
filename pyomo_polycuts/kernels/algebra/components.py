"""Connected components by union-find. SciPy's would load its dense linear algebra too."""

from typing import Any

import numpy as np
from cython import bint, longlong


def component_labels(count: longlong, first: Any, second: Any) -> np.ndarray:
    """For the edges from ``first`` to ``second``. Components are numbered by their least nodes."""
    ends: longlong[:, ::1] = np.array([first, second], np.int64)
    result = np.arange(count)
    parents: longlong[::1] = result
    for edge in range(ends.shape[1]):
        a: longlong = ends[0, edge]
        b: longlong = ends[1, edge]
        while parents[a] != parents[b]:
            if parents[a] < parents[b]:
                a, b = b, a
            above: longlong = parents[a]
            parents[a], a = parents[b], above
    found: longlong = 0
    for node in range(count):
        is_root: bint = parents[node] == node
        parents[node] = found if is_root else parents[parents[node]]
        found += is_root
    return result
