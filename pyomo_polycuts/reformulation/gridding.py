"""A problem on a grid, ready for bag tables, and the predicted size of its LP."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.algebra.discrete import DiscreteProblem, Grid, Lookup
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem, tolerant
from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.reformulation.accuracy import Accuracy, Guarantee
from pyomo_polycuts.reformulation.originals import originals_of
from pyomo_polycuts.reformulation.outputs import without_outputs
from pyomo_polycuts.reformulation.ranges import with_finite_ranges
from pyomo_polycuts.sparsity.lp_size import LpSize, predict


@dataclass(frozen=True)
class Gridded:
    """``variables`` gives each original variable in terms of those of ``discrete``."""

    discrete: DiscreteProblem
    variables: Polynomials
    guarantee: Guarantee


def on_grid(
    problem: Problem,
    epsilon: float | None,
    digit_count: int | None = None,
    scheme: str = "hull",
    pieces: csr_array | None = None,
    lookups: tuple[Lookup, ...] = (),
) -> Gridded:
    """Integers keep their values, outputs are substituted, and the others get 2**L cells.

    ``epsilon`` is to hold for the split rows that ``pieces`` puts together (see ``originals_of``).
    The problem's last variables are the ``lookups``, which need no grid.
    """
    count = problem.variable_count
    given = with_finite_ranges(problem, np.zeros(count, bool))
    own = count - len(lookups)
    exact = problem.integer | (np.arange(count) >= own)
    reduced = without_outputs(given, exact)
    problem = with_finite_ranges(reduced.problem, np.ones(count, bool))
    box = problem.box
    single = box.width == 0
    continuous = ~exact & ~single
    if continuous.any() and epsilon is None and digit_count is None:
        names = listed(problem.names[j] for j in np.flatnonzero(continuous))
        raise PolycutsError(f"Continuous variables need a grid: {names}. Give epsilon or digits.")
    # Outputs keep their own bounds in a norm, and the other variables get the derived ones.
    scaled = replace(given, box=given.box.where(given.box.bounded, box))
    originals = None if pieces is None else originals_of(scaled, pieces)
    guarantee = Accuracy(problem, continuous, scheme, False, originals).settle(epsilon, digit_count)
    grid = replace(
        _grid(box[:own], continuous[:own], guarantee.digit_count, scheme), lookups=lookups
    )
    values = Polynomials.affine(box.lower * single, 1.0 * ~single, np.arange(count))
    objective, rows, variables = (
        part.substitute(values).reduce_powers(problem.binary)
        for part in (problem.objective, problem.rows, reduced.variables)
    )
    # A free row for each product in an output makes its factors share a bag.
    products = Polynomials.from_table(variables.table[monomials.degrees(variables.table) > 1])
    sides = Box.stack([tolerant(guarantee.sides, 1e-12), Box.full(len(products))])
    objective += Polynomials.constant(np.array([-guarantee.shift]))
    discrete = DiscreteProblem(objective, Polynomials.stack([rows, products]), sides, grid)
    return Gridded(discrete, variables[:own], guarantee)


def _grid(box: Box, continuous: Mask, digit_count: int, scheme: str) -> Grid:
    cells = 2.0**digit_count
    return Grid(
        box.lower,
        np.where(continuous, box.width / cells, 1.0),
        np.where(continuous, cells + (scheme == "hull"), box.width + 1),
    )


def predict_lp_size(
    problem: Problem,
    epsilon: float | None,
    lookups: tuple[Lookup, ...] = (),
    pieces: csr_array | None = None,
) -> tuple[LpSize, int]:
    """The size of the default LP of ``polycuts.tree_decompose_to_lp``, and its digits.

    Nothing is built. A ``PolycutsError`` says why there is no such LP, as when bounds are missing.
    """
    gridded = on_grid(problem, epsilon, pieces=pieces, lookups=lookups)
    return predict(gridded.discrete), gridded.guarantee.digit_count
