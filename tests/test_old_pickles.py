import pickle

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

from pyomo_polycuts import power


@pytest.mark.parametrize(
    ("module", "name"), [("power.study", "StudyRow"), ("power.scenarios", "Scenario")]
)
def test_a_class_is_found_under_its_old_module(module, name):
    stored = f"cpyomo_polycuts.{module}\n{name}\n.".encode()
    assert pickle.loads(stored) is getattr(power, name)


def test_a_loss_account_is_found_under_its_old_module():
    assert pickle.loads(b"cpyomo_polycuts.power.losses\nLossAccount\n.").__name__ == "LossAccount"


@pytest.mark.parametrize("term", [pyo.exp, lambda x: x**2], ids=["function", "polynomial"])
def test_a_tree_lp_with_the_old_name_of_its_supports_gives_its_points(term):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2), bounds=(0, 2), domain=pyo.Integers)
    model.row = pyo.Constraint(expr=x[0] * x[1] >= 2)
    model.cost = pyo.Objective(expr=term(x[0]) + x[1])
    transformation = pyo.TransformationFactory("polycuts.tree_decompose_to_lp")
    transformation.apply_to(model)
    stored = pickle.dumps(model, protocol=0)
    for today, then in [
        (b"algebra.supports\nSupports\n", b"algebra.footprints\nFootprints\n"),
        (b"Vsupports\n", b"Vfootprints\n"),  # a cached property, so it is computed again
    ]:
        assert today in stored
        stored = stored.replace(today, then)
    loaded = pickle.loads(stored)
    assert transformation.report(loaded) == transformation.report(model)
    SolverFactory("polycuts").solve(loaded)
    [(_, point)] = transformation.points(loaded)
    assert [point[variable] for variable in loaded.x.values()] == [1, 2]
