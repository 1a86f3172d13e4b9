"""The options that say how fine a grid is, and the report of what it guarantees."""

import operator
from dataclasses import dataclass
from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue, In

from pyomo_polycuts.errors import PolycutsError, listed


@dataclass(frozen=True)
class GridReport:
    """What a transformation built, and what an optimal solution of the result guarantees.

    ``size`` counts the new variables. ``width`` is None if nothing was decomposed. Tolerances are
    in the model's own units: how far each constraint, by name, can be missed, and how much worse
    than the true optimum the objective can be.
    """

    digits: int
    size: int
    width: int | None
    tolerances: dict[str, float]
    objective_tolerance: float

    def __str__(self) -> str:
        loosest = sorted(self.tolerances.items(), key=lambda item: -item[1])
        inexact = listed(f"{name} {value:.3g}" for name, value in loosest if value > 0)
        width = "" if self.width is None else f"width {self.width}, "
        return (
            f"{width}{self.size:,} new variables, {self.digits} digits\n"
            f"objective tolerance: {self.objective_tolerance:.3g}\n"
            f"constraint tolerances: {inexact or 'all 0'}"
        )


def _epsilon(value: Any) -> float:
    if not 0 < float(value) < 1:
        raise ValueError("expected a number between 0 and 1")
    return float(value)


def _digits(value: Any) -> int:
    if not 1 <= operator.index(value) <= 52:
        raise ValueError("expected a whole number from 1 to 52")
    return operator.index(value)


def declare_grid_options(config: ConfigDict, schemes: list[str]) -> None:
    """The first scheme is the default."""
    config.declare(
        "epsilon", ConfigValue(None, _epsilon, "Tolerance, relative to each constraint's 1-norm.")
    )
    config.declare("digits", ConfigValue(None, _digits, "Binary digits per continuous variable."))
    config.declare("scheme", ConfigValue(schemes[0], In(schemes), "How digits stand for a value."))


def check_grid_options(config: ConfigDict) -> None:
    if config.epsilon is not None and config.digits is not None:
        raise PolycutsError("Options 'epsilon' and 'digits' determine each other. Give only one.")
