"""What the engines that work on one presolved problem share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.relaxation.propagation import Propagator
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.heuristics import PointFinder
from pyomo_polycuts.search.presolve import Presolved
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.sensitivity import descends_forever

Cuts = tuple[Polynomials, Box]
#: Called after each round with the relaxation's point and its row count; may return cuts.
Observer = Callable[[Floats, int], Cuts | None]
_NO_POINTS = Bound(np.inf)


@dataclass(frozen=True)
class Options:
    """``cuts`` is None where the solver is to choose, and ``start`` is the user's guess."""

    cuts: Sequence[str | Separator] | None
    tighten_bounds: bool
    start: Floats | None = None
    has_callback: bool = False


class Search:
    """``problem`` gains the observer's cuts and loses the parts of its box that are ruled out.

    With ``keep_all_points`` no incumbent is sought, so no feasible point is ever cut off.
    ``outside`` is all that is known of the points which have been removed from the box.
    """

    def __init__(
        self,
        presolved: Presolved,
        options: Options,
        progress: Progress,
        observer: Observer,
        keep_all_points: bool = False,
        outside: Bound = _NO_POINTS,
    ) -> None:
        self.problem, self._restore = presolved.problem, presolved.variables
        self.options, self.progress, self._observer = options, progress, observer
        self.propagator = Propagator(self.problem)
        self.finder = None if keep_all_points else PointFinder(presolved, self.propagator, progress)
        self.outside, self._ray_sought = outside, False
        self.narrow(self.propagator.tighten(self.problem.box))

    def narrow(self, box: Box | None) -> None:
        """Keep only this part of the box, or nothing."""
        if box is None:
            self.prove(Bound(np.inf))
        else:
            self.problem = replace(self.problem, box=box)

    def discard(self, bound: Bound) -> None:
        """Record that points whose values are at least ``bound`` are being left out."""
        value = min(bound.value, self.outside.value)
        self.outside = Bound(value, bound.rigorous and self.outside.rigorous)
        self.progress.rigorous &= bound.rigorous

    def rely_on(self, rigorous: bool) -> None:
        """Record that all later bounds rest on a step that is, or is not, rigorous."""
        self.discard(Bound(np.inf, rigorous))

    def propagated(self, box: Box) -> Box | None:
        """The part of a box that may hold points below the cutoff."""
        self.discard(Bound(self.progress.cutoff))
        return self.propagator.tighten(box, self.progress.cutoff)

    def prove(self, inside: Bound) -> None:
        """Record a bound on all points that have not been discarded."""
        value = min(inside.value, self.outside.value)
        self.progress.prove(Bound(value, inside.rigorous and self.outside.rigorous))

    def check_unbounded(self) -> None:
        """With a point but no bound, look for a ray. Once is enough: it holds from any point."""
        progress = self.progress
        if progress.point is not None and progress.bound == -np.inf and not self._ray_sought:
            self._ray_sought = True
            progress.unbounded = descends_forever(progress.problem, progress.point, progress.budget)

    def observe(self, point: Floats, row_count: int) -> Cuts | None:
        """End a round. The observer's cuts join the problem, and are returned in its terms."""
        self.progress.rounds += 1
        cuts = self._observer(self._restore(point), row_count)
        if cuts is None:
            return None
        bodies = cuts[0].substitute(self._restore)
        self.problem = self.problem.with_rows(bodies, cuts[1])
        return bodies, cuts[1]
