"""Predicting the size of the LP over a discrete problem's bag tables."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.discrete import DiscreteProblem
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition
from pyomo_polycuts.sparsity.plan import plan_tables, plan_with

#: No LP is practical past this width, so no better decomposition is looked for.
_MAX_WIDTH = 26


@dataclass(frozen=True)
class LpSize:
    """The LP has at most ``columns`` weights, and about ``entries`` coefficients at most.

    ``assignments`` counts the rows of all tables before pruning, of which the bag ``widest`` has
    the most, ``largest``. Without a decomposition, all counts are those of one scope alone.
    """

    columns: float
    entries: float
    assignments: float
    largest: float
    widest: tuple[int, ...]
    decomposition: TreeDecomposition | None


def predict(
    problem: DiscreteProblem,
    formulation: str = "lp_gb",
    decomposition: TreeDecomposition | None = None,
) -> LpSize:
    if decomposition is None:
        plan = plan_tables(problem, _MAX_WIDTH)
    else:
        plan = plan_with(problem, decomposition)
    tree, counts = plan.decomposition, problem.grid.counts
    if tree is None:
        return LpSize(plan.size, plan.size, plan.size, plan.size, plan.widest, None)
    sizes = tree.table_sizes(counts)
    columns = np.ceil(sizes * _surviving_shares(problem, tree) * (1 - 1e-12))
    per_column = np.array([2.0 + len(bag) for bag in tree.bags])
    for index, parent in enumerate(tree.parents):
        if parent >= 0:
            shared = counts[list(tree.separator(index))[:_MAX_WIDTH]]
            per_column[[index, parent]] += np.prod(2 - 1 / shared) if formulation == "lpz" else 1
    entries = np.minimum(columns, 1e200) @ per_column
    return LpSize(float(columns.sum()), entries, plan.size, sizes.max(initial=0), plan.widest, tree)


def _surviving_shares(problem: DiscreteProblem, tree: TreeDecomposition) -> Floats:
    """An upper bound on the share of each bag's assignments that its rows allow.

    Given the other variables, a row l <= a x + g <= u leaves x at most (u - l) / (|a| step) + 1
    values. The shares of several rows multiply if no x is in an earlier row of its bag.
    """
    grid, narrow = problem.grid, np.isfinite(problem.sides.width)
    rows, widths = problem.rows[narrow], np.maximum(0, problem.sides.width[narrow])
    _, table, values = rows.terms()
    # A lookup is no more linear in its variables than their squares are.
    products = [
        m if max(m, default=-1) < len(grid.counts) else 2 * grid.supports.of(m)
        for m in monomials.to_tuples(table)
    ]
    terms = list(zip(products, values.tolist(), strict=True))
    shares, used = np.ones(len(tree.bags)), [set[int]() for _ in tree.bags]
    for width, (start, end) in zip(widths, pairwise(rows.coefficients.indptr), strict=True):
        scope = tuple({j for term, _ in terms[start:end] for j in term})
        if not scope:
            continue
        home = tree.home(scope)
        barred = used[home].union(*(term for term, _ in terms[start:end] if len(term) > 1))
        options = [
            (math.floor(min(1e18, width / abs(a * grid.step[j]) + 1e-6)) + 1) / grid.counts[j]
            for term, a in terms[start:end]
            for j in term
            if j not in barred
        ]
        if min(options, default=1) < 1:
            shares[home] *= min(options)
            used[home].update(scope)
    return shares
