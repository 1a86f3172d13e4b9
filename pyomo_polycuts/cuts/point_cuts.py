"""Cut families that need only a point, so that the compiled tree can run them too."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.rows import Rows, rows_of
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.kernels.cuts.separator import Separator


class PointCuts(ABC):
    def __init__(self, column_count: int) -> None:
        self.column_count = column_count

    @abstractmethod
    def new_kernels(self, wanted: Mask) -> list[Separator]:
        """The compiled separators. They may leave out cuts on columns that are not ``wanted``."""

    def new_chain(self) -> Separator:
        """One compiled separator for all the cuts. Each thread needs its own."""
        chain = Separator()
        for kernel in self.new_kernels(np.ones(self.column_count, bool)):
            chain.append(kernel)
        return chain

    def separate(self, point: RelaxedPoint) -> Rows | None:
        return self.at(point.values, violation=1e-9)

    def at(self, values: Floats, violation: float) -> Rows | None:
        """The cuts at a point which it violates by more than ``violation``."""
        cuts = self._chain.cuts_at(np.array(values, float), violation)
        return rows_of(cuts, self.column_count) if cuts.count else None

    @cached_property
    def _chain(self) -> Separator:
        return self.new_chain()
