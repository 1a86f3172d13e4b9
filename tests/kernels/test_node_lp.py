"""A node's LP keeps the feasible points of its box, and is as strong by either LP solver."""

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.rows import rows_of
from pyomo_polycuts.backends import simplex
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.outer_approximation import OuterApproximation
from pyomo_polycuts.kernels.domain import domain_of
from pyomo_polycuts.relaxation.linear.node_lp import NodeLps
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.problems import INF, KINDS, MODERATE, random_problem


def node_lp(relaxation):
    lps, pool = NodeLps(relaxation), relaxation.product_rows
    lps.set_pool(pool, np.full(len(pool), 1e-6))
    return lps.new_lp(Budget(), OuterApproximation(relaxation).new_chain())


def boxes(seed, points):
    """The hulls of a few feasible points each."""
    random = np.random.default_rng(seed)
    for _ in range(12):
        some = points[random.integers(len(points), size=random.integers(1, 6))]
        yield Box(some.min(axis=0), some.max(axis=0)), some


@pytest.mark.parametrize("seed", range(40))
def test_rows_bounds_and_cuts_keep_the_points_of_each_box(seed):
    problem, points = random_problem(seed, 2 + seed % 3, list(KINDS), 4, seed % 2)
    relaxation = Relaxation(problem, moments=False)
    lp = node_lp(relaxation)
    for box, inside in boxes(seed, points):
        lp.solve_on(domain_of(box), INF, 3, 2)
        rows = rows_of(lp.model.rows, len(relaxation.lifting))
        for point in inside:
            columns, value = relaxation.lifted(point), problem.value(point)
            assert lp.bound <= value + 1e-9 * (1 + abs(value))
            assert (
                rows.violation(columns) <= 1e-10 * (abs(rows.matrix) @ (1 + abs(columns)))
            ).all()
            assert (box_of(lp.model.box).excess(columns) <= 1e-12 * (1 + abs(columns))).all()


@pytest.mark.parametrize("seed", range(20))
def test_highs_and_the_simplex_kernel_agree_as_coefficients_change(seed, monkeypatch):
    problem, points = random_problem(seed, 2 + seed % 3, MODERATE, 5, seed % 2)
    relaxation = Relaxation(problem, moments=False)
    ours = node_lp(relaxation)
    monkeypatch.setattr(simplex, "MOST_COLUMNS", 0)
    theirs = node_lp(relaxation)
    for box, _ in boxes(seed, points):
        for lp in (ours, theirs):
            lp.solve_on(domain_of(box), INF, 0, 2)
        assert ours.bound == pytest.approx(theirs.bound, rel=1e-5, abs=1e-5)
    assert theirs.solver.highs_solves == 12 and ours.solver.highs_solves == 0
