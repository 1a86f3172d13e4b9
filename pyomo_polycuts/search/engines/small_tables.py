"""Telling whether a problem's bag tables are small enough for dynamic programming."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.discrete import DiscreteProblem, Grid
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition
from pyomo_polycuts.sparsity.plan import plan_tables, scopes
from pyomo_polycuts.tightening.fbbt import Propagator

#: The widest bag, and the most rows of one table.
_MAX_WIDTH = 20
_MAX_TABLE = 2.0 ** (_MAX_WIDTH + 1)
#: The most rows of all tables: a fixed number and more for each variable.
_MAX_ROWS = 4_000_000
_ROWS_PER_VARIABLE = 4096
#: The most evaluations of terms, for each of the rows allowed.
_TERMS_PER_ROW = 250
#: The tables hold rows to this absolute tolerance, besides the allowance for rounding.
_ROW_TOLERANCE = 1e-9


def small_tables(problem: Problem) -> tuple[DiscreteProblem, TreeDecomposition] | None:
    """The problem on its grid, if it is discrete and its predicted tables are small."""
    box = _countable_box(problem)
    if box is None:
        return None
    discrete = _on_grid(problem, box)
    tree = plan_tables(discrete, _MAX_WIDTH).decomposition
    if tree is None:
        return None
    sizes, allowed = (
        tree.table_sizes(discrete.grid.counts),
        _MAX_ROWS + _ROWS_PER_VARIABLE * len(box),
    )
    if sizes.max() > _MAX_TABLE or sizes.sum() > allowed:
        return None
    work = sizes[_evaluating_bags(discrete, tree)] @ np.append(
        discrete.rows.term_counts, np.ones(len(discrete.objective.table))
    )
    return (discrete, tree) if work <= _TERMS_PER_ROW * allowed else None


def _countable_box(problem: Problem) -> Box | None:
    """The box, with missing bounds derived, if all its variables are fixed or bounded integers."""
    box: Box | None = problem.box.rounded(problem.integer)
    if not box or len(problem.links) or not (problem.integer | (box.lower == box.upper)).all():
        return None
    if not box.bounded.all():
        box = Propagator(problem).tighten(box, np.inf)
    if box is None or not ((box.lower <= box.upper) & (box.magnitude < 2.0**40)).all():
        return None
    return box.rounded(problem.integer)


def _on_grid(problem: Problem, box: Box) -> DiscreteProblem:
    """Fixed variables are substituted, so that they join no bags."""
    grid = Grid(box.lower, np.ones(len(box)), box.width + 1)
    single = grid.counts == 1
    objective, rows = problem.objective, problem.rows
    if single.any():
        values = Polynomials.affine(grid.start * single, 1.0 * ~single, np.arange(len(box)))
        objective, rows = objective.substitute(values), rows.substitute(values)
    binary = (grid.start == 0) & (grid.counts == 2)
    sides = problem.outer_sides.widened(_ROW_TOLERANCE)
    return DiscreteProblem(objective.reduce_powers(binary), rows, sides, grid)


def _evaluating_bags(problem: DiscreteProblem, tree: TreeDecomposition) -> Ints:
    """The bag in which each row, and then each of the objective's terms, is evaluated."""
    entries = scopes(problem).tocoo()
    tops = np.array([tree.tops[j] for j in range(entries.shape[1])])
    bags = np.full(entries.shape[0], len(tree.bags) - 1)
    np.minimum.at(bags, entries.row, tops[entries.col])
    return bags
