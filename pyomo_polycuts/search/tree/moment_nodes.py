"""Nodes bounded by a relaxation of their own, with moment blocks and all cut families."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.cuts.conic import ConicCuts
from pyomo_polycuts.cuts.families import build_separators
from pyomo_polycuts.cuts.iterate import ConicIterate
from pyomo_polycuts.cuts.loop import CuttingLoop
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.tree.nodes import violation_scores
from pyomo_polycuts.search.tree.python_nodes import Evaluation, PythonNodes
from pyomo_polycuts.tightening.obbt import obbt

MOMENT_METHOD = "branch-and-cut with moment blocks"
NODE_FAMILIES = ("conic", "triangle", "psd")
#: The work of a node outside the solvers, and what each column adds: once, and in each round.
_NODE_WORK, _WORK_PER_COLUMN, _ROUND_WORK_PER_COLUMN = 20, 0.02, 0.003
#: All that the first node will take, for each column of a relaxation without blocks.
_FIRST_WORK_PER_COLUMN = 4
#: The most rounds of cuts on the LP at one node.
_LP_ROUNDS = 4
#: So that workers do not run out of nodes, a first-order solve ends after this many rounds for each
#: open node per worker. Before the second number of rounds, its point is too rough to branch by.
_ROUNDS_PER_BACKLOG, _FEWEST_ROUNDS = 12, 6
#: The most work on OBBT at one node.
_OBBT_WORK = 500


def first_node_work(relaxation: Relaxation) -> float:
    """A guess from a relaxation without blocks, which has a small part of the columns."""
    return _NODE_WORK + _FIRST_WORK_PER_COLUMN * len(relaxation.lifting)


class MomentNodes(PythonNodes):
    """Each node rescales to its box. Cuts end with their node, so they stay local.

    The semidefinite iterate and its binding rows pass down to the node's children.
    ``backlog`` gives the open nodes for each worker, if the tree has workers.
    """

    def __init__(
        self,
        search: Search,
        cuts: Sequence[str | Separator],
        has_root: bool = True,
        backlog: Callable[[], float] = lambda: np.inf,
    ) -> None:
        super().__init__(search)
        self._progress, self._cuts = search.progress, cuts
        self._is_root, self._backlog = has_root, backlog

    def evaluate(self, box: Box, warm: ConicIterate | None) -> Evaluation:
        relaxation = Relaxation(replace(self._search.problem, box=box))
        separators = build_separators(self._cuts, relaxation)
        conic = next((s for s in separators if isinstance(s, ConicCuts)), None)
        if conic is not None:
            conic.prepare_for_branching(warm)
        first_order = conic is not None and conic.is_first_order
        # On a block large enough for the first-order method, LP solves cost more than they gain.
        uses_lp = not first_order or not relaxation.lp.box.bounded.all()
        bound, vertex = self._cut(relaxation, separators, conic, _LP_ROUNDS if uses_lp else 0)
        iterate = None if conic is None else conic.iterate
        point, errors = _point_and_errors(relaxation, vertex, iterate)
        if uses_lp:
            bound, box = self._tighten(relaxation, bound)
        if conic is not None and bound.value < (cutoff := self._progress.cutoff):
            columns, rigorous = conic.columns_below(cutoff)
            self._search.discard(Bound(cutoff, rigorous and relaxation.rigorous))
            box = relaxation.narrowed(box, columns)
        row_count = len(relaxation.lp.rows)
        return Evaluation(bound, box, point, errors, row_count, iterate if first_order else None)

    def _cut(
        self,
        relaxation: Relaxation,
        separators: Sequence[Separator],
        conic: ConicCuts | None,
        lp_rounds: int,
    ) -> tuple[Bound, Floats]:
        """The bound and last point of the semidefinite solve and ``lp_rounds`` rounds after it."""
        progress = self._progress
        loop = CuttingLoop(relaxation, separators, progress.budget, progress.families)
        work = 0.0
        for index, values in enumerate(loop.rounds()):
            done = relaxation.lp.work + (0.0 if conic is None else conic.work)
            progress.work += done - work + _ROUND_WORK_PER_COLUMN * len(values)
            work = done
            if self._is_root:
                self._report(relaxation, loop, values, index)
            loop.cutoff = -np.inf if progress.optimal else progress.cutoff
            if self._is_root and conic is not None and self._is_behind(conic, loop.bound):
                break
            if conic is None or conic.done or self._should_branch_early(conic, index):
                if lp_rounds == 0:
                    break
                lp_rounds -= 1
        self._is_root = False
        progress.work += _NODE_WORK + _WORK_PER_COLUMN * len(relaxation.lifting)
        self._search.rely_on(loop.rigorous)
        return loop.bound, values

    def _should_branch_early(self, conic: ConicCuts, index: int) -> bool:
        """A first-order solve is serial, so with idle workers its children continue it instead."""
        if index < _FEWEST_ROUNDS or not conic.is_first_order:
            return False
        return index >= _ROUNDS_PER_BACKLOG * self._backlog()

    def _is_behind(self, conic: ConicCuts, bound: Bound) -> bool:
        """Whether an accurate solve has ended below the bound that another strategy has proven."""
        is_solved = conic.iterate is not None and not conic.is_first_order
        return is_solved and bound.value < self._progress.bound - self._progress.tolerance

    def _tighten(self, relaxation: Relaxation, bound: Bound) -> tuple[Bound, Box]:
        """The node's bound and box after OBBT. An empty box has an infinite bound."""
        search, cutoff, box = self._search, self._progress.cutoff, relaxation.problem.box
        if not search.options.tighten_bounds or bound.value >= cutoff:
            return bound, box
        before = relaxation.lp.work
        narrowed, rigorous = obbt(relaxation, cutoff, self._progress.budget, _OBBT_WORK)
        self._progress.work += relaxation.lp.work - before
        search.discard(Bound(cutoff, rigorous))
        return (Bound(np.inf), box) if narrowed is None else (bound, narrowed)

    def _are_heuristics_due(self, index: int) -> bool:
        """After 2, 4, 8, ... rounds; once, if the LP tree has been searching already."""
        return index == 2 or (index > 2 and index.bit_count() == 1 and self._progress.nodes == 1)

    def _report(
        self, relaxation: Relaxation, loop: CuttingLoop, values: Floats, index: int
    ) -> None:
        """The root may take long, so each round reports its bound and may run heuristics."""
        search, point = self._search, relaxation.original_point(values)
        search.prove(loop.bound, "The root's moment relaxation")
        if self._are_heuristics_due(index):
            search.heuristics.round_or_search(ReferencePoint(point, relaxation.problem.box))
        search.heuristics.run_due(ReferencePoint(point, relaxation.problem.box))
        search.observe(point, len(relaxation.lp.rows))


def _point_and_errors(
    relaxation: Relaxation, vertex: Floats, iterate: ConicIterate | None
) -> tuple[Floats, Floats]:
    """Branching follows the semidefinite solution where there is one, and else the LP's vertex."""
    values: Floats = vertex
    multipliers: Floats = np.zeros(len(relaxation.constraints))
    if iterate is not None:
        values, multipliers = iterate.solution.point, iterate.solution.multipliers
    scaled = domain_of(relaxation.scaling.box)
    scores = violation_scores(relaxation).at(np.array(values), np.array(multipliers), scaled)
    return relaxation.original_point(values), scores
