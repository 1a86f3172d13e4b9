"""Each engine's answers, and its limits, callbacks and interruptions."""

import signal
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.backends.milp import MilpSolution
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cuts.iterate import ConicIterate
from pyomo_polycuts.presolve.presolved import unchanged
from pyomo_polycuts.relaxation.phasors.program import PhasorRelaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Options, Search
from pyomo_polycuts.search.engines import mixed_integer
from pyomo_polycuts.search.engines.parts import Components
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.strategies.milp_rounds import MilpRounds
from pyomo_polycuts.search.strategies.race import StrategyPlan
from pyomo_polycuts.search.strategies.refinement import Refinement
from pyomo_polycuts.search.tree import branch_and_bound
from pyomo_polycuts.search.tree.branch_and_bound import Tree
from pyomo_polycuts.search.tree.moment_nodes import MomentNodes
from tests.support import structures
from tests.support.differential import only_points_above, our_answer, scip_answer, verdict, watched
from tests.support.problems import INF, box_of, dense_problem, problem_of
from tests.support.solving import model_of


@dataclass(frozen=True)
class Case:
    """With these patches, solving the problem calls the method that ``expected_call`` names."""

    problem: Problem
    expected_call: tuple[type, str]
    patches: dict[str, float] = field(default_factory=dict)


def built(structure, seed):
    return structure(np.random.default_rng(seed))


def on_a_sphere(seed, count=6):
    squares = Polynomials.from_dicts([{(j, j): 1 for j in range(count)}])
    return dense_problem(seed, count)[0].with_rows(squares, box_of([(2.5, 2.5)]))


def hermitian(seed):
    """A random Hermitian form in three complex numbers of about unit size, the first one real."""
    rng, cost = np.random.default_rng(seed), {}
    for e, g in ((0, 2), (2, 4), (0, 4)):
        a, b = rng.normal(size=2)
        cost |= {(e, g): a, (e + 1, g + 1): a, (e + 1, g): b, (e, g + 1): -b}
    rows = [(0.8, {(e, e): 1, (e + 1, e + 1): 1}, 1.2) for e in (0, 2, 4)]
    rows.append((0.1, {(0, 2): 1, (1, 3): 1, (2, 4): 1, (3, 5): 1, (2, 5): 1, (3, 4): -1}, 0.1))
    return problem_of(cost, [(0, 2), (0, 0), *[(-2, 2)] * 4], rows)


pytestmark = pytest.mark.usefixtures("no_first_tree")
AT_ONCE = {"search.engines.mixed_integer._TRIAL_WORK": 0}
CASES = {
    "lp": Case(
        dense_problem(1, 4, 3)[0],
        (Tree, "step"),
        {"search.engines.spatial._TRIAL_WORK": 1e9},
    ),
    "race": Case(
        dense_problem(1, 4, 3)[0],
        (MomentNodes, "evaluate"),
        {
            "search.engines.spatial._TRIAL_WORK": 0,
            "search.strategies.plans.first_node_work": lambda _: 0,
        },
    ),
    "moments": Case(
        on_a_sphere(1),
        (ConicIterate, "moved_to"),
        {"search.engines.moments._DENSE_COUNT": 5, "cuts.conic._NODE_ORDER": 3},
    ),
    "digits": Case(built(structures.integer_products, 2), (MilpRounds, "step"), AT_ONCE),
    "outer": Case(built(structures.convex_integer, 2), (MilpRounds, "step"), AT_ONCE),
    "refined digits": Case(
        dense_problem(1, 4, 3)[0],
        (Refinement, "at"),
        {
            "search.engines.spatial._MILP_WAIT": (0, 0),
            "search.strategies.plans._MILP_INITIAL_WORK_PER_VARIABLE": 300,
        },
    ),
    "convex": Case(built(structures.convex, 19), (Tree, "step")),
    "phasors": Case(hermitian(0), (PhasorRelaxation, "solve")),
    "parts": Case(built(structures.independent, 0), (Components, "_collect")),
    "complementarity": Case(built(structures.complementarity, 7), (Tree, "step")),
    "unbounded": Case(built(structures.unbounded_ranges, 4), (Tree, "step")),
}


@cache
def scip_reference(name):
    return scip_answer(CASES[name].problem, 3)


@pytest.fixture(params=CASES)
def name(request, monkeypatch):
    for target, value in CASES[request.param].patches.items():
        monkeypatch.setattr(f"pyomo_polycuts.{target}", value)
    return request.param


def on_call(monkeypatch, owner, method, action):
    """Run ``action`` on the object before each call of its method."""
    original = getattr(owner, method)

    def wrapper(self, *arguments):
        action(self)
        return original(self, *arguments)

    monkeypatch.setattr(owner, method, wrapper)


def solve(problem, **options):
    options = {"tighten_bounds": False, "load_solutions": False, **options}
    return SolverFactory("polycuts").solve(model_of(problem), **options)


def test_the_engine_finds_the_optimum(name, monkeypatch):
    calls = []
    on_call(monkeypatch, *CASES[name].expected_call, calls.append)
    ours = our_answer(CASES[name].problem, tighten_bounds=False, node_limit=1500)
    assert calls
    assert verdict(ours, scip_reference(name)) == "agreed"


def test_the_bound_holds_without_good_points(name):
    optimum = scip_reference(name).value
    with only_points_above(optimum + 0.01 * (1 + abs(optimum))), watched(scip_reference(name)):
        ours = our_answer(CASES[name].problem, tighten_bounds=False, node_limit=25)
    assert ours.bound > -INF
    assert not ours.passes(scip_reference(name))


