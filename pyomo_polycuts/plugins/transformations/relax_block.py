"""Building the root LP of a model as a Pyomo block."""

from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.core import Block, Constraint, Objective, Var
from pyomo.core.base.block import BlockData
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.plugins import writing
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.solver.run import Run
from pyomo_polycuts.plugins.transformations.base import is_linear
from pyomo_polycuts.relaxation.relaxation import Relaxation


def build_relaxation(
    model: BlockData, config: ConfigDict, budget: Budget
) -> tuple[Block, list[Any]]:
    """The LP's block, and the nonlinear components that it replaces."""
    run = Run(model, config, budget)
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
    replaced = [row for row in extraction.constraints if not is_linear(row)]
    if extraction.objective is not None and not is_linear(extraction.objective):
        block.objective = Objective(expr=cost, sense=extraction.objective.sense)
        replaced.append(extraction.objective)
    return block, replaced


def _write_contradiction(block: Block) -> Any:
    """Add an impossible row, and return something to use as the objective."""
    block.column = Var([0], bounds=(1, 1))
    block.infeasible = Constraint(expr=block.column[0] <= 0)
    return block.column[0]


def _write_lp(block: Block, relaxation: Relaxation, extraction: Extraction) -> Any:
    """Add the columns and rows, tie the model's variables to them, and return the objective."""
    lp, scaling = relaxation.lp, relaxation.scaling
    block.column = writing.variables_in(lp.box)
    columns = list(block.column.values())
    block.rows = writing.linear_constraints(lp.rows, columns)
    # Column 0 is the constant, and the scaled variables follow it.
    scale = scaling.scale.tolist()
    links = (x - scale[j] * columns[j + 1] for j, x in enumerate(extraction.variables))
    block.link = writing.constraints(links, Box(scaling.shift, scaling.shift))
    return next(writing.linear_expressions(csr_array(extraction.sign * lp.cost[None, :]), columns))
