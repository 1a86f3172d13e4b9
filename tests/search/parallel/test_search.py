"""Answers with a worker pool against brute force and SCIP, also where its workers fail."""

import math
import pickle
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import PolycutsError
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.search.engines import spatial
from pyomo_polycuts.search.parallel import executor_pool, subtrees, threaded_tree
from pyomo_polycuts.search.parallel.worker_state import WorkerHeuristics
from pyomo_polycuts.search.strategies.race import race
from pyomo_polycuts.search.tree import branch_and_bound, moment_nodes
from tests.support.differential import (
    only_points_above,
    our_answer,
    scip_answer,
    verdict,
    watched,
    without_trial,
)
from tests.support.function_models import function_model
from tests.support.oracles import brute_force
from tests.support.problems import INF, dense_problem, problem_of
from tests.support.solving import model_of
from tests.support.worker_pools import (
    Prestarted,
    Scripted,
    always_parallel,
    integer_cubic_problem,
    only_the_lp_tree,
)

PROBLEM = integer_cubic_problem(2, 6)
OUTCOMES = {
    "done": lambda number: "done",
    "some fail": lambda number: "failed" if number % 4 == 1 else "done",
    "some are cancelled": lambda number: "cancelled" if number % 5 == 0 else "done",
    "some never answer": lambda number: "silent" if number in (0, 4) else "done",
    "all fail": lambda number: "failed",
}


@pytest.fixture(autouse=True)
def _with_a_tree(no_first_tree):
    with always_parallel(), only_the_lp_tree():
        yield


@cache
def optimum():
    return brute_force(PROBLEM)


def solve(model=None, **options):
    options = {"tighten_bounds": False, "load_solutions": False, **options}
    return SolverFactory("polycuts").solve(model or model_of(PROBLEM), **options)


def assert_valid(results):
    assert max(bound for _, bound, _ in results.extra_info.history) <= optimum() + 1e-9
    assert results.incumbent_objective >= optimum() - 1e-9


def assert_solved(results):
    assert_valid(results)
    assert results.solution_status.name == "optimal"
    assert results.incumbent_objective == pytest.approx(optimum(), rel=1e-4)


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_lost_subtrees_are_done_again(outcome, monkeypatch):
    monkeypatch.setattr(executor_pool, "_TIMEOUT_SECONDS", 0.0)
    monkeypatch.setattr(executor_pool, "_TIMEOUT_FACTOR", 0.0)
    results = solve(executor=(executor := Scripted(OUTCOMES[outcome])))
    assert_solved(results)
    notes = " ".join(results.extra_info.notes)
    assert len(executor.outcomes) > 3 and results.extra_info.rigorous
    assert ("failed on the executor" in notes) == (outcome != "done")
    assert ("without it" in notes) == (outcome == "all fail")


@pytest.mark.parametrize("outcome", ["some fail", "some never answer"])
def test_with_a_poor_incumbent_the_bound_still_covers_the_optimum(outcome, monkeypatch):
    """No bound passes the incumbent, so only a poor one shows that a subtree has been dropped."""
    monkeypatch.setattr(executor_pool, "_TIMEOUT_SECONDS", 0.0)
    monkeypatch.setattr(executor_pool, "_TIMEOUT_FACTOR", 0.0)
    with only_points_above(optimum() + 1):
        results = solve(executor=(executor := Scripted(OUTCOMES[outcome])), node_limit=60)
    assert_valid(results)
    assert len(executor.outcomes) > 3 and results.incumbent_objective > optimum() + 1


def test_a_pending_subtree_counts_in_the_bound():
    executor, bounds = Scripted(lambda number: "silent" if number == 3 else "done"), []

    def watch(seen):
        if len(executor.outcomes) > 5:
            bounds.append(seen.bound)
        if len(bounds) == 6:
            seen.stop()

    results = solve(executor=executor, callback=watch, time_limit=20)
    assert results.termination_condition.name == "interrupted"
    assert len(set(bounds[-3:])) == 1 and bounds[-1] < optimum() - 1
    assert any(future.cancelled() for future in executor.futures)


