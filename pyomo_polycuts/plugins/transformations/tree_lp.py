"""``polycuts.tree_decompose_to_lp``: a pure LP for a model of small tree-width."""

from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigDict, ConfigValue, In, PositiveFloat
from pyomo.core import Block, TransformationFactory
from pyomo.core.base.block import BlockData

from pyomo_polycuts.plugins.transformations.base import ReportingTransformation
from pyomo_polycuts.plugins.transformations.grid_options import (
    check_grid_options,
    declare_grid_options,
)


@TransformationFactory.register(
    "polycuts.tree_decompose_to_lp", doc="Replace a model of small tree-width by a pure LP."
)
class TreeDecomposeToLp(ReportingTransformation):
    """Replace the model by an LP whose vertices are its feasible points.

    The LP is exact for integer variables. Continuous variables are put on a grid, and their
    constraints then hold within a tolerance. At a vertex, the model's variables hold the answer.
    """

    BLOCK = "polycuts_lp"
    CONFIG = ConfigDict("polycuts.tree_decompose_to_lp")
    CONFIG.declare(
        "formulation", ConfigValue("lp_gb", In(["lp_gb", "lpz"]), "How neighbouring bags agree.")
    )
    declare_grid_options(CONFIG, ["hull", "floor"])
    CONFIG.declare(
        "decomposition", ConfigValue(None, list, "Bags of variables, in place of the heuristics'.")
    )
    CONFIG.declare(
        "oracles", ConfigValue(None, list, "Further constraints, as pairs (variables, function).")
    )
    CONFIG.declare(
        "max_size", ConfigValue(1e6, PositiveFloat, "The most variables that the LP may need.")
    )

    def _transform(self, model: BlockData, config: ConfigDict) -> tuple[Block, list[Any]]:
        from pyomo_polycuts.plugins.transformations.tree_lp_block import build_lp

        check_grid_options(config)
        return build_lp(model, config)

    def points(self, model: BlockData) -> list[tuple[float, ComponentMap]]:
        """The loaded solution of the LP as pairs of a share and a feasible point.

        The shares add up to 1, and the solution is the points' weighted mean. Every point of an
        optimal solution is optimal.
        """
        from pyomo_polycuts.plugins.transformations.tree_lp_block import loaded_points

        return loaded_points(self.block(model))
