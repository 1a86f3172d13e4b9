"""Grouping the terms of rows into summands, and placing each in a tree decomposition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.supports import NO_FUNCTIONS, Supports
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition
from pyomo_polycuts.sparsity.elimination import decompose
from pyomo_polycuts.sparsity.graph import Graph, intersection_matrix, neighbours
from pyomo_polycuts.sparsity.summation import Summands

#: No decomposition is pursued past this width.
MAX_WIDTH = 64
#: Without a network, a summand with more variables than this gets a partial sum of its own.
_SMALL_SUMMAND = 3

#: What the terms of one summand share: the bag, a place in the bag's order, and the row.
_Key = tuple[int, tuple[int, ...], int]


@dataclass(frozen=True)
class Network:
    """A graph, the node of each row, and the nodes of each variable."""

    adjacency: csr_array
    row_nodes: Sequence[int]
    variable_nodes: Sequence[set[int]]
    row_names: Sequence[str]


def by_incidence(problem: Problem, long: Mask, supports: Supports = NO_FUNCTIONS) -> Summands:
    """The long rows' terms, grouped by bag in the graph that has a vertex for each such row.

    A long row's vertex forms a clique with each of its monomials. The variables of any other
    row form a clique, and so do those of each monomial of the objective.
    """
    count = problem.variable_count
    owners, table, _ = problem.rows.terms()
    chosen = np.flatnonzero(long[owners] & (monomials.degrees(table) > 0))
    cliques = np.column_stack([count + (np.cumsum(long) - 1)[owners[chosen]], table[chosen]])
    whole = Polynomials.from_table(monomials.stack([cliques, problem.objective.table]))
    scopes = [
        supports.matrix(part, count + int(long.sum())) for part in (whole, problem.rows[~long])
    ]
    tree = decompose(intersection_matrix(vstack(scopes, format="csr")), MAX_WIDTH)
    keys: dict[int, _Key] = {
        term: (tree.home(supports.of(clique)), (), int(owners[term]))
        for term, clique in zip(chosen.tolist(), monomials.to_tuples(cliques), strict=True)
    }
    return _grouped(problem, keys, tree, _SMALL_SUMMAND, supports)


def by_network(problem: Problem, network: Network, supports: Supports) -> Summands:
    """The terms grouped by edge of the network; a term on no edge is a summand at its node."""
    graph, tree = neighbours(network.adjacency), decompose(network.adjacency, MAX_WIDTH)
    owners, table, _ = problem.rows.terms()
    terms = list(zip(owners.tolist(), map(supports.of, monomials.to_tuples(table)), strict=True))
    reach = [set(nodes) for nodes in network.variable_nodes]
    for row, monomial in terms:
        for variable in monomial:
            reach[variable].add(network.row_nodes[row])
    keys: dict[int, _Key] = {}
    for term, (row, monomial) in enumerate(terms):
        if monomial:
            node = network.row_nodes[row]
            ends = _far_ends(problem, network, graph, row, monomial)
            ends = ends or graph[node].intersection(*(reach[variable] for variable in monomial))
            edge = tuple(sorted((node, min(ends, default=node))))
            keys[term] = (tree.home(edge), edge if ends else (*edge, *sorted(set(monomial))), row)
    return _grouped(problem, keys, tree, problem.variable_count, supports)


def _far_ends(
    problem: Problem, network: Network, graph: Graph, row: int, monomial: tuple[int, ...]
) -> set[int]:
    """The neighbours that hold the variables which the row's node lacks; empty if it lacks none."""
    node = network.row_nodes[row]
    lacking = [j for j in sorted(set(monomial)) if node not in network.variable_nodes[j]]
    if not lacking:
        return set()
    ends = graph[node].intersection(*(network.variable_nodes[j] for j in lacking))
    if not ends:
        names = ", ".join(f"'{problem.names[j]}'" for j in lacking)
        raise PolycutsError(
            f"Constraint '{network.row_names[row]}' has a term with {names}, which neither its "
            "node nor any one neighbour holds. Add an edge, or correct the nodes."
        )
    return ends


def _grouped(
    problem: Problem,
    keys: dict[int, _Key],
    tree: TreeDecomposition,
    small: int,
    supports: Supports,
) -> Summands:
    _, table, _ = problem.rows.terms()
    number = {key: index for index, key in enumerate(sorted(set(keys.values())))}
    of_term = np.full(len(table), -1)
    of_term[list(keys)] = [number[key] for key in keys.values()]
    homes, rows = np.array([(home, row) for home, _, row in number], np.int64).reshape(-1, 2).T
    used = of_term >= 0
    groups = Polynomials.from_terms(len(number), of_term[used], table[used], np.ones(used.sum()))
    apart = np.diff(supports.matrix(groups, problem.variable_count).indptr) > small
    return Summands(of_term, rows, homes, apart, tree)
