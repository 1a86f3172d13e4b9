"""No row, window or OBBT subproblem of a box cuts off a true operating point of a random grid."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.blocks import Bags
from pyomo_polycuts.power.closing.boxed import BoxedRelaxation
from pyomo_polycuts.power.closing.windows import Windows
from pyomo_polycuts.relaxation.conic.program import SEMIDEFINITE
from pyomo_polycuts.tightening.conic_obbt import ObbtProblem, solve_obbt, windowed
from tests.power.bounds.test_relaxation import BRANCHES, BUSES, random_case


def boxed_point(seed, widths):
    """A relaxation, a true point at its true cost, and a box that often ends at the point."""
    rng = np.random.default_rng(seed)
    grid, state = random_case(rng)
    relaxation = BoxedRelaxation(grid, Bags(grid).capped(BUSES), None)
    point = relaxation.columns.lift(*state)
    for side in relaxation.columns.outputs:
        point[side.highest] = side.costs(point[side.power])[side.pieced]
    below, above = rng.choice(widths, (2, len(point))) * (1 + np.abs(point))
    box = Box(point - below, point + above) & relaxation.base.box.widened(1e-12)
    return relaxation, point, box, rng


@pytest.mark.parametrize("seed", range(40))
def test_the_rows_of_a_box_hold_at_its_true_points(seed):
    relaxation, point, box, _ = boxed_point(seed, [1e-12, 0.01, 1, 100])
    assert box.excess(point).max() <= 0
    assert np.abs(relaxation.currents.idle(point) / (1 + point.max() ** 2)).max() < 1e-9
    rows = relaxation.program(box).rows
    assert (rows.violation(point) <= 1e-11 * (1 + abs(rows.matrix) @ np.abs(point))).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_probe_keeps_a_point_that_costs_no_more_than_the_cutoff(seed):
    relaxation, point, box, rng = boxed_point(seed, [0.01, 1, 100])
    program, columns = relaxation.program(box), relaxation.columns
    solution, cost = program.solve(SEMIDEFINITE, Budget()), program.value(point)
    assert -np.inf < program.proven(solution).value <= cost
    branch = rng.integers(BRANCHES)
    wanted = np.array([columns.p_from, columns.q_from, columns.square_from])[seed % 3, branch]
    window = Windows(columns).around(branch, 2) & (rng.random(len(box)) < 0.9 + seed % 2)
    window[wanted] = True
    noisy = replace(solution, multipliers=rng.normal(size=len(program.rows)))
    for dual in (program.dual_rows(noisy), program.dual_rows(solution)):
        subproblem = windowed(ObbtProblem(program, wanted, Box(point, point)), window, dual, cost)
        assert subproblem.program.rows.violation(point[window]).max() < 1e-8
        for cones in subproblem.program.cones:
            if isinstance(cones, SecondOrderCones):
                assert cones.violation(point[window]).max() < 1e-8
    found = solve_obbt(subproblem, Budget())
    assert found.lower - 1e-9 <= point[wanted] <= found.upper + 1e-9
