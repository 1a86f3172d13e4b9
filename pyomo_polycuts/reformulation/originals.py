"""The rows that were split, put together again from their pieces."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.reformulation.accuracy import Originals, on_unit_box, side_norms


def originals_of(problem: Problem, pieces: csr_array) -> Originals | None:
    """Split row i is ``pieces[i]`` times the problem's rows, in which the partial sums cancel.

    Its norm is taken on the problem's box, which must have the bounds that the grid will use.
    """
    if not pieces.shape[0]:
        return None
    entries = pieces.tocoo()
    totals = Polynomials.from_terms(
        pieces.shape[0], entries.row, entries.col[:, None], entries.data
    )
    sides = Box(pieces @ problem.sides.lower, pieces @ problem.sides.upper)
    norms = side_norms(on_unit_box(totals.substitute(problem.rows), problem.box), sides)
    return Originals(np.fmin.reduce(norms), pieces)
