"""The simplex kernel against SciPy's HiGHS on seeded LPs, and what happens when it fails."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.intervals import Box, box_of
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends import simplex
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.kernels.lp.obbt import Obbt

INF, SEEDS = np.inf, range(60)


def general(random):
    """Sparse rows of all kinds around a feasible point."""
    n, m = random.integers(2, 40), random.integers(1, 80)
    matrix = random.normal(size=(m, n)) * (random.random((m, n)) < random.uniform(0.05, 0.6))
    point = random.uniform(-1, 1, n)
    below, above = random.choice([0, 0.3, 1, INF, INF], (2, m))
    is_equation = np.arange(m) < random.integers(n) / 2
    below[is_equation] = above[is_equation] = 0
    box = Box(point - random.choice([0, 1, 2], n), point + random.choice([0, 1, 2], n))
    return random.normal(size=n), matrix, Box(matrix @ point - below, matrix @ point + above), box


def degenerate(random):
    """Whole numbers, repeated rows, many rows through one vertex and a cost on few columns."""
    n, m = random.integers(3, 30), random.integers(20, 120)
    matrix = random.choice([-1.0, 0, 0, 0, 1], (m, n))
    matrix[m // 2 :] = matrix[: m - m // 2]
    activity = matrix @ random.integers(0, 2, n)
    sides = Box(activity - random.choice([0, 0, 1], m), activity + random.choice([0, INF, INF], m))
    return random.choice([0.0, 0, 0, 1, -1], n), matrix, sides, Box.full(n, 0, 1)


def free(random):
    """Many columns lack a bound, so some of these are unbounded."""
    cost, matrix, sides, box = general(random)
    box.lower[random.random(len(box)) < 0.4], box.upper[random.random(len(box)) < 0.4] = -INF, INF
    return cost, matrix, sides, box


def infeasible(random):
    """A combination of the rows is required to miss what they imply."""
    cost, matrix, sides, box = general(random)
    weights = random.random(len(sides)) * np.isfinite(sides.lower)
    side = weights @ np.nan_to_num(sides.lower, neginf=0) - random.choice([1e-3, 1])
    return (
        cost,
        np.vstack([matrix, weights @ matrix]),
        Box.stack([sides, Box.full(1, -INF, side)]),
        box,
    )


def solver_of(cost, matrix, sides, box, budget=None):
    rows = Rows(csr_array(matrix), sides.widened(1e-12 * (1 + sides.finite_magnitude)))
    return simplex.lp_solver(cost, rows, box, budget or Budget(), len(rows))


def optimum(cost, matrix, sides, box):
    rows = LinearConstraint(matrix, sides.lower, sides.upper)
    options = {"presolve": False}
    found = milp(cost, constraints=rows, bounds=Bounds(box.lower, box.upper), options=options)
    return {0: found.fun, 2: INF, 3: -INF}[found.status]


@pytest.mark.parametrize("kind", [general, degenerate, free, infeasible])
def test_bounds_agree_with_highs(kind):
    fallbacks, values = 0, []
    for seed in SEEDS:
        cost, matrix, sides, box = lp = kind(np.random.default_rng(seed))
        solver, expected = solver_of(*lp), optimum(*lp)
        solver.run(INF)
        assert solver.proof.value == pytest.approx(expected, rel=1e-6, abs=1e-6), seed
        if expected < INF:
            assert (sides.excess(matrix @ solver.point) < 1e-6).all(), seed
        fallbacks += solver.highs_solves
        values.append(expected)
    assert fallbacks <= 1
    assert (-INF in values, INF in values) == (kind is free, kind is infeasible)


def test_badly_scaled_lps_get_valid_bounds_that_are_mostly_tight():
    """Rows and columns of a known LP are scaled by powers of two, which keeps its optimum."""
    tight = 0
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        cost, matrix, sides, box = lp = general(random)
        rows, columns = (2.0 ** random.integers(-12, 13, size) for size in matrix.shape)
        scaled = (cost * columns, rows[:, None] * matrix * columns, sides.scaled(rows))
        solver, expected = solver_of(*scaled, box.scaled(1 / columns)), optimum(*lp)
        solver.run(INF)
        assert solver.proof.value <= expected + 1e-6, seed
        tight += solver.proof.value == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert tight >= len(SEEDS) - 2


@pytest.mark.parametrize("kind", [general, degenerate])
@pytest.mark.parametrize("seed", range(8))
def test_warm_solves_follow_changing_bounds(kind, seed):
    random = np.random.default_rng(seed)
    cost, matrix, sides, box = kind(random)
    solver = solver_of(cost, matrix, sides, box)
    for _ in range(15):
        cuts = random.random((2, len(box))) * (random.random((2, len(box))) < 0.1) * box.width / 2
        np.asarray(solver.model.box.lower)[:] = box.lower + cuts[0]
        np.asarray(solver.model.box.upper)[:] = box.upper - cuts[1]
        solver.run(INF)
        expected = optimum(cost, matrix, sides, box_of(solver.model.box))
        assert solver.proof.value == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_solve_stops_at_the_cutoff():
    saved = 0
    for seed in SEEDS:
        lp = general(np.random.default_rng(seed))
        full, early, expected = solver_of(*lp), solver_of(*lp), optimum(*lp)
        full.run(INF)
        early.run(expected - 0.5)
        assert expected - 0.5 <= early.proof.value <= expected + 1e-6
        saved += full.iterations - early.iterations
    assert saved > len(SEEDS)


def test_without_time_the_bound_is_still_valid():
    lp = general(np.random.default_rng(0))
    solver = solver_of(*lp, Budget(0))
    solver.run(INF)
    assert -INF < solver.proof.value < optimum(*lp) - 0.1 and solver.highs_solves == 0


def test_highs_takes_an_lp_whose_pivots_are_too_small():
    solver = solver_of(
        np.array([1.0, 0]),
        np.array([[1e-10, 1]]),
        Box.full(1, 1),
        Box(np.zeros(2), np.array([1e11, 0.5])),
    )
    solver.run(INF)
    assert solver.highs_solves == 1 and solver.proof.value == pytest.approx(5e9, rel=1e-6)


@pytest.mark.parametrize("most_columns", [0, 1000], ids=["HiGHS", "simplex"])
@pytest.mark.parametrize("seed", range(6))
def test_obbt_finds_the_ranges_below_a_cutoff(seed, most_columns, monkeypatch):
    monkeypatch.setattr(simplex, "MOST_COLUMNS", most_columns)
    cost, matrix, sides, box = lp = general(np.random.default_rng(seed))
    solver, cutoff = solver_of(*lp), optimum(*lp) + 1
    obbt = Obbt(solver)
    np.asarray(obbt.priorities)[:] = 1
    assert obbt.run(cutoff, INF)
    below = (np.vstack([matrix, cost]), Box.stack([sides, Box.full(1, -INF, cutoff)]), box)
    lower, upper = ([s * optimum(s * unit, *below) for unit in np.eye(len(box))] for s in (1, -1))
    found = box_of(solver.model.box)
    assert np.allclose([found.lower, found.upper], [lower, upper], atol=1e-5)
    assert np.array_equal(solver.model.cost, cost) and solver.model.rows.count == len(sides)
    assert (solver.highs_solves == solver.solves) == (most_columns == 0)
