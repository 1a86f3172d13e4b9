"""Bounds that hold whether or not a solver converged."""

from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.lp.dual_bound import DualBound
from pyomo_polycuts.kernels.row_store import RowStore


@dataclass(frozen=True, order=True)
class Bound:
    """A lower bound; infinity proves infeasibility.

    ``rigorous`` is false when the bound rests on a tolerance as well as on arithmetic.
    """

    value: float
    rigorous: bool = True


NO_BOUND = Bound(-np.inf)


def safe_bound(
    cost: Floats, rows: Rows, box: Box, multipliers: Floats, linear: Mask | None = None
) -> Bound:
    """A lower bound on ``cost @ y`` over the rows and the box, from any multipliers m.

    With r = c - A'm, every such y has c'y = m'(Ay) + r'y, and each of the two sums is bounded
    term by term from the sides and the box. An allowance for rounding is taken off. Where r
    nearly vanishes on an unbounded column, a step in m must be shown to cancel it. ``linear`` marks
    the columns of variables that are in no product and no function.
    """
    return bound_and_box(cost, rows, box, multipliers, np.inf, linear)[0]


def bound_and_box(
    cost: Floats,
    rows: Rows,
    box: Box,
    multipliers: Floats,
    cutoff: float,
    linear: Mask | None = None,
) -> tuple[Bound, Box]:
    """The safe bound, and the part of the box where the cost can be at most ``cutoff``.

    Moving a column from the end that the bound uses raises the bound at the rate |r|.
    """
    store, domain = RowStore(rows), domain_of(box)
    proof = DualBound(store, domain, linear)
    proof.of_cost(np.array(cost, float), store, domain, np.array(multipliers, float), cutoff)
    return Bound(float(proof.value), bool(proof.rigorous)), box_of(domain)


def infeasibility_bound(rows: Rows, box: Box, ray: Floats, linear: Mask | None = None) -> Bound:
    """Infinity if the ray, taken as multipliers for a zero cost, proves a positive bound."""
    store, domain = RowStore(rows), domain_of(box)
    proof = DualBound(store, domain, linear)
    proof.of_ray(store, domain, np.array(ray, float))
    return Bound(float(proof.value), bool(proof.rigorous))
