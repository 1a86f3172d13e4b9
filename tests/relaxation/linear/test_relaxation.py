from fractions import Fraction

import numpy as np
import pytest

from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.loop import CuttingLoop
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.lifted import assert_hold, lift
from tests.support.problems import (
    INF,
    KINDS,
    MODERATE,
    dense_problem,
    problem_of,
    random_problem,
    sample_box,
)


def checked_relaxation(problem, points):
    relaxation = Relaxation(problem)
    lp, lifted = relaxation.lp, lift(relaxation, points)
    assert_hold(lp.rows, lifted)
    assert_hold(relaxation.lazy_rows, lifted)
    assert (lp.box.excess(lifted) <= 1e-9 * (1 + np.abs(lifted))).all()
    values = np.array([problem.value(point) for point in points])
    size = 1 + abs(problem.objective)(problem.box.finite_magnitude) + np.abs(lifted) @ abs(lp.cost)
    assert (np.abs(lifted @ lp.cost - values) <= 1e-9 * size).all()
    for stack in relaxation.lifting.blocks:
        moments = lifted[0][stack]
        assert np.allclose(moments, moments[:, :, :1] * moments[:, :1, :])
    return relaxation


@pytest.mark.parametrize("degree", range(1, 7))
@pytest.mark.parametrize("kinds", [MODERATE, list(KINDS)], ids=["moderate", "all"])
def test_feasible_points_lie_in_the_relaxation(degree, kinds):
    for seed in range(6):
        checked_relaxation(*random_problem(10 * degree + seed, degree, kinds, 3, seed % 2))


def test_a_product_of_rows_that_cancels_on_a_binary_cuts_off_nothing():
    """The slacks a (1 - x) and b x multiply to zero, so all that is left of them is rounding."""
    for a, b, c, d in np.random.default_rng(0).uniform(0.1, 3, (15, 4)):
        rows = [(-INF, {(0,): a, (): c}, a + c), (d, {(0,): b, (): d}, INF)]
        problem = problem_of({(0, 1): 1}, [(0, 1)] * 2, rows, integer=[0, 1])
        checked_relaxation(problem, np.array([[0.0, 0.0], [1.0, 0.0]]))


def lp_bound(problem):
    loop = CuttingLoop(Relaxation(problem), [], Budget(), {})
    list(loop.rounds())
    return loop.bound


@pytest.mark.parametrize("upper", [1e11, INF])
@pytest.mark.parametrize(
    "row", [(0, {(1,): 1, (2,): -1}, 1e-3), (0, {(1,): 1, (2,): -1, (3,): -1}, 0)]
)
def test_a_narrow_range_is_no_equation_beside_a_wide_variable(row, upper):
    """Both rows say 0 <= x1 - x2 <= 0.001, and x0 (x2 - x1) is -1e6 at (1e9, 0.001, 0, 0.001)."""
    bounds = [(0, upper), (0, 1e8), (0, 1e8), (0, 1e-3)]
    assert lp_bound(problem_of({(0, 1): -1, (0, 2): 1}, bounds, [row])).value <= -1e6


def test_an_equation_is_still_multiplied_by_an_unbounded_variable():
    row = (0.3, {(1,): 0.7, (2,): 0.7}, 0.3)
    problem = problem_of({(0, 1): -7, (0, 2): -7, (0,): 4}, [(1, INF), (-2, 1), (-2, 1)], [row])
    assert lp_bound(problem).value == pytest.approx(1)


@pytest.mark.parametrize(("upper", "rigorous"), [(1e6, True), (1e18, False), (INF, False)])
def test_a_product_with_a_wide_variable_is_not_rigorous(upper, rigorous):
    """In floating point 3 * (1 / 3) is 1, but in fact it is less, and x0 magnifies that."""
    bound = lp_bound(problem_of({(0, 1): 3, (0,): -1}, [(0, upper), (1 / 3, 1)]))
    assert bound.rigorous == rigorous
    assert not rigorous or bound.value <= (3 * Fraction(1 / 3) - 1) * Fraction(upper)


def test_the_rounding_of_a_long_sum_does_not_prove_infeasibility():
    count, lower = 3000, 1000.1
    total = np.nextafter(float(count * Fraction(lower)), INF)
    row = (-INF, {(j,): 1 for j in range(count)}, total)
    assert lp_bound(problem_of({(0,): 1}, [(lower, lower + 1)] * count, [row])).value <= lower


def test_terms_that_overflow_on_a_wide_range_are_refused():
    with pytest.raises(PolycutsError, match="overflow"):
        Relaxation(problem_of({(0, 0, 0, 0): 1}, [(1e90, 1e100)]))


def test_lazy_rows_hold():
    assert len(checked_relaxation(*dense_problem(0, 7, 4)).lazy_rows)


@pytest.mark.parametrize("kind", ["unit", "mixed", "negative", "binary", "two_valued"])
def test_long_products(kind):
    lower, upper, integer = KINDS[kind]
    objective = {tuple(range(14)): 1, (0,) * 9 + (1,) * 8: -1}
    problem = problem_of(objective, [(lower, upper)] * 14, integer=range(14 * integer))
    points = sample_box(np.random.default_rng(0), problem.box, problem.integer, 100)
    checked_relaxation(problem, points)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (problem_of({(0, 1): 1}, [(-1, 2), (-3, 1)]), -6),
        (problem_of({(0, 0): 1, (0,): -1}, [(0, 1)], integer=[0]), 0),
        # McCormick rows alone give -0.5; the equation times x makes the objective zero.
        (
            problem_of(
                {(0, 0): 1, (0, 1): 1, (0,): -1}, [(0, 1)] * 2, [(1, {(0,): 1, (1,): 1}, 1)]
            ),
            0,
        ),
    ],
)
def test_known_lp_values(problem, value):
    lp = Relaxation(problem).lp
    assert lp.cost @ lp.solve(Budget()).point == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("lower", [0, -np.inf])
def test_product_rows_hold_far_out_at_a_point_that_uses_the_slack_of_an_equation(lower):
    bounds, row = [(0, 1), (0, 1), (lower, np.inf)], (1, {(0,): 1, (1,): 1}, 1)
    problem = with_slack(problem_of({(0, 2): 1, (1, 2): 2}, bounds, [row]), 1)
    relaxation = Relaxation(problem, moments=False)
    columns = relaxation.lifted(np.array([0.5, 0.5 + 9e-9, 1e10]))
    assert relaxation.product_rows.violation(columns).max(initial=0.0) <= 1e-3
