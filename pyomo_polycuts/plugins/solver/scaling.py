"""Reading the ``scaling_factor`` suffix, as Pyomo's writer of Ipopt's input does."""

from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.suffix import SuffixFinder

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.plugins.extraction import Extraction

#: A factor outside this range, or one that is no number, counts as 1.
_SMALLEST, _LARGEST = 1e-100, 1e100


def scaling_factors(model: Any, extraction: Extraction) -> tuple[Floats, Floats]:
    """For the variables, and for the objective and the rows. All are 1 without a Pyomo block."""
    components = (*extraction.variables, extraction.objective, *extraction.constraints)
    factors = np.ones(len(components))
    if isinstance(model, BlockData):
        finder = SuffixFinder("scaling_factor", 1.0, model.model())
        factors[:] = [
            _size(finder.find(part)) if hasattr(part, "ctype") else 1.0 for part in components
        ]
    return factors[: len(extraction.variables)], factors[len(extraction.variables) :]


def _size(factor: Any) -> float:
    try:
        size = abs(float(factor() if callable(factor) else factor))
    except (TypeError, ValueError):
        return 1.0
    return size if _SMALLEST < size < _LARGEST else 1.0