@pytest.mark.parametrize("workers", ["executor", "threads"])
@pytest.mark.parametrize("kind", ["moments", "race", "functions"])
def test_each_kind_of_node_agrees_with_scip(kind, workers, monkeypatch):
    problem, options = {
        "moments": (integer_cubic_problem(1, 4), {"cuts": ["tangent"]}),
        "race": (integer_cubic_problem(2, 5), {}),
        "functions": (function_model(43)[1], {}),
    }[kind]
    begin, tasks = WorkerHeuristics.begin, []
    monkeypatch.setattr(WorkerHeuristics, "begin", lambda *given: tasks.append(begin(*given)))
    help_tree = threaded_tree.ThreadedTree._help
    monkeypatch.setattr(threaded_tree.ThreadedTree, "_help", lambda *a: tasks.append(help_tree(*a)))
    options |= {"executor": Scripted()} if workers == "executor" else {"threads": 3}
    theirs = scip_answer(problem, 20)
    monkeypatch.setattr(spatial, "race", race)
    monkeypatch.setattr("pyomo_polycuts.search.tree.interval_nodes._MOST_VARIABLES", 0)
    with without_trial(), watched(theirs):
        ours = our_answer(problem, tighten_bounds=False, **options)
    assert verdict(ours, theirs) == "agreed" and tasks


def test_a_first_order_root_branches_early_for_waiting_workers(monkeypatch):
    monkeypatch.setattr(moment_nodes, "_FEWEST_ROUNDS", 1)
    monkeypatch.setattr(moment_nodes, "_ROUNDS_PER_BACKLOG", 3)
    problem = dense_problem(3, 20)[0]
    theirs, executor = scip_answer(problem, 20), Scripted()
    with watched(theirs):
        ours = our_answer(problem, executor=executor)
    assert verdict(ours, theirs) == "agreed" and executor.outcomes


def test_infeasibility_is_proven_by_the_workers():
    squares = {(j, j): 1 for j in range(3)} | {(0, 1): 2, (2, 3): 4}
    rows = [(7, {(0, 0): 1, (1, 1): 1, (2, 2): 1}, 7), (-INF, squares, 30)]
    problem = problem_of({(0, 1, 2): 1, (3,): 1}, [(-3, 3)] * 4, rows, range(4))
    results = solve(model_of(problem), executor=(executor := Scripted(OUTCOMES["some fail"])))
    assert brute_force(problem) == math.inf and executor.outcomes
    assert results.termination_condition.name == "provenInfeasible"


def test_a_full_queue_goes_depth_first(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "NODE_MEMORY", 100)
    begin, full = subtrees.WorkerTree._begin, []

    def recording(worker_tree, task, stop):
        full.append(task.is_full)
        begin(worker_tree, task, stop)

    monkeypatch.setattr(subtrees.WorkerTree, "_begin", recording)
    assert_solved(solve(executor=Scripted()))
    assert any(full)


@pytest.mark.parametrize("options", [{"executor": Scripted()}, {"threads": 2}])
def test_the_node_limit_is_kept(options):
    results = solve(node_limit=17, **options)
    assert_valid(results)
    assert (results.extra_info.nodes, results.termination_condition.name) == (17, "iterationLimit")


def test_the_time_limit_ends_the_wait_for_a_worker():
    results = solve(executor=Scripted(lambda number: "silent"), time_limit=1)
    assert results.termination_condition.name == "maxTimeLimit"
    assert results.objective_bound <= optimum()


@pytest.mark.parametrize("options", [{"executor": Scripted()}, {"threads": 2}])
def test_the_callback_sees_every_round_in_the_callers_thread_and_ctrl_c_ends_the_run(options):
    seen, threads = [], threading.active_count()

    def press(now):
        seen.append((now.number, threading.current_thread()))
        if len(seen) == 20:
            signal.raise_signal(signal.SIGINT)

    results = solve(callback=press, **options)
    assert_valid(results)
    assert seen == [(number + 1, threading.current_thread()) for number in range(20)]
    assert results.termination_condition.name == "interrupted"
    assert "interrupted" in results.solver_log and threading.active_count() <= threads


