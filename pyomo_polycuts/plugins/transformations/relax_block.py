"""Writing a relaxation onto the model that it came from."""

import numpy as np
from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, Objective, Var
from pyomo.core.base.block import BlockData
from scipy.sparse import csr_array

from pyomo_polycuts.plugins.solver.run import Run
from pyomo_polycuts.plugins.writing import linear_constraints, linear_expressions, variables_in
from pyomo_polycuts.relaxation.relaxation import Relaxation


def write_relaxation(model: BlockData, run: Run, relaxation: Relaxation | None) -> None:
    """Add the block ``polycuts_relaxation``, and deactivate the nonlinear parts it replaces."""
    extraction = run.extraction
    if relaxation is None and not run.progress.infeasible:
        raise KeyboardInterrupt
    block = Block(concrete=True)
    if relaxation is None or run.progress.infeasible:
        block.column = Var([0], bounds=(1, 1))
        block.infeasible = Constraint(expr=block.column[0] <= 0)
        cost = block.column[0]
    else:
        lp, scaling = relaxation.lp, relaxation.scaling
        block.column = variables_in(lp.box)
        columns = list(block.column.values())
        block.rows = linear_constraints(lp.rows, columns)
        shift, scale = scaling.shift.tolist(), scaling.scale.tolist()
        block.link = Constraint(
            range(len(shift)),
            rule=lambda _, j: extraction.variables[j] == shift[j] + scale[j] * columns[j + 1],
        )
        cost = next(linear_expressions(csr_array(extraction.sign * lp.cost[None, :]), columns))
    objective = extraction.objective
    if objective is not None and not _is_linear(objective):
        block.objective = Objective(expr=cost, sense=objective.sense)
        objective.deactivate()
    for constraint in extraction.constraints:
        if not _is_linear(constraint):
            constraint.deactivate()
    model.add_component(unique_component_name(model, "polycuts_relaxation"), block)


def _is_linear(component: Constraint | Objective) -> bool:
    body = component.body if component.ctype is Constraint else component.expr
    return np.isscalar(body) or body.polynomial_degree() in (0, 1)
