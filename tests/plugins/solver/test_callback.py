"""Callbacks and users' own separators."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts import PolycutsError, Rows, Separator
from tests.plugins.models import WEAK, bowl, hill, solve


def once(cut):
    return lambda seen: seen.add_cut(cut) if seen.number == 1 else None


def test_rounds_are_in_the_models_terms():
    model, rounds = hill(), []
    results = solve(model, callback=rounds.append)
    assert [seen.number for seen in rounds] == list(range(1, results.extra_info.rounds + 1))
    for seen in rounds:
        assert seen.bound >= 1 - 1e-9
        assert seen.best_value is None or seen.best_value <= 1 + 1e-5
        assert seen.point[model.x] + seen.point[model.y] <= 2 + 1e-5


def test_the_point_includes_the_objective_variable():
    model, rounds = bowl(epigraph=True), []
    solve(model, callback=rounds.append, **WEAK)
    assert set(map(str, rounds[0].point)) == {"x", "y", "z"}


@pytest.mark.parametrize("epigraph", [False, True])
def test_a_cut_closes_the_gap(epigraph):
    model = bowl(epigraph)
    cost = model.cost.expr
    results = solve(model, callback=once(cost >= -1 / 3), **WEAK)
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"
    assert any("callback" in note for note in results.extra_info.notes)


def test_cuts_with_new_monomials():
    model = bowl()

    def add(seen):
        if seen.number == 1:
            seen.add_cut(model.cost.expr - model.x**3 * model.y >= -1 / 3 - 1 / 81)
            seen.add_cut(model.x**3 * model.y >= 1 / 81)

    assert solve(model, callback=add, **WEAK).objective_bound == pytest.approx(-1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    "cut", [lambda m: pyo.exp(m.x) <= 9, lambda m: m.other <= 1, lambda m: m.x + 1, lambda m: None]
)
def test_bad_cut(cut):
    model = bowl()
    model.other = pyo.Var()
    with pytest.raises(PolycutsError, match="cut"):
        solve(model, callback=once(cut(model)), **WEAK)


def test_stop_ends_the_run_at_that_round():
    results = solve(bowl(), cuts=["psd"], callback=lambda seen: seen.number < 2 or seen.stop())
    assert results.termination_condition.name == "interrupted"
    assert results.extra_info.rounds == 2


def test_an_exception_in_the_callback_propagates():
    with pytest.raises(ZeroDivisionError):
        solve(bowl(), callback=lambda seen: 1 / 0)


class Tangents:
    """(x - a)^2 >= 0, (y - b)^2 >= 0 and (x + y - a - b)^2 >= 0 at the point (a, b)."""

    name = "tangents"

    def __init__(self, x, y):
        self.sums = [x], [y], [x, y]

    def separate(self, point):
        rows = []
        for terms in self.sums:
            linear = sum(point.product(v) for v in terms)
            square = sum(point.product(u, v) for u in terms for v in terms)
            at = linear @ point.values
            rows.append(square - 2 * at * linear + at**2 * point.product())
        assert point.product(*self.sums[0] * 5) is None
        return Rows.at_least(np.array(rows), 0)


@pytest.mark.parametrize("epigraph", [False, True])
def test_own_separator(epigraph):
    model = bowl(epigraph)
    separator = Tangents(model.x, model.y)
    assert isinstance(separator, Separator)
    results = solve(model, **WEAK | {"cuts": [separator]})
    assert -0.334 <= results.objective_bound <= -1 / 3
    assert results.extra_info.families["tangents"]["cuts"] > 0


def test_a_separator_that_returns_no_rows_is_named():
    class Wrong:
        name = "wrong"

        def separate(self, point):
            return [1, 2]

    with pytest.raises(PolycutsError, match="wrong"):
        solve(bowl(), cuts=Wrong())
