"""Real worker processes, with the solver's own thresholds where a test is about them."""

import json
import os
import signal
from dataclasses import replace

import pytest
from distributed import Client, LocalCluster
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import power
from pyomo_polycuts.cli.main import main
from tests.support.oracles import brute_force
from tests.support.problems import problem_of
from tests.support.solving import model_of
from tests.support.switched_grids import congested_case
from tests.support.worker_pools import (
    Prestarted,
    Scripted,
    always_parallel,
    integer_cubic_problem,
    only_the_lp_tree,
)

PROBLEM = integer_cubic_problem(2, 6)


class Killing(Prestarted):
    """The call with this number kills the first worker that starts it, and runs on the next."""

    def __init__(self, executor, number, marker):
        super().__init__(executor)
        self.number, self.marker = number, marker

    def submit(self, call):
        def fatal(marker=str(self.marker)):
            if not os.path.exists(marker):
                os.mkdir(marker)
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return call()

        return super().submit(fatal if len(self.futures) == self.number else call)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def with_a_tree():
    with always_parallel(), only_the_lp_tree():
        yield


def test_the_solver_survives_the_death_of_a_dask_worker(client, with_a_tree, tmp_path):
    executor = Killing(client.get_executor(), 6, tmp_path / "killed")
    results = SolverFactory("polycuts").solve(
        model_of(PROBLEM), executor=executor, tighten_bounds=False
    )
    best = brute_force(PROBLEM)
    assert executor.marker.exists() and results.solution_status.name == "optimal"
    assert results.incumbent_objective == pytest.approx(best, rel=1e-4)
    assert max(bound for _, bound, _ in results.extra_info.history) <= best + 1e-9


def test_switching_survives_the_death_of_a_dask_worker(client, tmp_path):
    serial = power.solve_switching(congested_case(0), 2, 2)
    executor = Killing(client.get_executor(pure=False), 3, tmp_path / "killed")
    result = power.solve_switching(congested_case(0), 2, 2, executor=executor)
    assert executor.marker.exists()
    assert replace(result, seconds=0, solution=None) == replace(serial, seconds=0, solution=None)


@pytest.mark.parametrize("flag", ["--jobs", "--scheduler"])
def test_the_command_takes_workers(flag, client, with_a_tree, tmp_path, capfd, monkeypatch):
    given, solve = [], SolverFactory("polycuts").__class__.solve

    def solve_with_started_workers(solver, model, executor, **options):
        given.append(Prestarted(executor))
        return solve(solver, model, executor=given[0], **options)

    monkeypatch.setattr("pyomo_polycuts.cli.solve.Polycuts.solve", solve_with_started_workers)
    model_of(PROBLEM).write(str(path := tmp_path / "model.nl"))
    value = "2" if flag == "--jobs" else client.scheduler.address
    assert main(["solve", str(path), "--json", flag, value]) == 0
    record = json.loads(capfd.readouterr().out)
    assert (record["status"], record["notes"]) == ("optimal", [])
    assert record["objective"] == pytest.approx(brute_force(PROBLEM), rel=1e-4)
    assert len(given[0].futures) > 2


def test_an_easy_model_never_uses_the_executor():
    problem = problem_of({(0, 1): -1, (0, 0): 0.3}, [(0, 2)] * 2, [(1, {(0,): 1, (1,): 1}, 3)])
    results = SolverFactory("polycuts").solve(model_of(problem), executor=(executor := Scripted()))
    assert results.solution_status.name == "optimal" and executor.calls == 0


def test_one_thread_repeats_exactly_after_a_run_with_two(with_a_tree):
    def run(threads):
        results = SolverFactory("polycuts").solve(model_of(PROBLEM), threads=threads, node_limit=15)
        return [entry[1:] for entry in results.extra_info.history], results.extra_info.rounds

    first, _, second = map(run, (1, 2, 1))
    assert first == second