def test_the_callbacks_cuts_reach_the_workers(monkeypatch):
    model, executor, counts = model_of(PROBLEM), Scripted(), []
    begin = subtrees.WorkerTree._begin

    def counting(worker_tree, task, stop):
        begin(worker_tree, task, stop)
        counts.append(len(worker_tree._search.problem.rows))

    def cut(seen):
        if executor.outcomes and not cut.done:
            cut.done = True
            seen.add_cut(model.objective.expr >= optimum() - 1)

    cut.done = False
    monkeypatch.setattr(subtrees.WorkerTree, "_begin", counting)
    assert_solved(solve(model, executor=executor, callback=cut))
    assert max(counts) == counts[0] + 1


@pytest.mark.parametrize("seed", range(6))
def test_threads_that_share_a_tree_lose_no_node(seed, monkeypatch):
    problem, trees = integer_cubic_problem(seed, 7), []
    best, close = brute_force(problem), threaded_tree.ThreadedTree.close
    monkeypatch.setattr(threaded_tree.ThreadedTree, "close", lambda t: trees.append(t) or close(t))
    with only_points_above(best + 1):
        results = solve(model_of(problem), threads=4, time_limit=20)
    assert results.objective_bound == pytest.approx(best, rel=1e-6)
    assert sum(helper.node_count for helper in trees[0]._helpers) > 0


def test_the_last_point_of_a_slow_helper_is_judged(monkeypatch):
    trees, close, ranked = [], threaded_tree.ThreadedTree.close, threaded_tree.ranked_point

    def late(*given):
        time.sleep(0.02)
        return ranked(*given)

    monkeypatch.setattr(threaded_tree, "ranked_point", late)
    monkeypatch.setattr(threaded_tree, "EXACT", 1)
    monkeypatch.setattr(threaded_tree.ThreadedTree, "close", lambda t: trees.append(t) or close(t))
    monkeypatch.setattr(Judge, "feasible_value", lambda *_: None)
    solve(threads=2)
    assert trees[0]._helpers[0].node_count and not trees[0]._points


def test_warm_starts_travel_with_the_nodes(monkeypatch):
    begin, counts = subtrees.WorkerTree._begin, []

    def counting(worker_tree, task, stop):
        begin(worker_tree, task, stop)
        for warm in task.nodes.warm_starts.values():
            nodes = worker_tree._nodes
            counts.append(nodes.warm_start(nodes.keep_warm_start(warm)) == warm)

    monkeypatch.setattr(subtrees.WorkerTree, "_begin", counting)
    monkeypatch.setattr("pyomo_polycuts.search.tree.lp_nodes.WARM_START_MEMORY", 2e5)
    assert_solved(solve(executor=Scripted()))
    assert len(counts) > 10 and all(counts)


def test_an_error_in_a_thread_is_raised(monkeypatch):
    def fail(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(threaded_tree.ThreadedTree, "_help", fail)
    with pytest.raises(ZeroDivisionError):
        solve(threads=2)


def test_an_executor_that_is_shut_down_leaves_the_work_here():
    with ThreadPoolExecutor(1) as executor:
        pass
    results = solve(executor=executor)
    assert_solved(results)
    assert "after shutdown" in results.extra_info.notes[-1]


def test_a_pool_of_threads_serves_the_classic_interface_and_stays_out_of_the_results():
    model = model_of(PROBLEM)
    with ThreadPoolExecutor(2) as pool:
        classic = pyo.SolverFactory("polycuts").solve(model, executor=Prestarted(pool))
        results = SolverFactory("polycuts", executor=pool).solve(model, node_limit=5)
    assert pyo.check_optimal_termination(pickle.loads(pickle.dumps(classic)))
    assert classic.problem.upper_bound == pytest.approx(optimum(), rel=1e-4)
    assert pickle.loads(pickle.dumps(results.solver_config)).executor is None


def test_a_separator_stays_in_its_thread_and_is_refused_with_an_executor():
    class Watching:
        name, threads = "watching", set()

        def separate(self, point):
            self.threads.add(threading.current_thread())

    assert_valid(solve(cuts=[Watching()], threads=2, node_limit=6))
    assert Watching.threads == {threading.current_thread()}
    with pytest.raises(PolycutsError, match="'executor' does not go with a separator"):
        solve(cuts=[Watching()], executor=Scripted())


def test_something_else_than_an_executor_is_refused():
    with pytest.raises(PolycutsError, match="'executor' cannot be 4.*concurrent.futures"):
        solve(executor=4)
