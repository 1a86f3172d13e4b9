"""Heuristic elimination orders, and the best tree decomposition that they give."""

import heapq
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.budget import loading
from pyomo_polycuts.sparsity.decomposition import Elimination, TreeDecomposition, from_elimination
from pyomo_polycuts.sparsity.graph import Graph, neighbours

#: Least fill-in is tried while the sum of the cubed bag sizes is below this.
_FILL_WORK = 4e5
#: A graph with more edges than this is not examined if their number alone makes it too wide.
_MANY_EDGES = 100_000


def decompose(
    adjacency: csr_array, max_width: int, counts: Floats | None = None
) -> TreeDecomposition:
    """The decomposition with the smallest tables, among those of several heuristics.

    Vertex j has ``counts[j]`` values, or two. Once a heuristic would pass ``max_width`` it puts
    the vertices that are left in one bag, so a greater width in the result is only a bound.
    """
    edge_count = (adjacency.nnz - np.count_nonzero(adjacency.diagonal())) // 2
    if edge_count > max(_MANY_EDGES, max_width * adjacency.shape[0]):
        return from_elimination({}, adjacency.shape[0])
    graph = neighbours(adjacency)
    sizes = np.full(len(graph), 2.0) if counts is None else counts
    candidates = []
    for eliminated in _eliminations(adjacency, graph, max_width):
        candidates.append(from_elimination(eliminated, len(graph)))
        rest = len(graph) - len(eliminated)
        if sum(map(len, eliminated.values())) + rest * (rest - 1) // 2 == edge_count:
            break  # No edge was added, so no decomposition is smaller.
    narrow = [tree for tree in candidates if tree.width <= max_width]
    return min(narrow or candidates, key=lambda tree: (tree.table_sizes(sizes).sum(), tree.width))


def _eliminations(adjacency: csr_array, graph: Graph, max_width: int) -> Iterator[Elimination]:
    first = _eliminate(graph, max_width, lambda rest: _greedy(rest, _degree))
    yield first
    sizes = [*map(len, first.values()), len(graph) - len(first) - 1]
    limit = min(max_width, max(sizes))
    with loading():
        from scipy.sparse.csgraph import reverse_cuthill_mckee
    for order in (range(len(graph)), reverse_cuthill_mckee(adjacency, True).tolist()):
        yield _eliminate(graph, limit, lambda _, order=order: order)  # type: ignore[misc]
    if sum(size**3 for size in sizes) <= _FILL_WORK:
        yield _eliminate(graph, limit, lambda rest: _greedy(rest, _fill))


def _eliminate(
    graph: Graph, max_width: int, order: Callable[[Graph], Iterable[int]]
) -> Elimination:
    """Remove vertices, joining each one's neighbours. ``order`` may watch the graph change."""
    rest = [set(adjacent) for adjacent in graph]
    eliminated: Elimination = {}
    for vertex in order(rest):
        adjacent = rest[vertex]
        if len(adjacent) > max_width or len(adjacent) == len(rest) - len(eliminated) - 1:
            break
        eliminated[vertex] = adjacent
        for other in adjacent:
            rest[other] |= adjacent
            rest[other] -= {vertex, other}
    return eliminated


def _greedy(graph: Graph, score: Callable[[Graph, int], int]) -> Iterator[int]:
    """The vertex of least score, again and again; its neighbours are then scored anew."""
    scores = {vertex: score(graph, vertex) for vertex in range(len(graph))}
    queue = [(value, vertex) for vertex, value in scores.items()]
    heapq.heapify(queue)
    while queue:
        value, vertex = heapq.heappop(queue)
        if scores.get(vertex) == value:
            del scores[vertex]
            yield vertex
            for other in graph[vertex]:
                scores[other] = score(graph, other)
                heapq.heappush(queue, (scores[other], other))


def _degree(graph: Graph, vertex: int) -> int:
    return len(graph[vertex])


def _fill(graph: Graph, vertex: int) -> int:
    """Twice the number of edges that eliminating the vertex would add; a hub's is estimated."""
    adjacent = graph[vertex]
    pairs = len(adjacent) * (len(adjacent) - 1)
    return pairs if len(adjacent) > 100 else pairs - sum(len(adjacent & graph[v]) for v in adjacent)
