"""The compiled local solver: derivatives against differences, and optima against Ipopt's."""

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.backends.nlp import LocalSolver
from pyomo_polycuts.backends.small_nlp import SmallSolver
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.expressions.rewrites.registry import rewritten
from pyomo_polycuts.kernels.local.derivatives import GraphDerivatives
from pyomo_polycuts.plugins.extraction import extract
from tests.support.problems import INF, problem_of, random_problem
from tests.support.surrogates import surrogate


def with_a_perspective():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0.5, 2))
    model.cost = pyo.Objective(expr=x[1] * pyo.exp(x[0] / x[1]) + (x[0] * x[2] + 1) ** 3 * x[1])
    return model


@pytest.mark.parametrize("seed", [None, 0, 2, 4, 5, 6, 8, 10])
@pytest.mark.parametrize("is_rewritten", [False, True])
def test_derivatives_agree_with_differences(seed, is_rewritten):
    model = extract(
        with_a_perspective() if seed is None else surrogate(seed).in_pyomo()
    ).restatement.model
    graph, random = (rewritten(model) if is_rewritten else model).graph, np.random.default_rng(0)
    symbols, count = Polynomials.stack([graph.nodes, graph.outputs]), graph.variable_count
    kernel = GraphDerivatives(count, symbols.new_kernel(), graph.calls.kernel)
    weights = np.append(np.zeros(count + len(graph.nodes)), random.normal(size=len(graph.outputs)))
    point = random.uniform(0.6, 1.4, count)
    values, gradients, hessian = kernel.at(point, weights)
    assert values[-len(graph.outputs) :] == pytest.approx(graph.outputs(graph.symbols(point)))
    for j, step in enumerate(1e-6 * np.eye(count)):
        above, below = (kernel.at(point + sign * step, weights) for sign in (1, -1))
        assert gradients[:, j] == pytest.approx((above[0] - below[0]) / 2e-6, rel=1e-5, abs=1e-5)
        bends = weights @ (above[1] - below[1]) / 2e-6
        assert hessian[j, j:] == pytest.approx(bends[j:], rel=1e-4, abs=1e-4)


def test_it_ends_at_feasible_points_that_ipopt_cannot_improve():
    converged = 0
    for seed in range(40):
        problem, points = random_problem(
            seed, 2 + seed % 2, ("unit", "mixed"), equation=seed % 3 == 0
        )
        solver = SmallSolver.of_problem(problem)
        point = solver.solve(points[0], problem.box, 150)
        if solver.has_converged:
            converged += 1
            assert problem.is_feasible(point, 1e-8)
            near = problem.box & type(problem.box)(point - 1e-3, point + 1e-3)
            other = LocalSolver(problem).solve(point, near, Budget())
            assert (
                not problem.is_feasible(other, 1e-8) or problem.value(other) > solver.value - 1e-5
            )
    assert converged >= 36


def test_dependent_rows_fixed_variables_and_an_infeasible_start_do_no_harm():
    circle = {(0, 0): 1, (1, 1): 1, (2,): -1}
    rows = [(0, circle, 0), (0, {m: 2 * c for m, c in circle.items()}, 0), (-INF, {(2,): 1}, 5)]
    problem = problem_of({(0,): 1, (1,): 1}, [(-INF, INF), (-INF, 9), (2, 2)], rows)
    solver = SmallSolver.of_problem(problem)
    assert solver.solve(np.array([-30.0, 5, 0]), problem.box, 150) == pytest.approx([-1, -1, 2])
    assert solver.has_converged


@pytest.mark.parametrize("rows", [[], [(-INF, {(0, 0): 1}, -1)]], ids=["unbounded", "infeasible"])
def test_it_does_not_claim_to_converge_without_an_optimum(rows):
    problem = problem_of({(0, 0, 0): 1}, [(-INF, INF)], rows)
    solver = SmallSolver.of_problem(problem)
    assert np.isfinite(solver.solve(np.array([-1.0]), problem.box, 500)).all()
    assert not solver.has_converged
