"""Many cheap local solves on a model of few variables, from starts of all sizes and signs."""

from functools import cached_property

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import STRICT_TOLERANCE
from pyomo_polycuts.backends.small_nlp import SmallSolver
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint

_MOST_VARIABLES = 30
#: The work of a turn starts at the first number, and doubles up to the second.
_FIRST_WORK, _MOST_WORK = 0.5, 30
#: A start gets this many iterations. One that ends below the cutoff gets the second number more.
_ITERATIONS, _MORE_ITERATIONS = 120, 3000
#: A start's sizes spread over one of these numbers of decades to either side of 1.
_DECADES = (1.0, 2.0, 4.0)
#: This share of the starts keeps some of the incumbent's values.
_NEAR_INCUMBENT = 0.4


class ScatteredStarts:
    """Works on the model as written. A local solve cannot cross a pole, but the signs drawn do."""

    name = "scattered starts"
    weight = 5.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, self._work = context, _FIRST_WORK

    def suits(self, reference: ReferencePoint) -> bool:
        return self._solver is not None

    def search(self, reference: ReferencePoint) -> None:
        context, incumbent, solver = self._context, self._context.incumbent, self._solver
        assert solver is not None
        assert incumbent.judge is not None
        restatement, first_work = incumbent.judge.restatement, solver.work
        box = restatement.model.box
        while solver.work < first_work + self._work and not incumbent.finished:
            best = None if incumbent.point is None else restatement.model_point(incumbent.point)
            point = solver.solve(self._start(box, best), box, _ITERATIONS)
            if solver.value < incumbent.cutoff and (solver.has_converged or self._offer(point)):
                self._offer(
                    point if solver.has_converged else solver.solve(point, box, _MORE_ITERATIONS)
                )
        context.work += solver.work - first_work
        self._work = min(2 * self._work, _MOST_WORK)

    def _offer(self, point: Floats) -> bool:
        incumbent = self._context.incumbent
        assert incumbent.judge is not None
        original = incumbent.judge.restatement.problem_point(point)
        is_feasible = bool(np.isfinite(original).all()) and incumbent.offer(
            original, STRICT_TOLERANCE
        )
        if incumbent.point is original:
            self._context.adopt_incumbent()
        return is_feasible

    def _start(self, box: Box, best: Floats | None) -> Floats:
        """Each value is even in its range, or a distance even in its logarithm from zero."""
        random = self._context.random
        exponents, signs, shares, kinds, keeps = random.random((5, len(box)))
        decades, negative_share, even_share, is_near = random.random(4)
        sizes = 10 ** (_DECADES[int(decades * len(_DECADES))] * (2 * exponents - 1))
        anchor = box.clip(np.zeros(len(box)))
        is_down = (anchor == box.upper) | ((signs < negative_share**2) & (anchor > box.lower))
        start = anchor + np.where(is_down, -sizes, sizes)
        is_even = box.bounded & ((kinds < even_share) | (box.excess(start) > 0))
        start[is_even] = box.lower[is_even] + box.width[is_even] * shares[is_even]
        if best is not None and is_near < _NEAR_INCUMBENT:
            start = np.where(
                keeps < 0.6, best, np.where(keeps < 0.8, best * (start - anchor), start)
            )
        return start

    @cached_property
    def _solver(self) -> SmallSolver | None:
        if (judge := self._context.incumbent.judge) is None:
            return None
        model = judge.restatement.model
        is_few = 0 < len(model.box) <= _MOST_VARIABLES and not model.integer.any()
        return SmallSolver.of_model(model) if is_few else None
