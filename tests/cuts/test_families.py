"""Each family, inside the loop, keeps feasible points and cuts off the LP's point."""

from itertools import combinations, islice

import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts import conic
from pyomo_polycuts.cuts.families import FAMILIES, build_separators
from pyomo_polycuts.cuts.loop import CuttingLoop
from pyomo_polycuts.cuts.protocol import Certificate
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from tests.support.lifted import assert_hold, lift
from tests.support.problems import INF, KINDS, dense_problem, problem_of, random_problem, sample_box


class Audited:
    """Checks every row of a family, before the pool has chosen among them."""

    def __init__(self, separator, lifted):
        self.name, self._separator, self._lifted = separator.name, separator, lifted
        self.violated = 0

    def separate(self, point):
        result = self._separator.separate(point)
        rows = result.rows if isinstance(result, Certificate) else result
        if rows is not None:
            assert_hold(rows, self._lifted)
            self.violated += np.count_nonzero(rows.violation(point.values) > 1e-6 * rows.norms)
        return result


def run(family, problem, points, rounds=8):
    """The count of the family's violated cuts, and the bound after each round."""
    relaxation = Relaxation(problem)
    lifted = lift(relaxation, points)
    separators = {s.name: Audited(s, lifted) for s in build_separators([family], relaxation)}
    loop = CuttingLoop(relaxation, list(separators.values()), Budget(), {})
    rounds += 60 * (family == "conic")
    bounds = [loop.bound.value for _ in islice(loop.rounds(), rounds)]
    assert_hold(relaxation.lp.rows, lifted)
    assert bounds[-1] <= min(map(problem.value, points)) + 1e-9
    return separators[family].violated, bounds


def use_admm(monkeypatch):
    monkeypatch.setattr(conic, "_suits_interior_point", lambda _: False)


@pytest.fixture(params=[*FAMILIES, "conic_by_admm"])
def family(request, monkeypatch):
    if request.param in FAMILIES:
        return request.param
    use_admm(monkeypatch)
    return "conic"


def test_cuts_keep_feasible_points(family):
    for seed in range(4):
        run(family, *random_problem(seed, 2 + seed % 3, list(KINDS), 3, seed % 2))
        run(family, *random_problem(seed, 2 + seed % 2, ["unit", "mixed", "integer"], 4))


def switched_squares(seed, count=14):
    """Convex costs of amounts that binaries switch on, or off, and a cone over some of them."""
    random = np.random.default_rng(seed)
    low, shift = random.choice([0, -1.5]), random.choice([0, 0.7])
    bounds = [(low + shift, 3 + shift)] * count + [(0, 1)] * count
    objective, rows, states = {}, [], random.integers(2, size=count)
    for j, state in enumerate(states.tolist()):
        objective |= {(j, j): random.uniform(1, 2), (j,): -random.uniform(2, 5)}
        objective[(count + j,)] = random.uniform(0.5, 2) * (1 - 2 * state)
        for end, sides in ((3, (-INF, 0)), (low, (0, INF))):
            lower, upper = np.add(sides, shift + end * state)
            rows.append((lower, {(j,): 1, (count + j,): -end * (1 - 2 * state)}, upper))
    problem = problem_of(objective, bounds, rows, range(count, 2 * count))
    points = sample_box(random, problem.box, problem.integer, 300)
    points[:, :count] = np.where(points[:, count:] == states, shift, points[:, :count])
    return problem, points


@pytest.mark.parametrize("family", ["perspective", "cone"])
@pytest.mark.parametrize("seed", range(6))
def test_cuts_for_switched_squares(family, seed):
    violated, bounds = run(family, *switched_squares(seed))
    assert violated
    assert bounds[-1] > bounds[0] + 0.1


def test_an_odd_cycle_closes_the_gap_of_a_frustrated_ring():
    ring = {(j, (j + 1) % 7): 2.0 for j in range(7)} | {(j,): -2.0 for j in range(7)}
    problem = problem_of(ring, [(0, 1)] * 7, integer=range(7))
    points = sample_box(np.random.default_rng(0), problem.box, problem.integer, 500)
    relaxation = Relaxation(problem, moments=False)
    loop = CuttingLoop(relaxation, build_separators(["odd_cycle"], relaxation), Budget(), {})
    bounds = [loop.bound.value for _ in loop.rounds()]
    assert_hold(relaxation.lp.rows, lift(relaxation, points))
    assert [bounds[0], bounds[-1]] == pytest.approx([-7, -6])


def test_cuts_are_violated_and_raise_the_bound(family):
    if family in ("perspective", "cone"):
        pytest.skip("It has a problem of its own")
    objective = dict.fromkeys(combinations(range(5), 2), 1.0)
    # Concave squares make minors positive definite; convex ones make the block indefinite.
    square = -0.3 if family == "minor" else 0.3
    objective |= {(j, j): square + j / 50 for j in range(5)}
    objective |= {(j,): -2 - square for j in range(5)}
    problem = problem_of(objective, [(0, 1)] * 5)
    points = sample_box(np.random.default_rng(0), problem.box, problem.integer, 500)
    violated, bounds = run(family, problem, points, rounds=10)
    assert violated
    assert bounds[-1] > bounds[0] + 1e-4


def test_lazy_rows_are_violated_and_raise_the_bound():
    violated, bounds = run("rlt", *dense_problem(0, 7, 4), rounds=4)
    assert violated
    assert bounds[-1] > bounds[0] + 1


@pytest.mark.parametrize("by_admm", [False, True])
def test_conic_cuts_lift_the_lp_to_the_minimum_of_a_convex_quadratic(by_admm, monkeypatch):
    if by_admm:
        use_admm(monkeypatch)
    problem = problem_of({(0, 0): 1, (0, 1): 1, (1, 1): 1, (0,): -3}, [(-4, 5)] * 2)
    relaxation = Relaxation(problem)
    loop = CuttingLoop(relaxation, build_separators(["conic"], relaxation), Budget(), {})
    *_, vertex = loop.rounds()
    assert -3.001 <= loop.bound.value <= -3
    assert relaxation.lp.cost @ vertex == pytest.approx(-3, abs=1e-3)
