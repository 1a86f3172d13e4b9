"""The part of a grid around one branch, as a set of the relaxation's columns."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyomo_polycuts.algebra.arrays import Mask
from pyomo_polycuts.power.bounds.columns import Columns

#: The random walk stops with this probability at each step, and so stays near its start.
_STOP_PROBABILITY = 0.05


class Windows:
    """Ranks buses by how often a random walk from the branch, weighted by admittance, visits."""

    def __init__(self, columns: Columns) -> None:
        self._columns, grid = columns, columns.grid
        ends, count = (grid.branches.from_bus, grid.branches.to_bus), len(grid.buses)
        links = sparse.csc_array((np.abs(grid.branches.admittance) ** 0.5, ends), (count, count))
        links = links + links.T
        self._degree = np.where(links.sum(axis=0) > 0, links.sum(axis=0), 1.0)
        self._walk = splu(
            sparse.csc_array(sparse.diags_array(self._degree / (1 - _STOP_PROBABILITY)) - links)
        )

    def around(self, branch: int, size: int) -> Mask:
        """Marks the columns of the ``size`` nearest buses, of their neighbours, and in between."""
        columns, grid = self._columns, self._columns.grid
        from_bus, to_bus = grid.branches.from_bus, grid.branches.to_bus
        near = np.isin(np.arange(len(grid.buses)), [from_bus[branch], to_bus[branch]])
        near[np.argsort(-self._walk.solve(near * self._degree))[:size]] = True
        touched = near[from_bus] | near[to_bus]
        near[from_bus[touched]] = near[to_bus[touched]] = True
        window = np.zeros(columns.count, bool)
        window[columns.square] = near
        for flow in (columns.p_from, columns.q_from, columns.p_to, columns.q_to):
            window[flow] = near[from_bus] & near[to_bus]
        for part in (columns.real, columns.imaginary):
            window[part] = near[columns.pairs.first] & near[columns.pairs.second]
        generators = near[grid.generators.bus]
        lines = near[grid.dc_lines.from_bus] | near[grid.dc_lines.to_bus]
        window[columns.dc_q_from] = window[columns.dc_q_to] = lines
        for side, inside in zip(columns.outputs, (generators, generators, lines), strict=True):
            window[side.power], window[side.square] = inside, inside[side.curved]
            window[side.highest] = inside[side.pieced]
        return window
