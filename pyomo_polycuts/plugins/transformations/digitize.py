"""``polycuts.digitize``: continuous variables in binary digits, and a MILP of their products."""

from typing import Any

from pyomo.common.config import Bool, ConfigDict, ConfigValue
from pyomo.core import Block, TransformationFactory
from pyomo.core.base.block import BlockData

from pyomo_polycuts.plugins.transformations.base import ReportingTransformation
from pyomo_polycuts.plugins.transformations.grid_options import (
    check_grid_options,
    declare_grid_options,
)


@TransformationFactory.register(
    "polycuts.digitize", doc="Approximate a polynomial model by a MILP in binary digits."
)
class Digitize(ReportingTransformation):
    """Spell continuous variables in binary digits, and linearize the products.

    The optimal value of the result bounds the model's, except with the scheme "floor". After
    solving, the model's variables hold a point that meets its constraints within a tolerance.
    """

    BLOCK = "polycuts_digits"
    CONFIG = ConfigDict("polycuts.digitize")
    declare_grid_options(CONFIG, ["relaxation", "floor", "hull"])
    CONFIG.declare(
        "variables",
        ConfigValue(None, lambda given: [given], "The variables to digitize, if not the default."),
    )
    CONFIG.declare(
        "linearize", ConfigValue(True, Bool, "If False, the digits' products stay as they are.")
    )

    def _transform(self, model: BlockData, config: ConfigDict) -> tuple[Block, list[Any]]:
        from pyomo_polycuts.plugins.transformations.digitize_block import build_digits

        check_grid_options(config)
        return build_digits(model, config)
