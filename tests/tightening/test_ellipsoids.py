"""Tightening from a dual matrix keeps every point below the cutoff."""

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.conic import ConicCuts
from pyomo_polycuts.cuts.families import build_separators
from pyomo_polycuts.cuts.protocol import RelaxedPoint
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.tightening.ellipsoids import narrowed_columns
from tests.support.lifted import lift
from tests.support.problems import KINDS, MODERATE, random_problem


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_the_box_holds_the_ellipsoid(rank):
    random, narrowed = np.random.default_rng(rank), 0
    stack, box = np.arange(16).reshape(1, 4, 4), Box.full(16, 0, 1).with_range(0, 1, 1)
    bases = np.column_stack([np.ones(20_000), random.uniform(-0.1, 1.1, (20_000, 3)).clip(0, 1)])
    for _ in range(20):
        factors = random.normal(size=(1, 4, 4)) * (np.arange(4) < rank)
        factors[0, 0] = -random.random(3) @ factors[0, 1:]
        costs = ((bases @ factors[0]) ** 2).sum(axis=1)
        gap = np.quantile(costs, 0.005)
        result = narrowed_columns(stack, factors, gap, box)
        assert result[:4].excess(bases[costs <= gap]).max() <= 0
        narrowed += result.is_much_smaller(box, 0.1)
    assert narrowed


def test_columns_below_a_cutoff_hold_the_points_below_it():
    narrowed = 0
    for seed in range(16):
        problem, points = random_problem(seed, 2 + seed % 2, MODERATE if seed % 4 else list(KINDS))
        relaxation = Relaxation(problem)
        separators = build_separators(["conic"], relaxation)
        conic = next(s for s in separators if isinstance(s, ConicCuts))
        values = np.array([problem.value(point) for point in points])
        lifted = lift(relaxation, points)
        conic.separate(RelaxedPoint(relaxation, lifted[0], Budget(), np.inf))
        for cutoff in np.sort(values)[[0, len(values) // 10]].tolist():
            box, below = conic.columns_below(cutoff)[0], lifted[values <= cutoff]
            assert (box.excess(below) <= 1e-12 * (1 + np.abs(below))).all()
            narrowed += box.is_much_smaller(relaxation.lp.box, 0.1)
    assert narrowed >= 8
