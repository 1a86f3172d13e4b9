"""The debugging aid names the step that has been broken on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import LostPointError
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.debugging import watching
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.relaxation.safe_bounds import Bound
from tests.support.differential import only_points_above, our_answer
from tests.support.problems import INF, problem_of

PROBLEM = problem_of(
    {(0, 1): 1, (0, 0, 0): 1, (1,): -0.5}, [(-1, 2)] * 2, [(1, {(0, 0): 1, (1, 1): 1}, INF)]
)


def solve_watched(**options):
    with watching({"x[0]": -1.0, "x[1]": 2.0}), only_points_above(0):
        return our_answer(PROBLEM, node_limit=5, **options)


def test_a_sound_solve_passes():
    assert solve_watched().bound <= -4


def without_the_left_half(_, problem):
    return Reduced.in_place(replace(problem, box=problem.box.with_range(0, 0, 2)))


def first_column_at_its_end(_, point):
    return Rows.at_least(np.eye(len(point.values))[1:2], 0.99)


def too_high(cost, rows, box, *_):
    return Bound(-1.0), box


def upper_half_only(_, node, cutoff):
    from pyomo_polycuts.search.tree.branching import Child

    return [Child(node.box & Box.full(2, 0.5), None)]


@pytest.mark.parametrize(
    ("target", "fault", "step"),
    [
        ("presolve.big_m.ShrinkBigM.apply", without_the_left_half, "Reduction 'big M'"),
        ("cuts.tangent.TangentCuts.separate", first_column_at_its_end, "Cut family 'tangent'"),
        ("tightening.obbt.safe_bound", lambda *_: Bound(0.5), "Bound tightening"),
        ("search.tree.lp_nodes.bound_and_box", too_high, "The bound of LpNodes"),
        ("search.tree.branching.Brancher.children", upper_half_only, "Branching"),
    ],
)
def test_the_faulty_step_is_named(monkeypatch, target, fault, step):
    monkeypatch.setattr(f"pyomo_polycuts.{target}", fault)
    with pytest.raises(LostPointError, match=step):
        solve_watched()
