import signal

import numpy as np
import pytest
import threadpoolctl

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.backends.nlp import LocalSolver
from pyomo_polycuts.budget import Budget

INF = np.inf
CIRCLE = {(0, 0): 1, (1, 1): 1}


def intervals(pairs):
    return Box(*np.array(pairs, float).reshape(-1, 2).T)


def make(objective, rows, bounds):
    """Each row is (lower, polynomial, upper)."""
    return Problem(
        Polynomials.from_dicts([objective]),
        Polynomials.from_dicts([row[1] for row in rows]),
        intervals([row[::2] for row in rows]),
        intervals(bounds),
        np.zeros(len(bounds), bool),
        tuple(f"x{i}" for i in range(len(bounds))),
    )


def solve(problem, start, budget=None, **options):
    start = np.array(start, float)
    return LocalSolver(problem).solve(start, problem.box, budget or Budget(), **options)


class CountingBudget(Budget):
    """Expires after it has been consulted a number of times."""

    def __init__(self, allowed):
        super().__init__()
        self.allowed, self.checks = allowed, 0

    @property
    def expired(self):
        self.checks += 1
        return self.checks > self.allowed


@pytest.fixture(autouse=True)
def silence(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def hs71():
    """Problem 71 of Hock and Schittkowski."""
    return make(
        {(0, 0, 3): 1, (0, 1, 3): 1, (0, 2, 3): 1, (2,): 1},
        [(25, {(0, 1, 2, 3): 1}, INF), (40, {(i, i): 1 for i in range(4)}, 40)],
        [(1, 5)] * 4,
    )


def test_finds_the_known_minimum(hs71):
    point = solve(hs71, [1, 5, 5, 1])
    assert hs71.is_feasible(point)
    assert hs71.value(point) == pytest.approx(17.0140173, abs=1e-6)


def test_solves_are_independent_and_leave_the_start_alone(hs71):
    solver, start = LocalSolver(hs71), np.array([1.0, 5, 5, 1])
    first = solver.solve(start, hs71.box, Budget())
    restricted = solver.solve(start, intervals([(1, 5), (4, 4), (1, 5), (1, 5)]), Budget())
    assert restricted[1] == 4 and hs71.is_feasible(restricted)
    assert solver.solve(start, hs71.box, Budget()).tolist() == first.tolist()
    assert start.tolist() == [1, 5, 5, 1]


SHAPES = {
    "no rows": ({(0, 0): 1, (0,): -2, (1,): 1}, [], [(-INF, INF), (0, 1)], [1, 0]),
    "no variables": ({(): 1}, [(0, {(): 1}, 1)], [], []),
    "one variable": ({(0,): 1}, [(4, {(0, 0): 1}, INF)], [(0, 9)], [2]),
    "linear": ({(0,): -1, (1,): -2}, [(-INF, {(0,): 1, (1,): 1}, 1)], [(0, 1)] * 2, [0, 1]),
    "free row": ({(0,): 1, (1,): -1}, [(-INF, CIRCLE, INF)], [(0, 1)] * 2, [0, 1]),
    "zero objective": ({}, [(25, CIRCLE, 25), (1, {(0,): 1, (1,): -1}, 1)], [(0, 9)] * 2, [4, 3]),
    "all fixed": ({(0,): 1}, [(25, CIRCLE, 25)], [(3, 3), (4, 4)], [3, 4]),
    "constant row": ({(0,): -1}, [(4, {(1, 1): 1}, 4)], [(0, 3), (2, 2)], [3, 2]),
    "vanishing row": ({(0,): -1}, [(0, {(0, 1): 1}, 0)], [(0, 3), (0, 0)], [3, 0]),
    "repeated row": ({(0,): 1, (1,): 1}, [(2, CIRCLE, 2)] * 2, [(-2, 0)] * 2, [-1, -1]),
    "more equations than variables": (
        {(0,): 1},
        [(25, CIRCLE, 25), (12, {(0, 1): 1}, 12), (1, {(0,): 1, (1,): -1}, 1)],
        [(0, 9)] * 2,
        [4, 3],
    ),
    "no interior": (
        {(0,): -1, (1,): -1},
        [(-INF, {(0,): 1, (1,): 1, (2,): -100}, 0)],
        [(0, 9), (0, 9), (0, 0)],
        [0, 0, 0],
    ),
    "steep row at a bound": (
        {(0,): -1},
        [(0, {(0,): 1e5, (1,): -1e5}, 0)],
        [(0, 1000), (0, 2000)],
        [1000, 1000],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_degenerate_shapes(shape):
    objective, rows, bounds, expected = SHAPES[shape]
    problem = make(objective, rows, bounds)
    point = solve(problem, np.full(len(bounds), 0.3))
    assert problem.is_feasible(point)
    assert point == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("start", [1.0, 1e18, 1e200, INF, np.nan])
def test_divergence_and_overflow_give_a_finite_point(start):
    problem = make({(0,) * 21: -1}, [(1, {(0, 0, 1): 1}, INF)], [(0, INF)] * 2)
    point = solve(problem, [start, start])
    assert np.isfinite(point).all() and (point >= 0).all()


def test_gives_up_early_when_infeasible():
    problem = make({(0,): 1}, [(-INF, CIRCLE, 1), (3, {(0, 1): 1}, INF)], [(-5, 5)] * 2)
    budget = CountingBudget(INF)
    assert not problem.is_feasible(solve(problem, [2, 1], budget, iterations=3000))
    assert budget.checks < 100


@pytest.mark.parametrize("allowed", [0, 3])
def test_stops_once_the_budget_expires(hs71, allowed):
    budget = CountingBudget(allowed)
    point = solve(hs71, [0, 5, 5, 1], budget)
    assert budget.checks <= allowed + 2
    assert (hs71.box.excess(point) <= 0).all() and not hs71.is_feasible(point)


def test_stops_at_the_iteration_limit(hs71):
    assert not hs71.is_feasible(solve(hs71, [1, 5, 5, 1], iterations=1))


def test_ignores_option_files(hs71, tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\n")
    monkeypatch.chdir(tmp_path)
    assert hs71.is_feasible(solve(hs71, [1, 5, 5, 1]))


def test_gives_up_at_once_when_a_constant_row_fails():
    problem = make({(0,): 1}, [(1, {(0, 1): 1}, INF)], [(0, 3), (0, 0)])
    assert solve(problem, [2, 0]).tolist() == [2, 0]


def test_ctrl_c_interrupts_the_budget(hs71):
    class InterruptedBudget(CountingBudget):
        @property
        def expired(self):
            if super().expired:
                signal.raise_signal(signal.SIGINT)
            return self.interrupted

    budget = InterruptedBudget(2)
    point = solve(hs71, [1, 5, 5, 1], budget)
    assert budget.interrupted and not hs71.is_feasible(point)


def test_linear_algebra_uses_one_thread(hs71):
    class ObservingBudget(Budget):
        @property
        def expired(self):
            self.pools = threadpoolctl.threadpool_info()
            return False

    budget = ObservingBudget()
    solve(hs71, [1, 5, 5, 1], budget, iterations=1)
    threads = [pool["num_threads"] for pool in budget.pools if "casadi" in pool["prefix"]]
    if not threads:
        pytest.skip("CasADi bundles no OpenBLAS on this platform")
    assert threads == [1]
