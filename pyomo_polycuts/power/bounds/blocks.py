"""Semidefinite blocks of a grid: V V* restricted to a few buses is positive semidefinite."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.cones import SemidefiniteCones
from pyomo_polycuts.power.bounds.columns import Columns
from pyomo_polycuts.power.data.grid import Grid
from pyomo_polycuts.relaxation.conic.hermitian import hermitian_blocks
from pyomo_polycuts.sparsity.capped_bags import CappedBags


class Bags(CappedBags):
    """The bags of a grid, whose links are as strong as their admittances."""

    def __init__(self, grid: Grid) -> None:
        branches, count = grid.branches, len(grid.buses)
        super().__init__(count, branches.from_bus, branches.to_bus, np.abs(branches.admittance))


def voltage_blocks(columns: Columns, stack: Ints) -> SemidefiniteCones:
    """V V* is semidefinite for the voltages V of each set of buses in the stack."""
    count, order = stack.shape
    one, other = np.repeat(stack, order, axis=1).ravel(), np.tile(stack, order).ravel()
    pair = columns.pairs.find(one, other)
    products = columns.linear(
        (np.where(one == other, columns.square[one], columns.real[pair]), 1.0),
        (columns.imaginary[pair], 1j * np.sign(other - one)),
    )
    return hermitian_blocks(products, columns.pairs.strength[pair].reshape(count, order, order))
