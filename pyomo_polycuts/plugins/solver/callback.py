"""What a user's callback sees of a round."""

from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentMap

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.search.progress import Progress


class Round:
    """What the solver's ``callback`` gets after each round.

    Attributes:
        number (int): The round, counted from 1.
        seconds (float): The time so far.
        bound (float): The proven bound, in the sense of the model's objective.
        best_value (float | None): The incumbent's objective value, or None.

    Examples:
        >>> import pyomo.environ as pyo
        >>> import pyomo_polycuts
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var(bounds=(-1, 3))
        >>> model.cost = pyo.Objective(expr=-model.x**2)
        >>> def on_round(state):
        ...     if state.number == 1:
        ...         state.add_cut(model.x >= 0)
        ...     if state.seconds > 5:
        ...         state.stop()
        >>> results = pyo.SolverFactory("polycuts").solve(model, callback=on_round)
    """

    def __init__(self, extraction: Extraction, progress: Progress, point: Floats) -> None:
        self._extraction, self._budget, self._point = extraction, progress.budget, point
        self.number = progress.rounds
        self.seconds = progress.budget.elapsed
        self.bound = extraction.sign * progress.bound
        self.best_value = None if progress.point is None else extraction.sign * progress.value
        self.cuts: list[Any] = []

    @cached_property
    def point(self) -> ComponentMap:
        """The relaxation's value of each variable."""
        values = self._extraction.restatement.model_point(self._point)
        return self._extraction.by_component(self._extraction.variables, values)

    def add_cut(self, inequality: Any) -> None:
        """Add a cut to the model that is being solved. It is not checked.

        Args:
            inequality: A polynomial Pyomo inequality, which some optimum must satisfy.
        """
        self.cuts.append(inequality)

    def stop(self) -> None:
        """End the run with the incumbent and bound so far."""
        self._budget.interrupt()
