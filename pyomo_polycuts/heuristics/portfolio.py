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
from pyomo_polycuts.heuristics.off_jump import OffJump
from pyomo_polycuts.heuristics.off_pole import OffPole
from pyomo_polycuts.heuristics.perturbation import Perturbation
from pyomo_polycuts.heuristics.protocol import Heuristic, ReferencePoint
from pyomo_polycuts.heuristics.pump import Pump
from pyomo_polycuts.heuristics.relaxed_milp import RelaxedMilp
from pyomo_polycuts.heuristics.rins import Rins
from pyomo_polycuts.heuristics.rounding import Rounding
from pyomo_polycuts.heuristics.scattered_starts import ScatteredStarts
from pyomo_polycuts.heuristics.slp import Slp
from pyomo_polycuts.heuristics.tabu import Tabu
from pyomo_polycuts.heuristics.trivial import Trivial
from pyomo_polycuts.heuristics.undercover import Undercover

#: Of those with equal weighted work, the earlier goes first.
HEURISTICS: tuple[Callable[[HeuristicContext], Heuristic], ...] = (
    Trivial,
    Tabu,
    Rounding,
    OffPole,
    OffJump,
    LpDiving,
    RelaxedMilp,
    Undercover,
    Slp,
    Rins,
    Diving,
    ScatteredStarts,
    Multistart,
    Pump,
    Perturbation,
    Crossover,
    Grid,
)
#: These need HiGHS or a relaxation of their own, and wait until the solve has taken this much work.
_DEAR, _DEAR_FROM = (LpDiving, RelaxedMilp, Undercover, Slp, Rins, Pump, Grid), 40

#: Just after an improvement, heuristics get this much work for each unit of work on bounds: from
#: the first share on a tiny model to the second on one of ``_LARGE`` variables or more, whose tree
#: seldom finds good points.
_SMALL_SHARE, _LARGE_SHARE, _LARGE = 0.6, 1.6, 200
#: Without an incumbent the share grows to the first number, over the second amount of work on
#: bounds.
_NO_INCUMBENT_SHARE, _RAMP_WORK = 2.0, 600
#: Below this relative gap there is less to find, and the share falls in proportion.
_WIDE_GAP = 0.05
#: A gap this wide is unlikely to close, so the incumbent matters most, and the share stays at least
#: at the second number.
_VERY_WIDE_GAP, _VERY_WIDE_GAP_SHARE = 0.25, 0.45
#: Without improvements, the share falls towards the first number. It is half way there after the
#: second amount of work, plus the third on a large model, plus the heuristics' work up to the last
#: improvement.
_LEAST_SHARE, _SMALL_PATIENCE, _LARGE_PATIENCE = 0.08, 100, 2000
#: Rounding loses its priority at new relaxation points once it has used this much weighted work.
_MOST_ROUNDING_WORK = 100
#: Each heuristic is charged this much work for each term at the start, so that those of high weight
#: can run again before all others have run once.
_TURN_WORK_PER_TERM = 0.15
#: A heuristic's count of successes is multiplied by this after each of its turns.
_SUCCESS_DECAY = 0.9


@dataclass
class HeuristicStatistics:
    """``points`` counts the turns that improved the incumbent."""

    calls: int = 0
    points: int = 0
    seconds: float = 0.0


class Portfolio:
    """Gives each turn to the heuristic with the least weighted work.

    That is the work it has used, divided by its weight and by a bonus for recent successes.
    """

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
        #: The work that the heuristics are allowed so far, and the work on bounds counted for it.
        self._allowed_work, self._counted_bound_work = 0.0, context.incumbent.work
        #: The cutoff when the incumbent last improved, and the heuristics' work at that time.
        self._cutoff, self._improved_at = context.incumbent.cutoff, 0.0

    def is_due(self, urgency: float = 1) -> bool:
        """Whether the heuristics have had less than their share of the work."""
        incumbent = self.context.incumbent
        if incumbent.value < self._cutoff:
            self._cutoff, self._improved_at = incumbent.cutoff, self.context.work
        self._allowed_work += self._share() * (incumbent.work - self._counted_bound_work)
        self._counted_bound_work = incumbent.work
        return self.context.work <= urgency * self._allowed_work and not incumbent.finished

    def run_due(self, reference: ReferencePoint) -> None:
        """Run heuristics until they have had their share of the work."""
        while self.is_due():
            self.search(reference)

    def search(self, reference: ReferencePoint, turns: int = 1) -> None:
        reference = reference.within(self.context.problem.variable_count)
        for _ in range(turns):
            if self.context.incumbent.finished:
                return
            is_early = self.context.work + self.context.incumbent.work < _DEAR_FROM
            members = [m for m in self._members if not (is_early and isinstance(m, _DEAR))]
            ranking = sorted(members, key=lambda member: self._weighted_work[member.name])
            self._run(next(member for member in ranking if member.suits(reference)), reference)

    def round_point(self, reference: ReferencePoint) -> None:
        """Round this very point and solve locally, as is right for the user's start."""
        self._try(reference, Rounding)

    def round_or_search(self, reference: ReferencePoint) -> None:
        """Round the point, or run the next heuristic instead if rounding has used too much work."""
        if (
            self._weighted_work[Rounding.name]
            < self._first_turn / Rounding.weight + _MOST_ROUNDING_WORK
        ):
            self.round_point(reference)
        else:
            self.search(reference)

    def run_cheap(self, reference: ReferencePoint) -> None:
        """Run the heuristics that are cheap and need no solution of a relaxation."""
        self._try(reference, Trivial, Tabu)

    def _try(self, reference: ReferencePoint, *kinds: type) -> None:
        reference = reference.within(self.context.problem.variable_count)
        for member in self._members:
            if isinstance(member, kinds) and member.suits(reference):
                self._run(member, reference)

    def _share(self) -> float:
        fresh = _SMALL_SHARE + self._size * (_LARGE_SHARE - _SMALL_SHARE)
        if (incumbent := self.context.incumbent).point is None:
            return max(fresh, _NO_INCUMBENT_SHARE * min(1.0, incumbent.work / _RAMP_WORK))
        patience = _SMALL_PATIENCE + self._size * _LARGE_PATIENCE + self._improved_at
        gap = (incumbent.value - incumbent.bound) / max(abs(incumbent.value), 1e-9)
        fresh = max(_LEAST_SHARE, fresh * min(1.0, gap / _WIDE_GAP))
        idle = (self.context.work - self._improved_at) / patience
        wideness = min(1.0, gap / _VERY_WIDE_GAP) * min(1.0, incumbent.work / _RAMP_WORK)
        least = max(_LEAST_SHARE, _VERY_WIDE_GAP_SHARE * wideness)
        return least + max(0.0, fresh - least) / (1 + idle**2)

    def _run(self, member: Heuristic, reference: ReferencePoint) -> None:
        context, name = self.context, member.name
        counts = self._statistics.setdefault(name, HeuristicStatistics())
        start, work, cutoff = time.perf_counter(), context.work, context.incumbent.cutoff
        member.search(reference)
        context.work += 1
        improved = context.incumbent.value < cutoff
        self._successes[name] = _SUCCESS_DECAY * self._successes[name] + improved
        self._weighted_work[name] += (context.work - work) / (
            member.weight * (1 + 2 * self._successes[name])
        )
        counts.calls += 1
        counts.points += improved
        counts.seconds += time.perf_counter() - start
