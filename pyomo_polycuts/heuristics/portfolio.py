"""All heuristics, and the sharing of work among them. It counts work and not time."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.crossover import Crossover
from pyomo_polycuts.heuristics.diving import Diving
from pyomo_polycuts.heuristics.grid import Grid
from pyomo_polycuts.heuristics.lp_diving import LpDiving
from pyomo_polycuts.heuristics.multistart import Multistart
from pyomo_polycuts.heuristics.perturbation import Perturbation
from pyomo_polycuts.heuristics.protocol import Heuristic, ReferencePoint
from pyomo_polycuts.heuristics.pump import Pump
from pyomo_polycuts.heuristics.relaxed_milp import RelaxedMilp
from pyomo_polycuts.heuristics.rins import Rins
from pyomo_polycuts.heuristics.rounding import Rounding
from pyomo_polycuts.heuristics.slp import Slp
from pyomo_polycuts.heuristics.tabu import Tabu
from pyomo_polycuts.heuristics.trivial import Trivial
from pyomo_polycuts.heuristics.undercover import Undercover

#: Of those with equal claims, the earlier goes first.
HEURISTICS: tuple[Callable[[HeuristicContext], Heuristic], ...] = (
    Trivial,
    Tabu,
    Rounding,
    LpDiving,
    RelaxedMilp,
    Undercover,
    Slp,
    Rins,
    Diving,
    Multistart,
    Pump,
    Perturbation,
    Crossover,
    Grid,
)

#: For each unit of work on bounds, heuristics get between the first two shares after an
#: improvement: the second on a model of ``_LARGE`` variables, whose tree seldom finds good points.
_SMALL_SHARE, _LARGE_SHARE, _LARGE = 0.3, 1.6, 200
#: Without a point the share grows to this, over so much work on bounds.
_WITHOUT_POINT, _LONG_WITHOUT = 2.0, 600
#: Below this relative gap there is less to find, and the share falls in proportion.
_WIDE_GAP = 0.05
#: Where the gap stays this wide, the point is what a user gets, and they keep the second share.
_HOPELESS_GAP, _HOPELESS_SHARE = 0.25, 0.45
#: As they fail, it falls towards this share. It is half way there after the second amount of work
#: on a small model, or the third on a large one, plus all that the last improvement took.
_LEAST_SHARE, _SMALL_PATIENCE, _LARGE_PATIENCE = 0.04, 100, 2000
#: A heuristic is dear and vain when its debt has grown by this much.
_DEAR = 100
#: Each starts in debt by a turn of this much work for each term, so that not all go once before
#: the likely ones go again.
_TURN_WORK_PER_TERM = 0.15
#: A heuristic's successes count for this much less after each of its failures.
_MEMORY = 0.9


@dataclass
class HeuristicStatistics:
    """``points`` counts the turns that improved on the best point."""

    calls: int = 0
    points: int = 0
    seconds: float = 0.0


class Portfolio:
    """Gives each turn to the heuristic that has had the least work for its successes."""

    def __init__(
        self, context: HeuristicContext, statistics: dict[str, HeuristicStatistics]
    ) -> None:
        self.context, self._statistics = context, statistics
        self._members = [build(context) for build in HEURISTICS]
        self._first_turn = _TURN_WORK_PER_TERM * context.problem.term_count
        self._weighted_work = {
            member.name: self._first_turn / member.weight for member in self._members
        }
        self._successes = {member.name: 0.0 for member in self._members}
        self._size = min(1.0, context.problem.variable_count / _LARGE) ** 2
        #: The work that they may have had by now, and the work on bounds that has earned it.
        self._credit, self._earned_by = 0.0, context.incumbent.work
        #: The cutoff when the best point last improved, and their work at that time.
        self._cutoff, self._improved_at = context.incumbent.cutoff, 0.0

    def is_due(self, urgency: float = 1) -> bool:
        """Whether the heuristics have had less than their share of the work."""
        incumbent = self.context.incumbent
        if incumbent.value < self._cutoff:
            self._cutoff, self._improved_at = incumbent.cutoff, self.context.work
        self._credit += self._share() * (incumbent.work - self._earned_by)
        self._earned_by = incumbent.work
        return self.context.work <= urgency * self._credit and not incumbent.finished

    def catch_up(self, reference: ReferencePoint) -> None:
        """Give them the turns that are due."""
        while self.is_due():
            self.search(reference)

    def search(self, reference: ReferencePoint, turns: int = 1) -> None:
        reference = reference.within(self.context.problem.variable_count)
        for _ in range(turns):
            if self.context.incumbent.finished:
                return
            ranking = sorted(self._members, key=lambda member: self._weighted_work[member.name])
            self._run(next(member for member in ranking if member.suits(reference)), reference)

    def follow(self, reference: ReferencePoint) -> None:
        """Search from a hint that deserves to be taken as it is, such as the user's start."""
        self._try(reference, Rounding)

    def consider(self, reference: ReferencePoint) -> None:
        """As ``follow``, but another heuristic takes the turn if that has been dear and vain."""
        if self._weighted_work[Rounding.name] < self._first_turn / Rounding.weight + _DEAR:
            self.follow(reference)
        else:
            self.search(reference)

    def glance(self, reference: ReferencePoint) -> None:
        """Give a turn to those that are quick and need no relaxation's point."""
        self._try(reference, Trivial, Tabu)

    def _try(self, reference: ReferencePoint, *kinds: type) -> None:
        reference = reference.within(self.context.problem.variable_count)
        for member in self._members:
            if isinstance(member, kinds) and member.suits(reference):
                self._run(member, reference)

    def _share(self) -> float:
        fresh = _SMALL_SHARE + self._size * (_LARGE_SHARE - _SMALL_SHARE)
        if (incumbent := self.context.incumbent).point is None:
            return max(fresh, _WITHOUT_POINT * min(1.0, incumbent.work / _LONG_WITHOUT))
        patience = _SMALL_PATIENCE + self._size * _LARGE_PATIENCE + self._improved_at
        gap = (incumbent.value - incumbent.bound) / max(abs(incumbent.value), 1e-9)
        fresh = max(_LEAST_SHARE, fresh * min(1.0, gap / _WIDE_GAP))
        idle = (self.context.work - self._improved_at) / patience
        hopeless = min(1.0, gap / _HOPELESS_GAP) * min(1.0, incumbent.work / _LONG_WITHOUT)
        least = max(_LEAST_SHARE, _HOPELESS_SHARE * hopeless)
        return least + max(0.0, fresh - least) / (1 + idle**2)

    def _run(self, member: Heuristic, reference: ReferencePoint) -> None:
        context, name = self.context, member.name
        counts = self._statistics.setdefault(name, HeuristicStatistics())
        start, work, cutoff = time.perf_counter(), context.work, context.incumbent.cutoff
        member.search(reference)
        context.work += 1
        improved = context.incumbent.value < cutoff
        self._successes[name] = _MEMORY * self._successes[name] + improved
        self._weighted_work[name] += (context.work - work) / (
            member.weight * (1 + 2 * self._successes[name])
        )
        counts.calls += 1
        counts.points += improved
        counts.seconds += time.perf_counter() - start
