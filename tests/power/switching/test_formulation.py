"""True operating points of random topologies satisfy every on/off row, cone and cut."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.conic_bounds import second_order_bound
from pyomo_polycuts.power.bounds.line_inequalities import circle_cones
from pyomo_polycuts.power.data.model_data import grid_of
from pyomo_polycuts.power.switching.branching import Master
from pyomo_polycuts.power.switching.formulation import connectivity, on_off_relaxation
from pyomo_polycuts.power.switching.rules import rules_of
from tests.power.bounds.test_relaxation import BRANCHES, random_case
from tests.support.switched_grids import congested_case, island_count, subsets


def with_open_branches(rng):
    """The loads take over the flows of the open branches, whose limits then exclude the point."""
    grid, state = random_case(rng)
    branches, free = grid.branches, rng.random(BRANCHES) < 0.8
    opened = free & (rng.random(BRANCHES) < 0.4)
    near, far = branches.flows(state[0])
    freed = grid.at_buses(branches.from_bus, near * opened)
    freed += grid.at_buses(branches.to_bus, far * opened)
    lower = rng.uniform(-3, 0, BRANCHES)
    branches = replace(
        branches,
        angle=Box(lower, lower + rng.choice([0.01, 1.0, 3.5], BRANCHES)).where(
            opened, branches.angle
        ),
        rating=np.where(opened, 0.01, branches.rating),
    )
    grid = replace(grid, branches=branches, buses=replace(grid.buses, load=grid.buses.load + freed))
    rules = rules_of(grid, 0, None, [branches.names[k] for k in np.flatnonzero(free)], None, True)
    return rules, state, opened[free]


@pytest.mark.parametrize("seed", range(60))
def test_operating_points_satisfy_rows_cones_and_cuts(seed):
    rng = np.random.default_rng(seed)
    rules, state, plan = with_open_branches(rng)
    relaxation = on_off_relaxation(rules)
    point, box = relaxation.columns.lift(*state, plan), relaxation.box
    assert box.excess(point).max() < 1e-9
    assert relaxation.rows.violation(point).max() < 1e-9
    for cones in (
        relaxation.line_cones,
        relaxation.thermal_limits,
        circle_cones(relaxation.columns),
    ):
        assert cones.violation(point).max() < 1e-9
        assert cones.cuts(rng.normal(size=cones.offset.shape), box).violation(point).max() < 1e-9
    bound = second_order_bound(relaxation, Budget()).bound.value
    assert -np.inf < bound <= rules.grid.generators.cost(state[1]) + 1e-7
    master = Master(relaxation, connectivity(rules), Budget())
    master.cut_off(point + 1e-2 * rng.normal(size=len(point)))
    master.exclude(plan ^ (np.arange(len(plan)) == seed % len(plan)))
    assert master.rows.violation(point).max() < 1e-9
    master.exclude(plan)
    assert master.rows.violation(point).max() > 0.99


@pytest.mark.parametrize("seconds", [0, 1e-4, 1e-3, 1e-2])
def test_a_milp_that_is_cut_short_claims_no_more_than_a_complete_one(seconds):
    md = congested_case(0)
    for generator in md.data["elements"]["generator"].values():
        generator["p_cost"]["values"][1] -= 100
    rules = rules_of(grid_of(md), 0, None, None, None, False)
    master = Master(on_off_relaxation(rules), connectivity(rules), Budget())
    complete = master.solve(0.0, Budget())[0].value
    assert master.solve(0.0, Budget(seconds))[0].value <= complete + 1e-4 < 0


@pytest.mark.parametrize("seed", range(6))
def test_connectivity_rows_hold_exactly_for_the_plans_that_split_no_island(seed):
    rng = np.random.default_rng(seed)
    md = congested_case(
        seed, [*(rng.choice(5, 2, replace=False) for _ in range(6)), (5, 6), (6, 5)]
    )
    names = list(md.data["elements"]["branch"])[seed % 3 :]
    rules = rules_of(grid_of(md), 0, None, names, None, False)
    (rows, box), switches = connectivity(rules), rules.names(np.ones(len(rules), bool))
    assert all(island_count(md, [n]) > island_count(md, []) for n in set(names) - set(switches))
    constraint = LinearConstraint(rows.matrix, rows.sides.lower, rows.sides.upper)
    for opened in subsets(switches):
        plan, whole = np.isin(switches, opened), island_count(md, opened) == island_count(md, [])
        bounds = (np.append(plan, box.lower), np.append(plan, box.upper))
        assert milp(0 * bounds[0], constraints=constraint, bounds=bounds).success == whole
        assert rules.allows(plan) == whole
        assert (rules.island_cuts(plan).violation(1.0 * plan) > 0).all()
        assert not whole or rules.rows.violation(1.0 * plan).max() <= 0
