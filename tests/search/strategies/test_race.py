"""The sharing of work in a race, with strategies whose bounds follow a formula."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.strategies.race import StrategyPlan, race
from tests.support.problems import problem_of


@dataclass
class FakeStrategy:
    """Its gap to the optimum, 1, shrinks by ``rate`` with each unit of work, up to ``max_work``."""

    progress: Progress
    method: str
    rate: float
    max_work: float = math.inf
    work: float = 0.0
    bound: float = -math.inf
    closings: int = 0

    @property
    def is_open(self):
        return self.work < self.max_work

    def step(self):
        assert self.is_open
        assert not self.closings
        self.work += 1
        self.bound = 1 - (1 - self.rate) ** self.work
        self.progress.prove(Bound(self.bound))

    def close(self):
        self.closings += 1


@pytest.fixture
def progress():
    progress = Progress(problem_of({(0,): 1}, [(1, 2)]), Budget(), 1e-4, 1e-6)
    progress.offer(np.ones(1), 0)
    return progress


@pytest.mark.parametrize("order", [1, -1])
def test_the_leader_gets_most_work_and_names_the_method(progress, order):
    quick, slow = FakeStrategy(progress, "quick", 0.02), FakeStrategy(progress, "slow", 1e-3)
    race(progress, [StrategyPlan(lambda: quick), StrategyPlan(lambda: slow)][::order])
    assert progress.optimal
    assert progress.method == "quick"
    assert 0.05 * quick.work < slow.work < 0.25 * quick.work
    assert quick.closings == slow.closings == 1


def test_a_late_strategy_joins_as_soon_as_the_others_cannot_go_on(progress):
    first, late = FakeStrategy(progress, "first", 0.01, 5), FakeStrategy(progress, "late", 0.01, 7)
    plans = [
        StrategyPlan(lambda: late, 1e9),
        StrategyPlan(lambda: None, 1),
        StrategyPlan(lambda: first),
    ]
    race(progress, plans)
    assert (first.work, late.work, progress.method) == (5, 7, "late")
    assert not progress.finished


def test_the_initial_work_is_not_interrupted(progress):
    first, second = FakeStrategy(progress, "first", 1e-3), FakeStrategy(progress, "second", 0.1)
    race(
        progress,
        [
            StrategyPlan(lambda: first),
            StrategyPlan(lambda: second, joins_after=3, initial_work=1e3),
        ],
    )
    assert progress.optimal
    assert first.work == 3


def test_strategies_are_closed_after_an_error(progress):
    strategy = FakeStrategy(progress, "first", 1e-3)
    with pytest.raises(ZeroDivisionError):
        race(progress, [StrategyPlan(lambda: strategy), StrategyPlan(lambda: 1 / 0, joins_after=3)])
    assert strategy.closings == 1
