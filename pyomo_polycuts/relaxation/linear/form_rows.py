"""LP rows that hold a whole expression in a few variables above or below a linear form in them.

The columns of a sum of many calls are relaxed one by one, which loses what cancels between them.
A node's rows from ``kernels/enclosures/linear_form.py`` keep it.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.expressions.builder import Terms, as_terms
from pyomo_polycuts.expressions.graph_tape import Definitions, GraphTaper
from pyomo_polycuts.expressions.restatement import Restatement
from pyomo_polycuts.expressions.tape import Tape
from pyomo_polycuts.kernels.relaxation.form_rows import FormRows
from pyomo_polycuts.kernels.row_store import RowStore
from pyomo_polycuts.kernels.written.node_bound import DRIFT_SHARE
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

#: An expression gets rows if it has at most this many variables, and this many calls for each.
_MOST_VARIABLES, _CALLS_PER_VARIABLE = 4, 5


@dataclass(frozen=True)
class Forms:
    """The rows of the expressions in one set of the LP's ``variables``. See ``FormRows``."""

    tape: Tape
    variables: Ints
    signs: Floats
    bodies: Rows

    def new_kernel(self, relaxation: Relaxation, following: FormRows | None) -> FormRows:
        parts = (self.variables, self.tape.outputs, self.signs, RowStore(self.bodies))
        return FormRows(self.tape.runner, parts, relaxation.column_scaling, following)


def may_have_forms(restatement: Restatement) -> bool:
    has_calls = len(restatement.unfolded.source.calls) >= _CALLS_PER_VARIABLE
    return has_calls and not restatement.origin.any()


def linear_forms(
    restatement: Restatement, variables: Polynomials, copies: Ints, relaxation: Relaxation
) -> list[Forms]:
    """The restated variables are ``variables`` in the relaxation's, and the model's ``copies``."""
    graph, model = restatement.unfolded.source, restatement.model
    nodes, count = Definitions.of(graph), graph.variable_count
    outputs = as_terms(graph.outputs[: len(model.graph.outputs)])
    groups: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for row, terms in enumerate(outputs):
        symbols = nodes.below(m for m in terms if len(m) > 1 or (m and m[0] >= count))
        own = tuple(symbol for symbol in symbols if symbol < count)
        calls = sum(symbol in nodes.calls for symbol in symbols)
        if 0 < len(own) <= min(_MOST_VARIABLES, calls // _CALLS_PER_VARIABLE):
            groups[own].append(row)
    problem, sides, found = restatement.problem, Box.stack([Box.full(1, upper=0), model.sides]), []
    for own, rows in groups.items():
        columns = copies[list(own)]
        if columns.min() < 0 or len(set(columns.tolist())) < len(own):
            continue
        taper, slots, signs, bodies = GraphTaper(nodes, own), [], [], []
        for row in rows:
            linear: Terms = {m: -c for m, c in outputs[row].items() if len(m) == 1 and m[0] < count}
            whole = problem.rows[[row - 1]] if row else problem.objective
            body = whole + Polynomials.from_dicts([linear])
            slot = taper.sum({m: c for m, c in outputs[row].items() if m not in linear})
            for sign, side in ((1.0, sides.upper[row]), (-1.0, sides.lower[row])):
                if np.isfinite(side) and (
                    lp_row := _row(body.scaled(sign), problem.box, variables, columns, relaxation)
                ):
                    slots.append(slot)
                    signs.append(sign)
                    bodies.append(lp_row)
        if bodies:
            found.append(
                Forms(taper.builder.tape(slots), columns, np.array(signs), Rows.stack(bodies))
            )
    return found


def _row(
    body: Polynomials, box: Box, variables: Polynomials, own: Ints, relaxation: Relaxation
) -> Rows | None:
    """The body in the LP's columns, with the ``own`` variables first. None if some are absent."""
    reach = 1 + box.finite_magnitude
    drift = abs(body)(reach * (1 + DRIFT_SHARE)) - abs(body)(reach)
    rows = relaxation.linearize(body.substitute(variables), Box.full(1, 0).widened(drift))[0]
    if not len(rows):
        return None
    values = rows.matrix.toarray()[0]
    side, values[0] = rows.sides.lower - values[0], 0.0
    columns = np.append(1 + own, np.setdiff1d(np.flatnonzero(values), 1 + own))
    matrix = csr_array((values[columns], columns, [0, len(columns)]), rows.matrix.shape)
    return Rows(matrix, Box(side - 1e-15 * np.abs(side), rows.sides.upper))
