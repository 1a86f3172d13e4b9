"""Costs, fixed outputs and voltage limits are those that a pandapower network states."""

import pytest

from pyomo_polycuts import PolycutsError, power

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore")

FREE = {"min_p_mw": -2, "max_p_mw": 4, "min_q_mvar": -1, "max_q_mvar": 2, "controllable": True}
#: By table, the power that an element draws for each MW that it states.
DRAWS = {"gen": -1, "sgen": -1, "load": 1, "storage": 1}


@pytest.fixture
def net():
    """A load of 3 MW behind a line with next to no losses, supplied at a price of 10."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, 1.02, index=4, min_p_mw=-50, max_p_mw=50, controllable=False)
    pp.create_line_from_parameters(net, 0, 1, 1, 1e-4, 0.1, 0, 1)
    pp.create_load(net, 1, 3)
    pp.create_poly_cost(net, 4, "ext_grid", 10)
    return net


@pytest.fixture
def read(net, tmp_path):
    def read():
        pp.to_json(net, str(tmp_path / "net.json"))
        return power.read_case(tmp_path / "net.json")

    return read


def add(net, table, **settings):
    sizes = (1, 10) if table == "storage" else (1,)
    return getattr(pp, f"create_{table}")(net, 1, *sizes, **settings)


def least_cost(case):
    return pytest.approx(power.certify_acopf(case, "soc").upper_bound, abs=1e-2)


@pytest.mark.parametrize("table", DRAWS)
def test_polynomial_costs(net, read, table):
    reactive = {"cq0_eur": 5, "cq1_eur_per_mvar": -12, "cq2_eur_per_mvar2": 4}
    index = add(net, table, **FREE)
    pp.create_poly_cost(net, index, table, 2, cp0_eur=7, cp2_eur_per_mw2=10, **reactive)
    price = 2 + 10 * DRAWS[table]
    assert least_cost(read()) == 30 + (7 - price**2 / 40) + (5 - 9)


@pytest.mark.parametrize("table", DRAWS)
def test_piecewise_costs_beside_a_quadratic_one(net, read, table):
    index = add(net, table, **FREE)
    pp.create_pwl_cost(net, index, table, [[-2, 1, -30], [1, 4, 20]])
    pp.create_pwl_cost(net, index, table, [[-1, 1.5, -2], [1.5, 2, 3]], power_type="q")
    net.poly_cost.loc[0, ["cp0_eur", "cp2_eur_per_mw2"]] = 6.0, 0.5
    supply = 3 + DRAWS[table]
    assert least_cost(read()) == 6 + 10 * supply + 0.5 * supply**2 - 30 - 3


def test_without_costs_the_generation_is_minimised(net, read):
    net.poly_cost = net.poly_cost.iloc[:0]
    assert least_cost(read()) == 3


def test_the_cost_of_a_fixed_load_is_left_out_with_a_warning(net, read, caplog):
    add(net, "load", **FREE | {"max_p_mw": 0, "min_p_mw": 0})
    pp.create_poly_cost(net, 0, "load", 100, cp0_eur=9)
    assert least_cost(read()) == 30
    assert "the cost of load_0 is left out" in caplog.text


@pytest.mark.parametrize(
    "points", [[[0, 1, 5], [2, 3, 6]], [[0, 2, 5], [2, 1, 6]], [[0, 1]], [[0, None, 1]], []]
)
def test_unreadable_steps_are_refused(net, read, points):
    pp.create_pwl_cost(net, add(net, "sgen", **FREE), "sgen", [[0, 1, 1]])
    net.pwl_cost.at[0, "points"] = points
    with pytest.raises(PolycutsError, match="row 0 of net.pwl_cost has a cost that cannot be"):
        read()


def test_two_costs_of_one_output_are_refused(net, read):
    pp.create_pwl_cost(net, 4, "ext_grid", [[0, 9, 1]], check=False)
    with pytest.raises(PolycutsError, match="gives ext_grid_4 a second cost of p"):
        read()


@pytest.mark.parametrize(
    ("table", "settings", "output", "warning"),
    [
        ("sgen", {"max_p_mw": 0.5}, 0.5, "sgen_0 is clipped"),
        ("sgen", {"min_p_mw": 2, "scaling": 0.75}, 1.5, "sgen_0 is clipped"),
        ("sgen", {"min_q_mvar": 1}, 1, "sgen_0 is clipped"),
        ("gen", {"scaling": 0.25}, 0.25, "gen_0 is p_mw times scaling"),
        ("gen", {"max_p_mw": 0.5}, 1, "gen_0 stays outside"),
    ],
)
def test_fixed_outputs(net, read, caplog, table, settings, output, warning):
    voltage = {"vm_pu": 1.02} if table == "gen" else {}
    add(net, table, **FREE | settings | voltage | {"controllable": False})
    assert least_cost(read()) == 10 * (3 - output)
    assert warning in caplog.text


def test_every_voltage_limit_at_a_bus_holds(net, read):
    add(net, "gen", min_vm_pu=0.95, **FREE)
    add(net, "gen", **FREE)
    pp.create_switch(net, 1, pp.create_bus(net, 20, min_vm_pu=0.8, max_vm_pu=1.05), "b")
    buses = read().data["elements"]["bus"].values()
    assert [(bus["v_min"], bus["v_max"]) for bus in buses] == [(1.02, 1.02), (0.95, 1.05)]


def test_an_unbalanced_load_is_refused(net, read):
    pp.create_asymmetric_load(net, 1, p_a_mw=1)
    with pytest.raises(PolycutsError, match="net.asymmetric_load are not converted"):
        read()
