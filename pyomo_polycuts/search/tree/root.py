"""The root node: passes of cuts, heuristics and OBBT, each on the box that the last one left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.problem import FEASIBILITY_TOLERANCE
from pyomo_polycuts.cuts.families import build_separators
from pyomo_polycuts.cuts.loop import CuttingLoop
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import NO_BOUND, Bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.tightening.obbt import THOROUGH_WORK, obbt


@dataclass(frozen=True)
class Effort:
    """A further pass is made if some variable lost the share ``shrinkage`` of its range."""

    moments: bool
    passes: int
    shrinkage: float
    starts: int
    obbt_work: float
    stall_rounds: int


#: The work of a round of cuts, in solves of a small LP.
_ROUND_WORK = 3
#: An expensive pass is followed by another only if it closed this share of the gap.
_MIN_GAP_CLOSED = 0.08
#: For a root that has to give the final bound, and for one that prepares a tree of LPs.
THOROUGH = Effort(
    moments=True,
    passes=200,
    shrinkage=0.02,
    starts=10,
    obbt_work=THOROUGH_WORK,
    stall_rounds=8,
)
QUICK = Effort(moments=False, passes=6, shrinkage=0.25, starts=0, obbt_work=400, stall_rounds=4)


class Root:
    """After ``run``, ``strongest`` is the relaxation that gave the best bound, if any was built."""

    def __init__(self, search: Search, cuts: Sequence[str | Separator], effort: Effort) -> None:
        self._search, self._progress = search, search.progress
        self._cuts, self._effort = cuts, effort
        self._needs_columns = False
        self._strongest_bound = NO_BOUND
        self.strongest: Relaxation | None = None

    def run(self) -> None:
        """Work until the gap closes or stalls."""
        search, progress = self._search, self._progress
        for index in range(self._effort.passes):
            if progress.optimal or progress.infeasible:
                return
            relaxation = Relaxation(search.problem, self._effort.moments)
            before, work = self._strongest_bound.value, progress.work
            point = self._cut(relaxation)
            if not progress.finished:
                self._find_points(
                    point, self._effort.starts if index == 0 else min(1, self._effort.starts)
                )
            if not progress.finished and search.options.tighten_bounds:
                self._tighten(relaxation)
            shrank = search.problem.box.is_much_smaller(
                relaxation.problem.box, self._effort.shrinkage
            )
            shrank &= progress.work - work < self._effort.obbt_work / 4 or self._closed_enough(
                before
            )
            if progress.finished or not (shrank or self._needs_columns):
                return

    def _closed_enough(self, before: float) -> bool:
        """Whether the last pass closed ``_MIN_GAP_CLOSED`` of the gap."""
        bound, cutoff = self._strongest_bound.value, self._progress.cutoff
        return before == -np.inf or bound - before > _MIN_GAP_CLOSED * min(
            cutoff - before, abs(before)
        )

    def _cut(self, relaxation: Relaxation) -> Floats:
        """Run the cutting loop on a relaxation, and return its last point."""
        search, progress = self._search, self._progress
        separators = build_separators(self._cuts, relaxation)
        loop = CuttingLoop(
            relaxation, separators, progress.budget, progress.families, self._effort.stall_rounds
        )
        self._needs_columns, work = False, 0.0
        for index, values in enumerate(loop.rounds()):
            point = relaxation.original_point(values)
            search.prove(loop.bound, "The root's LP")
            progress.work += _ROUND_WORK + relaxation.lp.work - work
            work = relaxation.lp.work
            if search.seeks_points:
                # The point of an unbounded LP is arbitrary and may be huge.
                centre = point if loop.bound.value > -np.inf else search.start
                self._run_heuristics(ReferencePoint(centre, relaxation.problem.box), index)
            cuts = search.observe(point, len(relaxation.lp.rows))
            if cuts is not None:
                # Cuts with new monomials wait for the next pass.
                rows, covered = relaxation.linearize(*cuts)
                loop.require(rows)
                self._needs_columns |= not covered.all()
            loop.cutoff = -np.inf if progress.optimal else progress.cutoff
        # OBBT uses this LP's rows, so every later bound rests on them too.
        search.rely_on(loop.rigorous)
        if loop.failed:
            progress.note("The LP solver met numerical trouble; the last valid bound was kept.")
        if loop.bound >= self._strongest_bound or not self._effort.moments:
            self.strongest, self._strongest_bound = relaxation, loop.bound
        return point

    def _run_heuristics(self, reference: ReferencePoint, index: int) -> None:
        """Where the conic solver is about to give a far better point, heuristics wait for it."""
        heuristics, rounds = self._search.heuristics, self._progress.rounds
        is_conic = "cone" in self._cuts and not self._effort.moments
        heuristics.context.offer(reference.point)
        if is_conic and index == 1:
            heuristics.context.offer(reference.point, FEASIBILITY_TOLERANCE)
        if self._progress.finished or (is_conic and index == 0):
            return
        if rounds == is_conic or (self._effort.moments and rounds.bit_count() == 1):
            heuristics.round_or_search(reference)
        if not self._effort.moments:
            heuristics.run_due(reference)

    def _find_points(self, point: Floats, starts: int) -> None:
        if not self._search.seeks_points:
            return
        heuristics, reference = (
            self._search.heuristics,
            ReferencePoint(point, self._search.problem.box),
        )
        if starts or heuristics.is_due():
            heuristics.round_or_search(reference)
        heuristics.search(reference, starts)
        self._search.examine_incumbent()

    def _tighten(self, relaxation: Relaxation) -> None:
        search, cutoff = self._search, self._progress.cutoff
        before = relaxation.lp.work
        box, rigorous = obbt(relaxation, cutoff, self._progress.budget, self._effort.obbt_work)
        self._progress.work += relaxation.lp.work - before
        search.discard(Bound(cutoff, rigorous))
        search.narrow(None if box is None else search.propagated(box))
