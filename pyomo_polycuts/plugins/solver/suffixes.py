"""Finding the suffixes that a solve fills, in ``pyomo.kernel`` models too."""

from typing import Any

from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator


class ImportSuffixes(SolutionLoader):
    """Pyomo's own loader passes a traversal order, which kernel blocks do not accept."""

    def _collect_and_clear_import_suffixes(self) -> dict[str, Any]:
        if not isinstance(self._pyomo_model, IBlock):
            return super()._collect_and_clear_import_suffixes()
        found: dict[str, Any] = {}
        for suffix in import_suffix_generator(self._pyomo_model):
            suffix.clear()
            found.setdefault(suffix.local_name, suffix)
        return found
