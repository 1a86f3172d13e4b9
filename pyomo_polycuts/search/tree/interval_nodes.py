"""Setting up the tree that branches on a few variables, and bounds by interval derivatives."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.simplex import lp_solver
from pyomo_polycuts.expressions.reduced_space import ReducedSpace, reduced_space
from pyomo_polycuts.expressions.restatement import Restatement
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.kernels.tree.interval_node_solver import IntervalNodeSolver
from pyomo_polycuts.kernels.tree.poles import Poles
from pyomo_polycuts.search.context import Cuts, Search
from pyomo_polycuts.search.tree.watch import watch_of
from pyomo_polycuts.tightening.fbbt import Propagator

INTERVAL_METHOD = "interval branch-and-bound"
#: The most variables, and the fewest products and calls: in all, and for each variable.
_MOST_VARIABLES, _FEWEST_STEPS, _STEPS_PER_VARIABLE = 8, 2, 1
#: Its nodes are weak and cheap, so a smaller allowance of nodes is better spent on LPs.
_FEWEST_NODES = 100
#: The most terms of a model that is examined.
_MOST_TERMS = 50_000


def interval_nodes(search: Search) -> "IntervalNodes | None":
    """None unless the model has few variables, and enough products and calls."""
    progress = search.progress
    if progress.judge is None or progress.problem.term_count > _MOST_TERMS:
        return None
    if progress.node_limit - progress.nodes < _FEWEST_NODES:
        return None
    restatement = progress.judge.restatement
    written = restatement.model
    if np.count_nonzero(written.box.width) - (written.sides.width == 0).sum() > _MOST_VARIABLES:
        return None
    box = Propagator(progress.problem).tighten(progress.problem.box, progress.cutoff)
    if box is None:
        return None
    count = len(written.box)
    moved = Box(box.lower[:count] + restatement.origin, box.upper[:count] + restatement.origin)
    box = written.box & moved.stretched(1e-15).rounded(written.integer)
    model = replace(
        written, graph=restatement.unfolded.source, box=box.where(box.width > 0, written.box)
    )
    space = reduced_space(model, progress.problem.slacks[: len(written.sides)], _MOST_VARIABLES)
    if space is None:
        return None
    is_curved = space.nonlinear_steps >= max(
        _FEWEST_STEPS, _STEPS_PER_VARIABLE * len(space.variables)
    )
    return IntervalNodes(search, restatement, space, model.box) if is_curved else None


class IntervalNodes:
    """Implements ``Nodes``, and the ``Space`` that they are in."""

    stretch = np.inf
    seeks_points = False

    def __init__(
        self, search: Search, restatement: Restatement, space: ReducedSpace, box: Box
    ) -> None:
        self._search, self._restatement, self._space = search, restatement, space
        own, model, known = space.variables, restatement.model, search.progress.problem.known
        known = known.carried(lambda point: restatement.model_point(point)[own])
        nothing, names = Polynomials.constant(np.zeros(1)), tuple(model.names[j] for j in own)
        self.problem = Problem(
            nothing, nothing[:0], Box.full(0), box[own], model.integer[own], names, known
        )
        self.nonlinear, self.poles = np.ones(len(own), bool), Poles(*np.zeros((3, 0)))
        self.watch = watch_of(self.problem)

    def new_solver(self, synchronise: Callable[[], None]) -> IntervalNodeSolver:
        space, count = self._space, self.problem.variable_count
        limits = np.array([-space.sides.lower, space.sides.upper])
        ends, rows = np.nonzero(np.isfinite(limits))
        slots = space.tape.outputs
        parts = (slots[0], slots[1 + rows], 2.0 * ends - 1, limits[ends, rows], space.has_equations)
        dense = Rows(csr_array(np.ones((len(rows), count))), Box.full(len(rows)))
        lp = lp_solver(
            np.zeros(count), dense, Box.full(count, -1, 1), self._search.progress.budget, 0
        )
        root = domain_of(self.problem.box)
        return IntervalNodeSolver(space.tape.runner, parts, lp, root, self.problem.integer)

    def require(self, cuts: Cuts) -> None:
        """A solve with a callback has no such tree."""

    def warm_start(self, handle: int) -> None:
        """Its nodes need none."""

    def keep_warm_start(self, warm: None) -> int:
        return -1

    def new_propagators(self) -> tuple[None, None]:
        return None, None

    def reference(self, point: Floats, box: Box) -> ReferencePoint:
        search, written = self._search, self._space.model_point(point)
        if written is None:
            return ReferencePoint(search.start, search.problem.box)
        restated = np.nan_to_num(self._restatement.problem_point(written), posinf=0.0, neginf=0.0)
        presolved = search.presolved
        return ReferencePoint(
            presolved.problem.box.clip(presolved.reduced(restated)), search.problem.box
        )
