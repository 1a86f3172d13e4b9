import pickle
import time
from argparse import Namespace
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from operator import getitem

from pyomo_polycuts.cli import executors
from pyomo_polycuts.remote_calls import as_finished
from tests.support.studies import square_or_die


def test_the_function_is_sent_only_a_few_times():
    sizes = []

    class Measuring(ThreadPoolExecutor):
        def submit(self, call):
            sizes.append(len(pickle.dumps(call)))
            return super().submit(call)

    with Measuring(2) as executor:
        finished = as_finished(partial(getitem, list(range(10_000))), range(200), executor)
        assert sorted(future.result() for _, future in finished) == list(range(200))
    assert 1 <= sum(size > 1000 for size in sizes) <= 4


def test_with_jobs_only_the_call_that_kills_its_worker_fails():
    with executors.chosen(Namespace(jobs=2, scheduler=None)) as executor:
        futures = dict(as_finished(square_or_die, range(8), executor))
    assert isinstance(futures.pop(3).exception(), BrokenExecutor)
    assert {k: f.result() for k, f in futures.items()} == {k: k**2 for k in range(8) if k != 3}


def test_with_jobs_a_broken_pool_is_replaced_without_waiting_for_its_workers(monkeypatch):
    def refuse(*_):
        raise BrokenExecutor

    with executors.chosen(Namespace(jobs=2, scheduler=None)) as executor:
        sleeping = executor.submit(time.sleep, 30)
        while not sleeping.running():
            assert not sleeping.done()
            time.sleep(0.01)
        monkeypatch.setattr(executor._pool, "submit", refuse)
        assert executor.submit(abs, -3).result() == 3
    assert isinstance(sleeping.exception(), BrokenExecutor)


def test_a_pool_that_stays_broken_still_accounts_for_every_item():
    with ProcessPoolExecutor(1, executors._context()) as executor:
        finished = list(as_finished(square_or_die, range(9), executor))
    assert sorted(item for item, _ in finished) == list(range(9))
    assert dict(finished)[1].result() == 1
    assert isinstance(dict(finished)[8].exception(), BrokenExecutor)