def test_runs_repeat_and_keep_to_the_node_limit(name):
    first, second = (solve(CASES[name].problem, node_limit=3) for _ in range(2))
    assert first.extra_info.nodes == second.extra_info.nodes <= 3
    assert [h[1:] for h in first.extra_info.history] == [h[1:] for h in second.extra_info.history]


def test_ctrl_c_inside_the_engine_keeps_a_valid_bound(name, monkeypatch):
    calls = []

    def press_once(engine):
        calls.append(engine)
        if len(calls) == 1:
            signal.raise_signal(signal.SIGINT)

    on_call(monkeypatch, *CASES[name].expected_call, press_once)
    ours = our_answer(CASES[name].problem, tighten_bounds=False)
    assert ours.status == "interrupted"
    assert not ours.passes(scip_reference(name))


@pytest.mark.parametrize("name", ["lp", "moments", "digits"], indirect=True)
def test_a_callback_inside_the_engine_can_stop_or_raise(name, monkeypatch):
    calls, failures = [], []
    on_call(monkeypatch, *CASES[name].expected_call, calls.append)

    def stop(seen):
        if calls:
            seen.stop()

    def fail(seen):
        if calls:
            failures.append(seen.number)
            raise ZeroDivisionError

    ours = our_answer(CASES[name].problem, tighten_bounds=False, callback=stop)
    assert ours.status == "interrupted"
    assert not ours.passes(scip_reference(name))
    calls.clear()
    with pytest.raises(ZeroDivisionError):
        solve(CASES[name].problem, callback=fail)
    assert len(failures) == 1


@pytest.mark.parametrize("name", ["lp"], indirect=True)
def test_with_memory_full_the_search_still_ends(name, monkeypatch):
    are_full = []
    monkeypatch.setattr(branch_and_bound, "NODE_MEMORY", 100)
    on_call(monkeypatch, Tree, "step", lambda tree: are_full.append(tree._queue.is_full))
    ours = our_answer(CASES[name].problem, tighten_bounds=False)
    assert any(are_full)
    assert verdict(ours, scip_reference(name)) == "agreed"


@pytest.mark.parametrize("name", ["digits"], indirect=True)
def test_a_failing_milp_solver_hands_back_to_the_lp_tree(name, monkeypatch):
    failure = MilpSolution(-INF, [], 0, complete=False)
    monkeypatch.setattr("pyomo_polycuts.backends.milp_run.solve_milp", lambda *_: failure)
    ours = our_answer(CASES[name].problem, tighten_bounds=False, node_limit=2000)
    assert verdict(ours, scip_reference(name)) == "agreed"


@pytest.mark.parametrize("name", ["digits"], indirect=True)
def test_a_bound_from_highs_is_not_called_rigorous(name, monkeypatch):
    monkeypatch.setattr(mixed_integer, "lp_tree", lambda *_: StrategyPlan(lambda: None))
    results = solve(CASES[name].problem)
    assert results.objective_bound == pytest.approx(scip_reference(name).value, rel=1e-3)
    assert not results.extra_info.rigorous


def test_a_node_that_cannot_be_split_proves_nothing(monkeypatch):
    splits = branch_and_bound.Splits
    monkeypatch.setattr(branch_and_bound, "Splits", lambda box, a, b: splits(box, a, b & False))
    monkeypatch.setattr("pyomo_polycuts.search.strategies.refinement._MOST_DIGITS", 1)
    rounds = []

    def count(milp_rounds):
        rounds.append(milp_rounds)
        assert len(rounds) < 40, "Tangents within HiGHS's tolerance keep the rounds going."

    on_call(monkeypatch, MilpRounds, "_refine", count)
    with only_points_above(INF):
        ours = our_answer(CASES["lp"].problem, tighten_bounds=False)
    assert rounds
    assert ours.status == "iterationLimit"
    assert not ours.passes(scip_reference("lp"))


def test_a_ray_is_sought_when_the_first_point_comes_after_the_root():
    row = (1, {(0,): 7, (1,): -11, (2,): 13}, 1)
    problem = problem_of({(0,): -1}, [(0, INF)] * 3, [row], integer=[0, 1, 2])
    assert our_answer(problem, node_limit=200).status == "unbounded"


@pytest.mark.parametrize("size", [1e6, 1e9])
def test_convex_problems_close_with_huge_bounds(size):
    form = {(0, 0): 2, (0, 1): 1.3, (1, 1): 1, (0,): -1, (1,): 2}
    cone = [(-INF, {(0, 0): 1, (1, 1): 1, (2, 2): -1}, 0), (1, {(0,): 1, (1,): 1}, INF)]
    bounds = [(-size, size), (-size, size), (0, size)]
    for problem, optimum in (
        (problem_of(form, bounds), -11.6 / 6.31),
        (problem_of({(0,): 1, (1,): 2, (2,): 3}, bounds, cone), (3 + 17**0.5) / 2),
    ):
        ours = our_answer(problem, node_limit=100)
        assert ours.status == "convergenceCriteriaSatisfied"
        assert ours.bound <= optimum == pytest.approx(ours.value, rel=1e-4)


def test_a_restatement_without_points_keeps_the_bound_on_those_left_out():
    problem = problem_of({(0,): 1}, [(0, 1)])
    progress = Progress(problem, Budget(), 1e-4, 1e-6)
    search = Search(unchanged(problem), Options(None, True), progress, lambda *_: None)
    search.discard(Bound(0.25))
    search.restated(problem_of({(0,): 1}, [(0, 1)], [(2, {(0,): 1}, INF)]))
    assert progress.bound == 0.25
