"""Tolerances by constraint, also for those that ``polycuts.npo_split`` replaced by pieces."""

from collections import defaultdict

import numpy as np
from pyomo.core import Block
from pyomo.core.base.block import BlockData
from scipy.sparse import dok_array

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.digits import Originals, on_unit_box, side_norms
from pyomo_polycuts.plugins.extraction import Extraction


class SplitRows:
    """The split constraints whose pieces are all among the rows of an extraction."""

    def __init__(self, model: BlockData, extraction: Extraction) -> None:
        self._extraction = extraction
        rows = {id(row): {index: 1.0} for index, row in enumerate(extraction.constraints)}
        self._split = []
        # The last block comes first, since it may have split the pieces of an earlier one.
        for block in reversed(list(model.component_data_objects(Block, active=True))):
            if not block.local_name.startswith("polycuts_split"):
                continue
            for original, pieces in getattr(block, "pieces", ()):
                if id(original) not in rows and all(id(piece) in rows for piece, _ in pieces):
                    rows[id(original)] = combined = defaultdict[int, float](float)
                    for piece, weight in pieces:
                        for index, share in rows[id(piece)].items():
                            combined[index] += weight * share
                    self._split.append(original)
        weights = dok_array((len(self._split), len(extraction.constraints)))
        for position, original in enumerate(self._split):
            for index, weight in rows[id(original)].items():
                weights[position, index] = weight
        self._weights = weights.tocsr()

    def originals(self) -> Originals | None:
        if not self._split:
            return None
        problem = self._extraction.problem
        rows, sides = self._extraction.read_rows([original.expr for original in self._split])
        norms = side_norms(on_unit_box(rows, problem.box.rounded(problem.integer)), sides)
        return Originals(np.fmin.reduce(norms), self._weights)

    def by_name(self, tolerances: Floats) -> dict[str, float]:
        """The tolerances of the split constraints, and then the given ones of the rows."""
        names = [row.name for row in (*self._split, *self._extraction.constraints)]
        values = np.append(self._weights @ tolerances, tolerances)
        return dict(zip(names, values.tolist(), strict=True))
