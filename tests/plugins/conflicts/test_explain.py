"""``explain_infeasibility``."""

import time

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.gdp import Disjunction

from pyomo_polycuts import PolycutsError, explain_infeasibility
from pyomo_polycuts.plugins.conflicts import explain, search
from pyomo_polycuts.plugins.conflicts.deletion import delete_in_blocks
from tests.support.conflicts import confirm_conflict


def names(conflict):
    bounds = [f"{variable.name} {side}" for variable, side in conflict.bounds]
    return {*(row.name for row in conflict.constraints), *bounds}


def cube():
    m = pyo.ConcreteModel()
    m.x, m.scale = pyo.Var(bounds=(0, 2), initialize=1), pyo.Var(initialize=1)
    m.scale.fix()
    m.large, m.idle = pyo.Constraint(expr=m.scale * m.x**3 >= 27), pyo.Constraint(expr=m.x >= 1)
    return m


@pytest.mark.parametrize("seed", range(9))
def test_scip_confirms_random_conflicts(seed):
    assert confirm_conflict(seed, seconds=120).irreducible


def test_another_conflict_replaces_one_whose_bounds_cannot_be_decided():
    assert confirm_conflict(28, seconds=120, is_hard=True).irreducible


def test_the_printout_has_names_amounts_and_fixed_values():
    lines = str(explain_infeasibility(model := cube())).splitlines()
    assert lines[0] == "1 constraint and 1 bound cannot hold together:"
    assert lines[1].split() == ["large", "27", "<=", "scale*x**3", "off", "by", "19"]
    assert lines[2].split() == ["upper", "bound", "x", "<=", "2", "off", "by", "1"]
    assert lines[3] == "Fixed in them: scale = 1"
    assert (model.x.value, model.x.bounds, model.idle.active) == (1, (0, 2), True)


def test_a_feasible_model_has_no_conflict():
    (model := cube()).large.deactivate()
    assert explain_infeasibility(model) is None


def test_the_log_of_an_infeasible_solve_points_to_it():
    notes = pyo.SolverFactory("polycuts").solve(cube()).extra_info["notes"]
    assert any("explain_infeasibility" in note for note in notes)


@pytest.mark.parametrize(
    "planted",
    [
        lambda x, y, z: [x >= 6, x * y <= 6, y - z >= 3, z >= 0],
        lambda x, y, z: [x + y >= 1, y + z >= 1, x + z >= 1, x + y + z <= 1.4],
        lambda x, y, z: [x * y >= 1, y * z >= 1, x * z <= -1],
    ],
    ids=["propagation", "linear", "branching"],
)
def test_only_small_parts_of_a_large_model_are_solved(planted, monkeypatch):
    sizes, solve = [], search.ConflictSearch._solve

    def counted(self, part, *arguments):
        sizes.append(len(part.rows))
        return solve(self, part, *arguments)

    monkeypatch.setattr(search.ConflictSearch, "_solve", counted)
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(1001), bounds=(-10, 10))
    m.chain = pyo.Constraint(range(1000), rule=lambda m, i: x[i] * x[i + 1] <= 80)
    m.planted = pyo.ConstraintList(rule=planted(x[3], x[500], x[990]))
    conflict = explain_infeasibility(m)
    assert conflict.constraints == list(m.planted.values())
    assert max(sizes) < 50 and len(sizes) < 60


def test_logic_takes_part():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.either = Disjunction(expr=[[m.x <= 1, m.y <= 1], [m.x >= 7]])
    m.never = pyo.LogicalConstraint(expr=~m.either.disjuncts[1].indicator_var)
    m.least = pyo.Constraint(expr=m.x >= 3)
    conflict = explain_infeasibility(m)
    assert names(conflict) == {"least", "either", "either_disjuncts[0].constraint[1]", "never"}
    assert conflict.irreducible
    assert "x <= 1, if either_disjuncts[0] off by 2" in " ".join(str(conflict).split())


def test_a_special_ordered_set_takes_part():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 9))
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.both = pyo.Constraint(range(2), rule=lambda m, k: m.x[k] >= 1)
    assert names(explain_infeasibility(m)) == {"one", "both[0]", "both[1]"}


def test_the_objective_must_be_defined():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonPositiveReals)
    m.cost = pyo.Objective(expr=pyo.log(m.x - 1))
    assert names(explain_infeasibility(m)) == {"cost", "x upper"}


def test_a_variable_without_a_value_to_take():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(bounds=(0.2, 0.8), domain=pyo.Integers)
    assert names(explain_infeasibility(m)) == {"n lower", "n upper"}
    m.n.domain, m.n.bounds = pyo.Binary, (2, 0.5)
    assert names(explain_infeasibility(m)) == {"n lower"}
    m.block = pyo.Block()
    m.block.row = pyo.Constraint(expr=m.n <= 7)
    assert names(explain_infeasibility(m.block)) == {"n lower"}


def test_a_binary_variable_stays_binary():
    m = pyo.ConcreteModel()
    m.b = pyo.Var(range(2), domain=pyo.Binary)
    m.b[0].setub(0)
    m.both = pyo.Constraint(expr=m.b[0] + m.b[1] >= 2)
    assert names(explain_infeasibility(m)) == {"both", "b[0] upper"}


def test_a_kernel_model():
    m = kernel.block()
    m.x = kernel.variable(lb=0, ub=2)
    m.large = kernel.constraint(m.x**2 >= 9)
    conflict = explain_infeasibility(m)
    assert names(conflict) == {"large", "x lower", "x upper"} and "off by 5" in str(conflict)


def test_an_early_end_leaves_a_proven_set_and_shows_progress(monkeypatch, capsys):
    def interrupted(self, members):
        time.sleep(0.3)
        self._budget.interrupt()
        return False

    monkeypatch.setattr(search.ConflictSearch, "_try_without", interrupted)
    monkeypatch.setattr(explain, "_INTERVAL", 0.01)
    conflict = explain_infeasibility(cube())
    assert not conflict.irreducible and names(conflict) >= {"large", "x upper"}
    assert "may not be needed" in str(conflict) and "are left after" in capsys.readouterr().err


def test_without_a_verdict_there_is_an_error():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-5, 5))
    m.signs = pyo.Constraint(range(3), rule=lambda m, k: m.x[k] * m.x[(k + 1) % 3] <= -1)
    with pytest.raises(PolycutsError, match="Give more time"):
        explain_infeasibility(m, time_limit=0)
    with pytest.raises(PolycutsError, match="'time_limit' cannot be"):
        explain_infeasibility(m, time_limit="soon")


def test_few_members_among_many_take_few_trials():
    kept, trials = set(range(10_000)), []

    def try_without(block):
        trials.append(block)
        if is_idle := {7, 4000, 9999}.isdisjoint(block):
            kept.difference_update(block)
        return is_idle

    delete_in_blocks(range(10_000), try_without, lambda: False)
    assert kept == {7, 4000, 9999} and len(trials) < 90
