"""The polynomial problem of a written model, and the ways between the two."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.expressions.choices import Choices
from pyomo_polycuts.expressions.expansion import expand
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.unfolding import Unfolded, unfold
from pyomo_polycuts.expressions.written import WrittenModel

#: A kept node gets no bound past this size, since its products could overflow.
_HUGE = 1e50


@dataclass(frozen=True)
class Restatement:
    """The problem starts with the model's variables and rows. Unfolding its functions adds
    more of both, and so does each kept node.
    """

    model: WrittenModel
    choices: Choices
    problem: Problem
    unfolded: Unfolded

    @staticmethod
    def of(written: WrittenModel, choose: Callable[[WrittenModel], Choices]) -> "Restatement":
        unfolded = unfold(written)
        model = unfolded.model
        choices = choose(model)
        bodies, sides = expand(model.graph, choices, Box.stack([Box.full(1), model.sides]))
        count, kept = len(model.box), int(choices.kept.sum())
        ranges = model.ranges[count:][choices.kept] if kept else Box.full(0)
        ranges = Box(
            *(
                np.where(np.abs(e) < _HUGE, e, s * np.inf)
                for e, s in ((ranges.lower, -1), (ranges.upper, 1))
            )
        )
        box = Box.stack([_moved(model.box, choices.origin), ranges])
        integer = np.append(model.integer, np.zeros(kept, bool))
        names = model.names + ("",) * kept
        problem = Problem(bodies[:1], bodies[1:], sides[1:], box, integer, names, links=model.links)
        return Restatement(written, choices, problem, unfolded)

    @property
    def origin(self) -> Floats:
        """Of the model's own variables."""
        return self.choices.origin[: len(self.model.box)]

    def model_point(self, point: Floats) -> Floats:
        return self.model.box.clip(self.origin + point[: len(self.model.box)])

    def problem_point(self, point: Floats) -> Floats:
        point = self.unfolded.point(point)
        nodes = self.unfolded.model.graph.symbols(point)[len(point) :]
        return np.append(point - self.choices.origin, nodes[self.choices.kept])

    def rows_of(self, graph: Graph, sides: Box) -> tuple[Polynomials, Box]:
        """Further relations over the model's variables, as rows of the problem."""
        graph.require_polynomial("a cut")
        return expand(graph, Choices(self.origin, np.zeros(len(graph.nodes), bool)), sides)


def _moved(box: Box, origin: Floats) -> Box:
    """The box less the origin, rounded outwards where the difference is not exact."""
    ends = []
    for end, outwards in ((box.lower, -np.inf), (box.upper, np.inf)):
        moved = end - origin
        with np.errstate(invalid="ignore"):
            exact = (moved + origin == end) & (end - moved == origin) | np.isinf(end)
        ends.append(np.where(exact, moved, np.nextafter(moved, outwards)))
    return Box(*ends)
