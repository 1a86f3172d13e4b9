"""Building the root LP of a model as a Pyomo block."""

from typing import Any

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import Block, Constraint, Objective, Var
from pyomo.core.base.block import BlockData
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box, times
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.plugins import writing
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.extraction.statement import statement_of
from pyomo_polycuts.plugins.small_coefficients import DROPPED, without_small_coefficients
from pyomo_polycuts.plugins.solver.run import Run
from pyomo_polycuts.plugins.transformations.base import is_linear
from pyomo_polycuts.plugins.transformations.unbounded_lp import warn_if_unbounded
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

#: A term that cannot reach this size is too near the tolerances of MILP solvers.
_TINY = 1e-5
#: A unit becomes a coefficient of a link, and HiGHS refuses those from 1e15 on.
_LARGEST_UNIT = 1e12


def build_relaxation(
    model: BlockData, config: ConfigDict, budget: Budget
) -> tuple[Block, list[Any]]:
    """The LP's block, and the nonlinear components that it replaces."""
    run = Run(statement_of(model), config, budget, model)
    relaxation, extraction = run.relax(), run.extraction
    block = Block(concrete=True)
    if run.progress.infeasible:
        run.log.finish("proven infeasible")
        cost = _write_contradiction(block)
    elif relaxation is None:  # a second Ctrl-C left the first LP unfinished
        raise KeyboardInterrupt
    else:
        run.log.finish("relaxation built")
        cost = _write_lp(block, relaxation, extraction)
        warn_if_unbounded(relaxation.lp, run.progress)
    replaced = [row for row in extraction.constraints if not is_linear(row)]
    if extraction.objective is not None and not is_linear(extraction.objective):
        block.objective = Objective(expr=cost, sense=extraction.objective.sense)
        replaced.append(extraction.objective)
    return block, replaced + extraction.move_sets_to(block)


def _write_contradiction(block: Block) -> Any:
    """Add an impossible row, and return something to use as the objective."""
    block.column = Var([0], bounds=(1, 1))
    block.infeasible = Constraint(expr=block.column[0] <= 0)
    return block.column[0]


def _write_lp(block: Block, relaxation: Relaxation, extraction: Extraction) -> Any:
    """Add the columns and rows, tie the model's variables to them, and return the objective."""
    lp, scaling = relaxation.lp, relaxation.scaling
    units = _units(lp.rows, lp.box)
    box, rows = (
        lp.box.scaled(1 / units),
        Rows(lp.rows.matrix @ diags_array(units), lp.rows.sides, lp.rows.slack),
    )
    block.column = writing.variables_in(box)
    columns = list(block.column.values())
    block.rows = writing.linear_constraints(_without_tiny_terms(rows, box), columns)
    # Column 0 is the constant, and the scaled variables follow it.
    count = len(extraction.variables)
    scaled = slice(1, 1 + count)
    shift = extraction.restatement.origin + scaling.shift[:count]
    links = _links(scaling.scale[:count] * units[scaled], shift, box[scaled])
    block.link = writing.linear_constraints(links, [*extraction.variables, *columns[scaled]])
    cost = csr_array(extraction.sign * (lp.cost * units)[None, :])
    return next(writing.linear_expressions(cost, columns))


def _links(scale: Floats, shift: Floats, box: Box) -> Rows:
    """The rows x - scale y = shift, over the variables x and then their columns y in the box."""
    matrix = csr_array(hstack([eye_array(len(box)), diags_array(-scale)]))
    both = Box.stack([Box.full(len(box)), box])
    return without_small_coefficients(Rows(matrix, Box(shift, shift)), both)


def _units(rows: Rows, box: Box) -> Floats:
    """A power of two for each column, that centres a wide one's coefficients on 1 if any is tiny.

    In t >= x y with x and y up to 1e5, a free t has the coefficient 1e-10.
    """
    sizes, columns = abs(rows.matrix.data), rows.matrix.indices
    counted = times(sizes, box.magnitude[columns]) >= _TINY
    least, largest = np.ones(len(box)), np.zeros(len(box))
    np.minimum.at(least, columns[counted], sizes[counted])
    np.maximum.at(largest, columns[counted], sizes[counted])
    middle = np.where(least < _TINY, np.sqrt(least * largest), 1.0)
    return 2.0 ** np.round(-np.log2(middle.clip(1 / _LARGEST_UNIT, 1)))


def _without_tiny_terms(rows: Rows, box: Box) -> Rows:
    """Move them into the sides. Left in, they can lead HiGHS to a wrong optimum."""
    sizes = abs(rows.matrix.data)
    reach = times(sizes, box.magnitude[rows.matrix.indices])
    return rows.without((reach < _TINY) | (sizes <= DROPPED), box)
