from dataclasses import replace

import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.families import build_separators
from pyomo_polycuts.cuts.loop import CuttingLoop
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.lifted import assert_hold, lift
from tests.support.problems import dense_problem, sample_box


@pytest.mark.parametrize(("seed", "ends"), [(0, (0, 0.6)), (1, (0.3, 1)), (2, (0.2, 0.7))])
def test_a_carried_iterate_keeps_the_points_and_the_parents_bound(seed, ends):
    problem, _ = dense_problem(seed, 8)
    parent = Relaxation(problem)
    separators = build_separators(["conic", "triangle"], parent)
    for _ in CuttingLoop(parent, separators, Budget(), {}).rounds():
        pass
    iterate = separators[0].iterate
    child = Relaxation(replace(problem, box=problem.box.with_range(3, *ends)))
    rows, start = iterate.moved_to(child)
    points = sample_box(np.random.default_rng(seed), child.problem.box, False, 200)
    assert_hold(rows, lift(child, points))
    conic = build_separators(["conic"], child)[0]
    conic._rows = rows
    inherited = conic._proven(start).value
    assert separators[0]._bound.value - 1e-6 <= inherited <= min(map(problem.value, points))
