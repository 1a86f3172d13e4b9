"""Closed gaps, against published costs, SCIP and points that are known by construction."""

import math
import signal
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pyscipopt
import pytest

from pyomo_polycuts import power
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.cli import executors
from pyomo_polycuts.power import certify
from pyomo_polycuts.power.certificate import Goal
from pyomo_polycuts.power.closing import boxed, nodes, search
from pyomo_polycuts.power.data.model_data import grid_of
from tests.power.test_planted_points import planted_case
from tests.support.case_files import case_path, read_text


def case(name):
    return power.read_case(case_path(f"pglib_opf_{name}"))


@pytest.mark.parametrize(
    ("name", "method", "cost"),
    [
        ("case3_lmbd__api", "auto", 11242.13),
        ("case5_pjm", "auto", 17551.89),
        ("case14_ieee__sad", "global", 2776.79),
    ],
)
def test_small_cases_close(name, method, cost):
    steps = []
    result = power.certify_acopf(case(name), method, progress=steps.append)
    assert (result.status, result.stage, result.rigorous) == ("optimal", "tighten", True)
    assert result.upper_bound == pytest.approx(cost, abs=0.01)
    bounds = [step.lower_bound for step in steps]
    assert bounds == sorted(bounds)


def test_branching_alone_closes_a_gap(monkeypatch):
    monkeypatch.setattr(nodes.GridNodes, "_cost_errors_dominate", lambda *_: True)
    result = power.certify_acopf(case("case3_lmbd__api"), "global", rel_gap=1e-3)
    assert (result.status, result.stage) == ("optimal", "branch")


def test_small_windows_and_small_blocks_close_a_gap(monkeypatch):
    monkeypatch.setattr(nodes, "_FIRST_WINDOW", 2)
    monkeypatch.setattr(boxed, "_SMALL_BLOCK", 3)
    result = power.certify_acopf(case("case30_as__api"), "global", rel_gap=8e-4)
    assert (result.status, result.stage) == ("optimal", "tighten")


@pytest.mark.parametrize("seed", range(4))
def test_a_cutoff_above_a_known_point_is_never_proven(monkeypatch, seed):
    monkeypatch.setattr(search, "dispatch_from_relaxation", lambda *_: None)
    (md, cost), bounds = planted_case(seed), []
    best = min(cost, power.certify_acopf(md, "soc").upper_bound)
    goal = Goal(best + 1e-3 * abs(best), 0.0)
    search.close_gap(grid_of(md), goal, Budget(), 0.4, lambda _, bound, __: bounds.append(bound))
    assert -math.inf < max(bounds).value <= best + 1e-6 * abs(best)


def triangle(seed):
    """The text of a congested case with a high floor on its cheap generator, and SCIP's optimum."""
    rng, model = np.random.default_rng(seed), pyscipopt.Model()
    e, f = ([model.addVar(lb=-1.1, ub=1.1) for _ in range(3)] for _ in range(2))
    loads, prices = rng.uniform(0.6, 1.2, 3), rng.permutation([5.0, 20, 40])
    sent, text = [[0, 0] for _ in range(3)], ["", "", "", ""]
    for a, b in ((0, 1), (1, 2), (2, 0)):
        z, rating = complex(rng.uniform(0.02, 0.08), rng.uniform(0.4, 0.9)), rng.uniform(0.3, 0.7)
        text[2] += f"{a + 1} {b + 1} {z.real} {z.imag} 0.4 {100 * rating} 0 0 0 0 1 0 0;"
        for i, j in ((a, b), (b, a)):
            square, y = e[i] ** 2 + f[i] ** 2, 1 / z
            c, s = square - e[i] * e[j] - f[i] * f[j], e[i] * f[j] - f[i] * e[j]
            p, q = (model.addVar(lb=-rating, ub=rating) for _ in range(2))
            model.addCons(p == y.real * c + y.imag * s)
            model.addCons(q == y.real * s - y.imag * c - 0.2 * square)
            model.addCons(p**2 + q**2 <= rating**2)
            sent[i] = [sent[i][0] + p, sent[i][1] + q]
    for i in range(3):
        model.addCons((e[i] ** 2 + f[i] ** 2 >= 0.81) <= 1.21)
        model.addCons(sent[i][0] >= -loads[i])
        model.addCons((sent[i][1] >= -0.3) <= 2)
        text[0] += f"{i + 1} {1 if i else 3} {100 * loads[i]} 0 0 0 1 1 0 230 1 1.1 0.9;"
        text[1] += f"{i + 1} 0 0 200 -30 1 100 1 900 0;"
        text[3] += f"2 0 0 2 {prices[i]} 0;"
    model.addCons(f[0] == 0)
    model.addCons(e[0] >= 0)
    model.setObjective(sum(100 * prices[i] * (sent[i][0] + loads[i]) for i in range(3)))
    model.hideOutput()
    model.setParams({"limits/gap": 1e-4})
    model.optimize()
    tables = zip(("bus", "gen", "branch", "gencost"), text, strict=True)
    head = "function mpc = c\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    return head + "".join(f"mpc.{k} = [{rows}];\n" for k, rows in tables), model.getPrimalbound()


@pytest.mark.parametrize("seed", range(4))
def test_triangles_agree_with_scip_without_a_first_dispatch(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(certify, "local_dispatch", lambda *_: None)
    text, best = triangle(seed)
    result = power.certify_acopf(read_text(tmp_path, text), "global")
    assert result.status == "optimal"
    assert result.lower_bound <= best * (1 + 1e-5)
    assert result.upper_bound == pytest.approx(best, rel=2e-4)


def test_auto_ends_by_itself_unless_it_has_a_time_limit(monkeypatch):
    monkeypatch.setattr(certify, "BOUNDED", 0.06)
    md = case("case5_pjm")
    assert 1e-4 < power.certify_acopf(md).gap < 0.01
    assert power.certify_acopf(md, time_limit=600).status == "optimal"


def test_ctrl_c_keeps_the_tightened_bound():
    def press(step):
        if step.gap < 0.01:
            signal.raise_signal(signal.SIGINT)

    result = power.certify_acopf(case("case5_pjm"), "global", progress=press)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.gap < 0.01


class Counting(ProcessPoolExecutor):
    calls = 0

    def submit(self, call):
        self.calls += 1
        return super().submit(call)


def test_obbt_runs_on_the_executor():
    with Counting(2, executors._context()) as pool:
        result = power.certify_acopf(case("case5_pjm"), "global", executor=pool)
    assert result.status == "optimal"
    assert pool.calls >= 2


def test_a_study_closes_its_scenarios():
    rows = power.certify_study(case("case5_pjm"), [1.0, 1.05], "global")
    assert [row.certificate.status for row in rows] == ["optimal"] * 2
