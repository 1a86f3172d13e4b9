"""Tabu search for problems in integers.

Each step moves the one variable by one unit that does most for the objective plus the weighted
violations, even if that is a loss, and the variable is then tabu for a while. The weight of a
violated row grows until it holds, and that of the objective while all hold, so the walk keeps
crossing the boundary of the feasible set.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.heuristics.context import HeuristicContext
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.kernels.tabu import Walk

#: This share of the variables may be continuous, if there are rows. They jump between bounds.
_MOST_CONTINUOUS = 0.25
#: The kernel's effort in one unit of work, and between two looks at the clock.
_EFFORT_PER_WORK = 300_000
#: A turn has this much work for each variable, up to the most.
_WORK_PER_VARIABLE, _MOST_WORK = 0.3, 80
#: The settings of a walk: the longest tabu tenure, the growth of a violated row's weight,
#: and the objective's growth as a multiple of that. What suits differs widely between problems.
_FIRST_SETTINGS, _LEAST_SETTINGS, _MOST_SETTINGS = (5, 0.02, 3), (2, 0.003, 1), (200, 0.3, 10)
#: A walk from the incumbent first moves up to this share of the variables at random.
_MOST_PERTURBED = 0.25


class Tabu:
    name = "tabu"
    weight = 8.0

    def __init__(self, context: HeuristicContext) -> None:
        self._context, problem = context, context.problem
        continuous = ~problem.integer & (problem.box.width > 0)
        self._suits = (
            problem.integer.any()
            and (continuous.mean() <= _MOST_CONTINUOUS or not len(problem.rows))
            and problem.box.bounded[continuous].all()
            and not len(problem.links)
        )
        self._steps = np.where(continuous, problem.box.width, 1.0)
        #: The logarithms of the settings of the best walk from a fresh start, and its value.
        self._best_settings, self._best_value, self._turns = np.log(_FIRST_SETTINGS), np.inf, 0

    def suits(self, reference: ReferencePoint) -> bool:
        return bool(self._suits)

    def search(self, reference: ReferencePoint) -> None:
        """Two walks in three try new settings. The third uses the best, from the incumbent."""
        context, walk, count = self._context, self._walk, len(self._steps)
        self._turns += 1
        is_fresh, settings = context.best is None or self._turns % 3 > 0, self._best_settings
        if is_fresh and self._turns > 1:
            drawn = context.random.uniform(np.log(_LEAST_SETTINGS), np.log(_MOST_SETTINGS))
            settings = settings + (drawn - settings) * context.random.choice([0.25, 1.0])
        tenure, growth, multiple = np.exp(settings)
        best = self._start(reference, is_fresh)
        walk.start(best.copy(), _first_weights(context.problem), best)
        for _ in range(1 + int(min(_MOST_WORK, _WORK_PER_VARIABLE * count))):
            if not context.incumbent.budget.expired:
                walk.run(
                    _EFFORT_PER_WORK, int(min(tenure, 1 + count / 2)), growth, growth * multiple
                )
                context.work += 1
        if is_fresh and walk.best_value < self._best_value:
            self._best_settings, self._best_value = settings, walk.best_value
        if walk.best_value < context.incumbent.value:
            context.complete(best)

    def _start(self, reference: ReferencePoint, is_fresh: bool) -> Floats:
        context, box = self._context, self._context.problem.box
        point = reference.point + self._steps * context.random.uniform(-0.5, 0.5, len(box))
        if context.best is not None and not is_fresh:
            perturbed = (
                context.random.random(len(box)) < _MOST_PERTURBED * context.random.random() ** 2
            )
            point = context.best + perturbed * self._steps * context.random.choice(
                [-1, 1], len(box)
            )
        origin = np.where(context.problem.integer, 0.0, box.lower)
        return box.clip(origin + self._steps * np.round((point - origin) / self._steps))

    @cached_property
    def _walk(self) -> Walk:
        problem, count = self._context.problem, len(self._steps)
        owners, table, values = Polynomials.stack([problem.objective, problem.rows]).terms()
        powers = monomials.exponents(table)
        term, place = np.nonzero(powers)
        keys, entries = np.unique(owners[term] * count + table[term, place], return_inverse=True)
        rows, variables = np.divmod(keys, count)
        curved = monomials.degrees(table)[term] > 1
        users = [
            csr_array((np.ones(len(items)), (js, items)), shape=(count, 1 + items.max(initial=0)))
            for js, items in (
                (variables, np.arange(len(keys))),
                (table[term, place][curved], term[curved]),
            )
        ]
        starts = np.searchsorted(term, np.arange(len(values) + 1))
        sides, box = Box.stack([Box.full(1), problem.sides]), problem.box
        return Walk(
            (owners, values, starts, entries, powers[term, place]),
            (np.searchsorted(rows, np.arange(len(sides) + 1)), variables, rows),
            tuple(part.astype(np.int64) for m in users for part in (m.indptr, m.indices)),
            (
                sides.lower,
                sides.upper,
                box.lower,
                box.upper,
                self._steps,
            ),
        )


def _first_weights(problem: Problem) -> Floats:
    """Weights by which a typical term counts the same in the objective and in each row."""
    means = []
    for bodies in (problem.objective, problem.rows):
        owners, table, values = bodies.terms()
        varies = monomials.degrees(table) > 0
        total = sums(owners, np.abs(values) * varies, len(bodies))
        means.append(
            np.where(total > 0, total, 1.0) / np.maximum(1, sums(owners, varies, len(bodies)))
        )
    return 1 / np.concatenate(means)
