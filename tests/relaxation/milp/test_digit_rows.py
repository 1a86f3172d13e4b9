"""Digits keep every true point, and halve the error of a product with each one."""

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.milp import Milp
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.milp import MilpLimits, solve_milp
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.milp.digit_rows import BinaryExpansion, DigitRows
from pyomo_polycuts.relaxation.milp.form import MilpForm
from tests.support.lifted import assert_hold, lift
from tests.support.problems import KINDS, box_of, random_problem


@pytest.mark.parametrize("seed", range(24))
def test_feasible_points_extend_to_solutions_of_the_milp(seed):
    problem, points = random_problem(seed, 2 + seed % 3, list(KINDS), equation=seed % 2)
    relaxation = Relaxation(problem, moments=False)
    lp = relaxation.lp
    counts = np.random.default_rng(seed).integers(0, 5, len(lp.box)) * lp.box.bounded
    form = MilpForm(relaxation, lp.rows, lp.box, BinaryExpansion(counts))
    milp, lifted = form.milp, lift(relaxation, points)
    extended = np.array([form.from_columns(values) for values in lifted])
    assert_hold(milp.rows, extended)
    assert (milp.box.excess(extended) <= 1e-9 * (1 + np.abs(extended))).all()
    assert extended[:, milp.integer] == pytest.approx(extended[:, milp.integer].round())
    assert extended @ milp.cost == pytest.approx(lifted @ lp.cost)


@pytest.mark.parametrize(
    ("count", "on_grid", "error"), [(1, False, 1.5), (4, False, 3 / 16), (2, True, 0)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_error_of_a_product_is_that_of_one_cell(count, on_grid, error, sign):
    box, point = box_of([(-1, 2), (-1, 3), (-3, 6)]), np.array([1.0, 0.7])
    digits = DigitRows(
        BinaryExpansion(np.array([count, 0, 0]), on_grid), np.array([[2], [0], [1]]), box
    )
    columns = np.eye(len(digits.box))
    fixed = Rows(Rows.at_least(columns[:2], 0).matrix, Box(point, point))
    integer = np.isin(np.arange(len(columns)), digits.digits)
    milp = Milp(sign * columns[2], Rows.stack([digits.rows, fixed]), digits.box, integer)
    least = solve_milp(milp, Budget(), MilpLimits(0, 0)).bound
    assert -1e-6 <= sign * 0.7 - least <= error + 1e-6
