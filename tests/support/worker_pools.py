"""Executors whose failures a test chooses, and problems that need a tree."""

import pickle
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
from pyomo_polycuts.search.workers import heuristics, shared_tree

from pyomo_polycuts.search.engines import spatial
from pyomo_polycuts.search.engines.mixed_integer import MixedInteger
from pyomo_polycuts.search.engines.tables import Tables
from pyomo_polycuts.search.parallel.thread_pool import ThreadPool
from pyomo_polycuts.search.strategies.race import race
from tests.support.problems import INF, problem_of


class Scripted(Executor):
    """Runs each call at once, on pickled copies. ``fate`` gets the number of each subtree, and
    says "done", "failed", "cancelled" or "silent". Only a call that is done gives its result."""

    _max_workers = 3

    def __init__(self, fate=lambda number: "done"):
        self.fate, self.calls, self.fates, self.futures = fate, 0, [], []

    def submit(self, call):
        self.calls += 1
        future, fate = Future(), "done"
        result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(call))()))
        if hasattr(result, "open_nodes"):
            self.fates.append(fate := self.fate(len(self.fates)))
        if fate == "done":
            future.set_result(result)
        elif fate == "failed":
            future.set_exception(OSError("the worker is gone"))
        elif fate == "cancelled":
            future.cancel()
        self.futures.append(future)
        return future


class Punctual(Executor):
    """Passes calls on, and waits for the greetings, so that no test hangs on a worker's start."""

    def __init__(self, executor, size=2):
        self.executor, self._max_workers, self.futures = executor, size, []

    def submit(self, call):
        self.futures.append(future := self.executor.submit(call))
        if len(self.futures) <= self._max_workers:
            future.result()
        return future


@contextmanager
def eager():
    """Even the smallest problem uses the crew, in tasks of a few nodes."""
    with (
        patch.object(heuristics, "_EASY_WORK", 0),
        patch.object(shared_tree, "_TASK_WORK", 8),
        patch.object(shared_tree, "_SHORT_TASK_WORK", 2),
        patch.object(ThreadPool, "least_node_work", 0),
    ):
        yield


@contextmanager
def only_the_lp_tree():
    """No other method settles the problem first."""
    with (
        patch.object(Tables, "method", return_value=None),
        patch.object(MixedInteger, "method", return_value=None),
        patch.object(spatial, "race", lambda progress, plans: race(progress, plans[:1])),
    ):
        yield


def knotted(seed, count=7):
    """Products of three small integers under one row, which no relaxation settles at the root."""
    random = np.random.default_rng(seed)

    def cubic(terms):
        return {tuple(sorted(random.choice(count, 3).tolist())): random.normal() for _ in terms}

    row = (-INF, cubic(range(12)), -1)
    return problem_of(cubic(range(30)), [(-2, 2)] * count, [row], range(count))
