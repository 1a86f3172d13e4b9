"""Predicting the size of a discrete problem's bag tables, before any is built."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.discrete import DiscreteProblem
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition
from pyomo_polycuts.sparsity.elimination import decompose
from pyomo_polycuts.sparsity.graph import intersection_matrix


@dataclass(frozen=True)
class Plan:
    """``size`` counts the rows of all tables before pruning, and ``widest`` has the most.

    There is no decomposition if one scope alone is too wide; ``widest`` is then that scope.
    """

    size: float
    widest: tuple[int, ...]
    decomposition: TreeDecomposition | None


def scopes(problem: DiscreteProblem) -> csr_array:
    """The sets of variables that must share a bag: rows, objective monomials and oracles."""
    grid = problem.grid
    given = [part.scope for part in problem.oracles] + [part.scope for part in grid.lookups]
    oracles = Polynomials.from_table(monomials.from_tuples(given))
    parts = (problem.rows, Polynomials.from_table(problem.objective.table), oracles)
    matrix = vstack([grid.supports.matrix(p, grid.symbol_count) for p in parts], format="csr")
    return matrix[:, : len(grid.counts)] if grid.lookups else matrix


def plan_tables(problem: DiscreteProblem, max_width: int) -> Plan:
    """Decompose the problem, giving up on widths past ``max_width`` (see ``decompose``)."""
    counts, matrix = problem.grid.counts, scopes(problem)
    lengths = np.diff(matrix.indptr)
    if lengths.max(initial=0) > max_width + 1:
        widest = tuple(matrix[[lengths.argmax()]].indices.tolist())
        return Plan(min(1e300, math.prod(counts[list(widest)].tolist())), widest, None)
    return plan_with(problem, decompose(intersection_matrix(matrix), max_width, counts))


def plan_with(problem: DiscreteProblem, decomposition: TreeDecomposition) -> Plan:
    sizes = decomposition.table_sizes(problem.grid.counts)
    widest = decomposition.bags[sizes.argmax()] if len(sizes) else ()
    return Plan(float(sizes.sum()), widest, decomposition)
