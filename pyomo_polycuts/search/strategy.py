"""The order in which the engines are tried."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.diagonalisation import diagonalised
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.quadratic_forms import is_rounding_bounded
from pyomo_polycuts.cuts.families import DEFAULT_FAMILIES
from pyomo_polycuts.relaxation.propagation import Propagator
from pyomo_polycuts.relaxation.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.components import Components, independent_parts
from pyomo_polycuts.search.context import Observer, Options, Search
from pyomo_polycuts.search.exact import solve_exactly
from pyomo_polycuts.search.lp_nodes import LpNodes
from pyomo_polycuts.search.mixed_integer import MixedIntegerSearch
from pyomo_polycuts.search.moment_nodes import MomentNodes
from pyomo_polycuts.search.presolve import Presolved, presolve
from pyomo_polycuts.search.products import with_binary_products
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.root import QUICK, THOROUGH, Root
from pyomo_polycuts.search.small_tables import small_tables
from pyomo_polycuts.search.structure import Engine, recognise
from pyomo_polycuts.search.tree import Tree

_NODE_FAMILIES = ("conic", "triangle", "psd")
#: The LP tree gets this much work per nonlinear variable before moment blocks are tried.
_TRIAL_WORK = 10
#: A convex problem gets this many times more. It needs moment nodes only for their rescaling.
_CONVEX_PATIENCE = 5
_WORK_BEFORE_MILP = 100
#: Of two trees on one problem, the one with the wider gap gets this share of the other's work.
_TRAILING_SHARE = 0.15
#: Allowances for rounding grow with the bounds. Past this size they can keep the gap open.
_VAST = 1e3


def solve(progress: Progress, options: Options, observer: Observer) -> None:
    """Solve ``progress.problem`` until the gap closes or a limit is reached."""
    own_cuts = any(not isinstance(family, str) for family in options.cuts or ())
    presolved = presolve(progress.problem, keep_meaning=own_cuts or options.has_callback)
    # A callback or a choice of cuts asks for rounds of cuts on the whole model.
    if options.cuts is None and not options.has_callback:
        solve_exactly(presolved, progress)
        if not progress.finished and progress.node_limit > 1:
            parts = independent_parts(presolved.problem)
            if len(parts) > 1:
                Components(presolved, parts, progress, observer).solve(solve, options)
                return
    if not progress.finished:
        _Strategy(presolved, progress, options, observer).run()


def predict_method(problem: Problem) -> str:
    """The method that ``solve`` starts with on a presolved problem, by default."""
    if small_tables(problem) is not None:
        return Engine.TABLES
    if len(parts := independent_parts(problem)) > 1:
        return f"{len(parts)} independent parts"
    box = Propagator(problem).tighten(problem.box)
    return (
        "bound propagation" if box is None else recognise(diagonalised(replace(problem, box=box)))
    )


def _vast(problem: Problem) -> Mask:
    return problem.nonlinear & (problem.box.finite_magnitude > _VAST)


def _is_no_longer_as_vast(before: Problem, box: Box) -> bool:
    return bool((box.magnitude < 0.1 * before.box.finite_magnitude)[_vast(before)].any())


class _Strategy:
    def __init__(
        self, presolved: Presolved, progress: Progress, options: Options, observer: Observer
    ) -> None:
        self._presolved, self._progress = presolved, progress
        self._options, self._observer = options, observer
        self._search = Search(presolved, options, progress, observer)

    def run(self) -> None:
        search, progress, options = self._search, self._progress, self._options
        if progress.infeasible:
            return
        if options.start is not None:
            self._search_from(self._presolved.reduced(options.start))
        elif _vast(search.problem).any():
            # The relaxation's points will be far out, where the local solver gets lost.
            self._search_from(np.zeros(search.problem.variable_count))
        if progress.node_limit == 1 or options.cuts is not None:
            Root(search, DEFAULT_FAMILIES if options.cuts is None else options.cuts, THOROUGH).run()
            progress.nodes = 1
            Tree(search, MomentNodes(search, options.cuts or ())).run()
            return
        convex = diagonalised(search.problem)
        progress.method = engine = recognise(convex)
        if engine is Engine.MOMENTS:
            Tree(search, MomentNodes(search, _NODE_FAMILIES)).run()
        else:
            self._start_with_lp(convex, engine)

    def _search_from(self, start: Floats) -> None:
        finder, box = self._search.finder, self._search.problem.box
        assert finder is not None
        finder.offer(box.clip(start))
        finder.improve(box.clip(start), box)

    def _extended(self, search: Search, problem: Problem) -> Search:
        """A search on a restatement of the problem with more variables."""
        if problem is search.problem:
            return search
        own = self._search.problem
        rigorous = search.outside.rigorous and is_rounding_bounded(own.box[own.nonlinear])
        presolved = replace(self._presolved, problem=problem)
        outside = Bound(search.outside.value, rigorous)
        return Search(presolved, self._options, self._progress, self._observer, outside=outside)

    def _adopt_box(self, extended: Search) -> None:
        """Take over what a search on a restatement has ruled out."""
        self._search.discard(extended.outside)
        self._search.narrow(extended.problem.box[: self._search.problem.variable_count])

    def _start_with_lp(self, convex: Problem, engine: Engine) -> None:
        """Grow the LP tree for a trial, and call in a second engine if it has not finished."""
        progress, linearisable = self._progress, engine is Engine.MILP
        search, relaxation = self._rescaled_lp_root(convex, 2 if linearisable else QUICK.passes)
        if relaxation is None:
            return
        tree = Tree(search, LpNodes(search, relaxation))
        trial = _WORK_BEFORE_MILP if linearisable else _TRIAL_WORK * search.problem.nonlinear.sum()
        if engine is Engine.CONVEX:
            trial *= _CONVEX_PATIENCE
        while tree.is_open and tree.work < trial:
            tree.run(1)
        if linearisable and not progress.finished:
            self._hand_to_highs(search, relaxation)
        elif not progress.finished:
            self._race(search, tree)
        tree.run()

    def _rescaled_lp_root(self, convex: Problem, passes: int) -> tuple[Search, Relaxation | None]:
        """The LP root, made again from new squares for as long as it shrinks vast bounds."""
        while True:
            before, search = self._search.problem, self._extended(self._search, convex)
            relaxation = self._lp_root(search, passes)
            box = search.problem.box[: before.variable_count]
            if relaxation is None or not _is_no_longer_as_vast(before, box):
                return search, relaxation
            self._adopt_box(search)
            convex = diagonalised(self._search.problem)

    def _lp_root(self, search: Search, passes: int) -> Relaxation | None:
        """The relaxation for a tree to start from, or None if the root has ended the run."""
        root = Root(search, ("tangent",), replace(QUICK, passes=passes))
        root.run()
        return None if self._progress.finished else root.strongest

    def _hand_to_highs(self, search: Search, relaxation: Relaxation | None) -> None:
        problem = with_binary_products(search.problem)
        if problem is not None and problem is not search.problem:
            search = self._extended(search, problem)
            relaxation = self._lp_root(search, passes=1)
        if relaxation is not None:
            MixedIntegerSearch(search, relaxation).run()

    def _race(self, lp_search: Search, lp_tree: Tree) -> None:
        """Grow a tree of moment nodes beside the LP tree, and favour the one that leads."""
        search, progress = self._search, self._progress
        self._adopt_box(lp_search)
        moment_tree = Tree(search, MomentNodes(search, _NODE_FAMILIES))
        while lp_tree.is_open and moment_tree.is_open:
            lead = moment_tree.bound - lp_tree.bound if np.isfinite(lp_tree.bound) else np.inf
            target = progress.value if progress.point is not None else moment_tree.bound
            leads = lead > 0.3 * (target - moment_tree.bound) or lp_tree.bound == -np.inf
            share = 1 / _TRAILING_SHARE if leads else _TRAILING_SHARE
            if moment_tree.work <= share * lp_tree.work:
                moment_tree.run(1)
            else:
                lp_tree.run(5)
        if moment_tree.bound > lp_tree.bound:
            progress.method = Engine.MOMENTS
        moment_tree.run()
