"""Every file in examples/ is run here, once, against a known answer."""

import math
import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from pyomo_polycuts.plugins.extraction import extract
from tests.support.oracles import brute_force, scip_optimum

EXAMPLES = Path(__file__).parent.parent / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_every_example_has_its_test():
    tested = {name for name in globals() if name.endswith("_example")}
    assert tested == {f"test_{path.stem}_example" for path in EXAMPLES.glob("*.py")}


def test_pooling_example():
    results = run("pooling.py")["results"]
    assert results.problem.lower_bound == pytest.approx(2081.538, abs=0.25)
    assert 2081.538 <= results.problem.upper_bound <= 2100


def test_dense_qp_example():
    example = run("dense_qp.py")
    optimum = scip_optimum(extract(example["build_model"]()).problem)
    assert example["results"].incumbent_objective == pytest.approx(optimum, rel=2e-4)
    assert example["results"].objective_bound <= optimum + 1e-3


def test_surrogate_example():
    example = run("surrogate.py")
    heat, time = np.meshgrid(*[np.linspace(-1, 1, 401)] * 2)
    values = example["predicted"](example["weights"], heat, time, np.exp)
    best, found = values[(heat + 2) * (time + 2) <= 4.4].max(), example["results"].problem
    assert best <= found.upper_bound <= found.lower_bound + 2e-4 <= best + 0.01


def test_relax_example():
    """The shortest fence has a length of 20 and a depth of 10."""
    free, narrow = run("relax.py")["bounds"]
    assert 36 <= free <= 40 + 1e-6
    assert free < narrow <= 50 + 1e-6


def test_separator_example():
    example = run("separator.py")
    results, bounds = example["results"], example["bounds"]
    assert results.incumbent_objective == pytest.approx(-2.25, abs=1e-3)
    assert results.extra_info.families["square"]["cuts"] > 0
    assert bounds[0] < bounds[-1] <= -2.25 + 1e-6


def test_egret_workflow_example():
    first, *_, last = run("egret_workflow.py")["results"].values()
    assert first.status == "optimal"
    assert (last.status, last.lower_bound, last.solution) == ("infeasible", math.inf, None)


def test_switching_example():
    results = run("switching.py")["results"]
    assert results["free choice"].open_branches == ("5",)
    assert len({"1", "2"} & set(results["with maintenance"].open_branches)) == 1


def test_split_chain_example():
    names = run("split_chain.py")
    values = names["values"]
    assert values["knapsack"] == pytest.approx(-brute_force(extract(names["knapsack"]()).problem))
    network, _ = names["fixed_charge"]()
    assert values["fixed charge"] == pytest.approx(scip_optimum(extract(network).problem))
    assert 1 <= values["star"] <= 2


def test_digitize_example():
    coarse, middle, fine = run("digitize.py")["bounds"]
    assert 4 <= fine <= min(4.1, middle) <= coarse


def test_tree_lp_example():
    example = run("tree_lp.py")
    first, second, *others = (range(least, 6) for least in example["DEMAND"])
    best = {(a, b): a * (12 - a) + b * (12 - b) + 3 * (a - b) ** 2 for a in first for b in second}
    for crews in others:
        steps = [
            (cost + c * (12 - c) + 3 * (b - c) ** 2, (b, c))
            for ((a, b), cost), c in product(best.items(), crews)
            if a + b + c <= 9
        ]
        best = {pair: cost for cost, pair in sorted(steps, reverse=True)}
    assert example["cost"] == pytest.approx(min(best.values()))
    assert example["model"].cost.expr() == pytest.approx(example["cost"])


def test_oracle_example():
    example = run("oracle.py")
    allowed = [
        np.reshape(e, (3, 3)) for e in product((0, 1), repeat=9) if example["is_allowed"](*e)
    ]
    chains = [[]]
    for target in example["TARGETS"]:
        chains = [
            [*chain, matrix]
            for chain, matrix in product(chains, allowed)
            if (matrix * example["WEIGHTS"]).sum() == target
            and (not chain or (matrix[:, 0] == chain[-1][:, -1]).all())
        ]
    assert len(chains) > 1
    assert example["cost"] == pytest.approx(min((example["COSTS"] * c).sum() for c in chains))
    assert any(np.array_equal(example["matrices"], chain) for chain in chains)


def test_process_design_example():
    """On a grid of each reactor's output and conversion, from which all else follows."""
    example = run("process_design.py")
    outputs, conversions = np.linspace(0, 12, 241)[:, None], np.linspace(0.01, 0.95, 941)
    costs = []
    for rate, largest, price, power in example["REACTORS"].values():
        volumes, feeds = outputs / (1 - conversions) / rate, outputs / conversions
        allowed = (volumes <= largest) & (feeds <= example["MOST_FEED"])
        cost = price * volumes**power + example["FEED_PRICE"] * feeds
        costs.append(np.where(allowed, cost, np.inf).min(axis=1))
    best = min(
        costs[0][a] + costs[1][b] + costs[2][240 - a - b]
        for a in range(241)
        for b in range(241 - a)
    )
    bounds = example["results"].problem
    assert best * (1 - 3e-3) <= bounds.lower_bound <= bounds.upper_bound <= best * (1 + 1e-3)
    assert bounds.lower_bound <= best


def test_disjunctive_example(no_first_tree):
    example = run("disjunctive.py")
    x, y = np.meshgrid(*[np.linspace(0, 10, 1001)] * 2)
    zones = [
        (x - 1) ** 2 + (y - 1) ** 2 <= 4,
        (x - 8) ** 2 + 2 * (y - 7) ** 2 <= 2,
        np.exp(x / 2) + 6 <= y,
    ]
    travel = sum(trips * np.hypot(x - a, y - b) for a, b, trips in example["CUSTOMERS"])
    best = (travel + np.select(zones, list(example["RENTS"].values()), np.inf)).min()
    assert example["model"].cost() == pytest.approx(best, rel=1e-3)
    assert example["results"].problem.lower_bound <= best
    assert example["results"].extra_info["method"] == "mixed-integer linear programming"
