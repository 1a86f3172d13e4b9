"""Executors whose failures a test chooses, and problems that need a tree."""

import pickle
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from pyomo_polycuts.search.engines import spatial
from pyomo_polycuts.search.engines.first_tree import FirstTree
from pyomo_polycuts.search.engines.mixed_integer import MixedInteger
from pyomo_polycuts.search.engines.tables import Tables
from pyomo_polycuts.search.parallel import distributed_tree, heuristics, threaded_tree
from pyomo_polycuts.search.parallel.thread_pool import ThreadPool
from pyomo_polycuts.search.strategies.race import race
from tests.support.problems import INF, problem_of


class Scripted(Executor):
    """Runs each call at once, on pickled copies. ``outcome`` gets the number of each subtree, and
    says "done", "failed", "cancelled" or "silent". Only a call that is done gives its result."""

    _max_workers = 3

    def __init__(self, outcome=lambda number: "done"):
        self.outcome, self.calls, self.outcomes, self.futures = outcome, 0, [], []

    def submit(self, call):
        self.calls += 1
        future, outcome = Future(), "done"
        result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(call))()))
        if hasattr(result, "open_nodes"):
            self.outcomes.append(outcome := self.outcome(len(self.outcomes)))
        if outcome == "done":
            future.set_result(result)
        elif outcome == "failed":
            future.set_exception(OSError("the worker is gone"))
        elif outcome == "cancelled":
            future.cancel()
        self.futures.append(future)
        return future


class Prestarted(Executor):
    """Passes calls on, and waits for the pings, so that the workers are ready at once."""

    def __init__(self, executor, size=2):
        self.executor, self._max_workers, self.futures = executor, size, []

    def submit(self, call):
        self.futures.append(future := self.executor.submit(call))
        if len(self.futures) <= self._max_workers:
            future.result()
        return future


@contextmanager
def always_parallel():
    """Even the smallest problem uses the worker pool, in tasks of a few nodes."""
    with (
        patch.object(heuristics, "_EASY_WORK", 0),
        patch.object(distributed_tree, "_TASK_WORK", 1),
        patch.object(distributed_tree, "_SHORT_TASK_WORK", 0.2),
        patch.object(threaded_tree, "_EASY_WORK", 0),
        patch.object(ThreadPool, "least_node_work", 0),
    ):
        yield


@contextmanager
def only_the_lp_tree():
    """No other method settles the problem first."""
    with (
        patch.object(FirstTree, "method", return_value=None),
        patch.object(Tables, "method", return_value=None),
        patch.object(MixedInteger, "method", return_value=None),
        patch.object(spatial, "race", lambda progress, plans: race(progress, plans[:1])),
    ):
        yield


def integer_cubic_problem(seed, count=7):
    """Products of three small integers under one row, which no relaxation settles at the root."""
    random = np.random.default_rng(seed)

    def cubic(terms):
        return {tuple(sorted(random.choice(count, 3).tolist())): random.normal() for _ in terms}

    row = (-INF, cubic(range(12)), -1)
    return problem_of(cubic(range(30)), [(-2, 2)] * count, [row], range(count))
