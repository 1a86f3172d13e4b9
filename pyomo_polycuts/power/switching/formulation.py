"""The on/off relaxation under the rules, and the rows that make its plans connected."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.power.bounds.relaxation import GridRelaxation, relax
from pyomo_polycuts.power.switching.rules import Rules


def on_off_relaxation(rules: Rules) -> GridRelaxation:
    """Every operating point of every allowed plan lifts into it. Its switches are continuous."""
    relaxation, rows = relax(rules.grid, switched=rules.switched), rules.rows
    columns = relaxation.columns
    placed = Rows(rows.matrix @ columns.linear((columns.opened, 1.0)), rows.sides)
    return replace(relaxation, parts=relaxation.parts | {"rules": placed})


def connectivity(rules: Rules) -> tuple[Rows, Box]:
    """Rows over the switches and then over new columns, and the box of those columns.

    Where branches without a switch join buses into pieces, one piece of each island sends a token
    to every other. The new columns are the tokens that pass each switch: none if it is open. So a
    plan meets the rows exactly if it splits no island. If islands are allowed, there are no rows.
    """
    grid, count = rules.grid, len(rules)
    if not rules.connected:
        return Rows.none(count), Box.full(0)
    piece = rules.topology(np.ones(count, bool)).island
    pieces = sparse.eye_array(piece.max() + 1, format="csr")
    from_bus, to_bus = grid.branches.from_bus[rules.switched], grid.branches.to_bus[rules.switched]
    receivers = np.setdiff1d(piece, piece[grid.references])
    arriving = sparse.csr_array((pieces[piece[to_bus]] - pieces[piece[from_bus]]).T)[receivers]
    most, one = float(len(receivers)), sparse.eye_array(count)
    balance = sparse.hstack([sparse.csr_array(arriving.shape), arriving], format="csr")
    closed = [Rows.at_least(sparse.hstack([-most * one, sign * one]), -most) for sign in (1, -1)]
    rows = Rows.stack([Rows(balance, Box.full(len(receivers), 1.0, 1.0)), *closed])
    return rows, Box.full(count, -most, most)
