"""The debugging aid names the step that has been broken on purpose."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pyomo_polycuts.algebra.known_point import LostPointError
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.simplex import lp_solver
from pyomo_polycuts.debugging import watching
from pyomo_polycuts.kernels.tree.splits import Splits
from pyomo_polycuts.presolve.protocol import Reduced
from pyomo_polycuts.search.tree import branch_and_bound, watch
from pyomo_polycuts.tightening.fbbt import Propagator
from tests.support.differential import only_points_above, our_answer, scip_answer, watched
from tests.support.problems import INF, dense_problem, problem_of

pytestmark = pytest.mark.usefixtures("no_first_tree")
PROBLEM = problem_of(
    {(0, 1): 1, (0, 0, 0): 1, (1,): -0.5}, [(-1, 2)] * 2, [(1, {(0, 0): 1, (1, 1): 1}, INF)]
)


def solve_watched(**options):
    with watching({"x[0]": -1.0, "x[1]": 2.0}), only_points_above(0):
        return our_answer(PROBLEM, node_limit=5, **options)


def test_a_sound_solve_passes():
    assert solve_watched().bound <= -4


def without_the_left_half(_, problem):
    return Reduced.in_place(replace(problem, box=problem.box.with_range(0, 0, 2)))


def first_column_at_its_end(_, point):
    return Rows.at_least(np.eye(len(point.values))[1:2], 0.99)


def with_cut_from_the_pool(relaxation, fixed):
    return first_column_at_its_end(None, SimpleNamespace(values=relaxation.lp.cost)), np.zeros(1)


def with_a_higher_cost(cost, *rest):
    return lp_solver(cost + 3 * (np.arange(len(cost)) == 0), *rest)


def with_first_column_raised(cost, rows, box, *rest):
    return lp_solver(cost, rows, box.with_range(1, 0.5, 1), *rest)


@pytest.mark.parametrize(
    ("target", "fault", "step"),
    [
        ("presolve.big_m.ShrinkBigM.apply", without_the_left_half, "Reduction 'big M'"),
        ("cuts.tangent.TangentCuts.separate", first_column_at_its_end, "Cut family 'tangent'"),
        ("tightening.obbt.lp_solver", with_first_column_raised, "OBBT"),
        ("search.tree.lp_nodes._pool", with_cut_from_the_pool, "A node's cut"),
        ("relaxation.linear.node_lp.lp_solver", with_a_higher_cost, "The bound of a node"),
    ],
)
def test_the_faulty_step_is_named(monkeypatch, target, fault, step):
    monkeypatch.setattr(f"pyomo_polycuts.{target}", fault)
    with pytest.raises(LostPointError, match=step):
        solve_watched()


def test_faulty_fbbt_in_the_compiled_loop_is_named(monkeypatch):
    other = Propagator(problem_of({(0,): 0}, [(-1, 2)] * 2, [(0, {(0,): 1}, INF)]))
    start = branch_and_bound.Tree.__init__

    def with_other_rows(tree, search, *rest):
        search.propagator = other
        start(tree, search, *rest)

    monkeypatch.setattr(branch_and_bound.Tree, "__init__", with_other_rows)
    with pytest.raises(LostPointError, match="FBBT at a node"):
        solve_watched()


def test_a_faulty_branching_in_the_compiled_loop_is_named(monkeypatch):
    """Variables that are split like integers lose the points between whole numbers."""
    monkeypatch.setattr(branch_and_bound, "Splits", lambda box, a, b: Splits(box, ~a, b))
    problem = problem_of({(0, 1): -1}, [(0, 1)] * 2, [(-INF, {(0,): 1, (1,): 1}, 1)])
    with watching({"x[0]": 0.5, "x[1]": 0.5}), only_points_above(0):
        monkeypatch.setattr("pyomo_polycuts.search.tree.lp_nodes._RLT_VIOLATION", INF)
        with pytest.raises(LostPointError, match="Branching"):
            our_answer(problem, node_limit=5, tighten_bounds=False)


@pytest.mark.parametrize("step", ["Reduced-cost tightening", "OBBT at a node", "Strong branching"])
def test_the_steps_within_a_node_report_to_the_aid(monkeypatch, step):
    """What the one step reports is spoilt on its way to the checks."""
    domains, bound = watch._Checks.domains, watch._Checks.bound
    monkeypatch.setattr(
        watch._Checks, "domains", lambda c, s, kept, cut: domains(c, s, kept * (s != step), cut)
    )
    monkeypatch.setattr(
        watch._Checks, "bound", lambda c, s, b: bound(c, s, INF if s == step else b)
    )
    problem = dense_problem(1, 5, 3)[0]
    best = scip_answer(problem, 10)
    with (
        watched(best),
        only_points_above(best.value + 0.05),
        pytest.raises(LostPointError, match=step),
    ):
        our_answer(problem, node_limit=100, tighten_bounds=False)
