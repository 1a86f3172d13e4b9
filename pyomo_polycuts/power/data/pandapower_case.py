"""A pandapower network as EGRET's elements, by way of pandapower's own converter."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.formats.grids.case import Case
from pyomo_polycuts.formats.grids.pandapower_json import network_of
from pyomo_polycuts.power.data.matpower_case import egret_data
from pyomo_polycuts.power.data.pandapower_costs import add_costs
from pyomo_polycuts.power.data.pandapower_limits import set_voltage_limits, settle_fixed_outputs

logger = logging.getLogger(__name__)

#: Tables whose elements the converter drops, or keeps where MATPOWER's tables have no place.
_UNMODELLED = (
    *("dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc"),
    *("asymmetric_load", "asymmetric_sgen"),
)
#: Columns that switch on a curve which is an object, and so is not loaded.
_CURVES = ("reactive_capability_curve", "tap_dependent_impedance")
#: What the converter writes for a generator's limit that is not given.
_NO_LIMIT = 1e9
#: Columns of MATPOWER's tables, from 0.
_GEN_LIMITS, _RATING, _TAP = [3, 4, 8, 9], 5, 8


def converted(path: Path, data: dict[str, Any], name: str) -> dict[str, Any]:
    """The dictionary of a ModelData, for the optimal power flow that the network states."""
    try:
        with warnings.catch_warnings(action="ignore"):
            net = network_of(path, data)
            _refuse_unmodelled(path, net)
            settle_fixed_outputs(path, net)
            return _egret_data(path, net, _tables(net), name)
    except PolycutsError:
        raise
    except Exception as error:  # pandapower raises any type, UserWarning included
        raise PolycutsError(
            f"{path}: pandapower cannot convert this network ({type(error).__name__}: "
            f"{str(error):.200}). Correct it so that pandapower.runopp accepts it: what is "
            "controllable needs min_p_mw, max_p_mw, min_q_mvar and max_q_mvar."
        ) from error


def _refuse_unmodelled(path: Path, net: Any) -> None:
    for table in _UNMODELLED:
        if table in net and net[table].in_service.any():
            raise PolycutsError(
                f"{path}: the elements of net.{table} are not converted. Replace them by "
                "generators or loads, or set their in_service to False, and save it again."
            )
    for table in ("gen", "sgen", "trafo", "trafo3w"):
        for column in set(_CURVES) & set(net[table]):
            if (net[table][column].eq(True) & net[table].in_service).any():
                raise PolycutsError(
                    f"{path}: the curves of net.{table}.{column} are not converted. Give fixed "
                    "values, set that column to False, and save the network again."
                )


def _tables(net: Any) -> dict[str, Any]:
    """The converted network, without its costs and without the voltages of its ext_grids."""
    from pandapower import create_poly_cost
    from pandapower.converter.pypower import to_ppc

    stated = {table: net[table] for table in ("poly_cost", "pwl_cost", "ext_grid")}
    # The converter fails on some costs, and takes the index of a fixed ext_grid for its position.
    net.update({table: stated[table].iloc[:0].copy() for table in ("poly_cost", "pwl_cost")})
    net["ext_grid"] = net.ext_grid.assign(controllable=True)
    create_poly_cost(net, 0, "ext_grid", 0.0)  # without any cost it logs a warning
    tables = to_ppc(net, init="flat", mode="opf")
    net.update(stated)
    return tables


def _generators(net: Any) -> list[tuple[str, int]]:
    """The table and index of the element behind each of the converter's generators."""
    return [
        (table, index)
        for group in net._gen_order
        for table in [group.removesuffix("_controllable")]
        for index in net[table].index[net._is_elements[group]]
    ]


def _branches(net: Any, tables: dict[str, Any]) -> list[tuple[str, int, str]]:
    """Likewise for branches, each with the ending that tells a transformer's three windings."""
    found = []
    for table, (first, last) in net._pd2ppc_lookups["branch"].items():
        indices = (
            net[table].index[net._impedance_bb_switches] if table == "switch" else net[table].index
        )
        windings = ("_hv", "_mv", "_lv") if table == "trafo3w" else ("",)
        found += [(table, index, winding) for winding in windings for index in indices]
        assert len(found) == last, f"{table} has {last - first} branches"
    return [each for each, used in zip(found, tables["internal"]["branch_is"], strict=True) if used]


def _bus_numbers(net: Any, count: int) -> Floats:
    """A bus keeps its index, and fused buses their lowest. The converter's own buses follow."""
    numbers, rows = np.full(count, -1.0), net._pd2ppc_lookups["bus"]
    for index in sorted(net.bus.index[net.bus.in_service], reverse=True):
        if 0 <= rows[index] < count:
            numbers[rows[index]] = index
    added = numbers < 0
    numbers[added] = net.bus.index.max() + 1 + np.arange(added.sum())
    return numbers


def _egret_data(path: Path, net: Any, tables: dict[str, Any], name: str) -> dict[str, Any]:
    bus, gen, branch = (tables[key].real.astype(float) for key in ("bus", "gen", "branch"))
    if not len(bus):
        raise PolycutsError(f"{path}: no bus is supplied. Add an ext_grid, or a slack generator.")
    set_voltage_limits(net, bus)
    numbers = _bus_numbers(net, len(bus))
    for table, ends in ((bus, 1), (gen, 1), (branch, 2)):
        table[:, :ends] = numbers[table[:, :ends].astype(int)]
    limits = gen[:, _GEN_LIMITS]
    gen[:, _GEN_LIMITS] = np.where(np.abs(limits) >= _NO_LIMIT, np.copysign(np.inf, limits), limits)
    branch[:, _RATING] = np.nan_to_num(branch[:, _RATING], posinf=0.0)
    branch[:, _RATING + 1 : _TAP] = 0
    branch[branch[:, _TAP] == 1, _TAP] = 0
    case = Case(str(path), version="2", prefix="the converted ")
    case.set_table("baseMVA", np.array([[float(tables["baseMVA"])]]))
    for key, table in (("bus", bus), ("gen", gen[:, :10]), ("branch", branch[:, :13])):
        case.set_table(key, table)
    data = egret_data(case, name)
    del data["system"]["mpc_version"]  # MATPOWER's conventions for generators do not apply
    _rename(net, tables, data["elements"])
    add_costs(path, net, data["elements"]["generator"])
    _add_branch_shunts(path, tables, data["elements"])
    _warn_of_differences(path, net, len(bus), rated=branch[:, _RATING].any())
    return data


def _rename(net: Any, tables: dict[str, Any], elements: dict[str, Any]) -> None:
    """Call elements after their table and index, and keep the names that people gave them."""

    def named(element: dict[str, Any], table: str, index: int) -> dict[str, Any]:
        name = net[table]["name"].get(index)
        return element | {"name": name} if isinstance(name, str) and name else element

    elements["bus"] = {key: named(bus, "bus", int(key)) for key, bus in elements["bus"].items()}
    generators = [(*origin, "") for origin in _generators(net)]
    for kind, origins in (("generator", generators), ("branch", _branches(net, tables))):
        pairs = zip(origins, elements[kind].values(), strict=True)
        elements[kind] = {f"{t}_{k}{end}": named(each, t, k) for (t, k, end), each in pairs}


def _add_branch_shunts(path: Path, tables: dict[str, Any], elements: dict[str, Any]) -> None:
    """Put at a branch's buses what its pi section cannot hold, such as iron losses."""
    r, x, g, g_at_end, b_at_end = (
        tables.get(f"branch_{key}", np.zeros(len(tables["branch"]))).real
        for key in ("r_asym", "x_asym", "g", "g_asym", "b_asym")
    )
    half, shunts = tables["baseMVA"] / 2, {}
    for k, (name, branch) in zip(range(len(g)), elements["branch"].items(), strict=True):
        if r[k] or x[k]:
            raise PolycutsError(
                f"{path}: {name} has another impedance in each direction. Make them equal."
            )
        near = g[k] / branch.get("transformer_tap_ratio", 1.0) ** 2
        for end, gs, bs in (("from", near, 0.0), ("to", g[k] + g_at_end[k], b_at_end[k])):
            if gs or bs:
                shunt = {"shunt_type": "fixed", "bus": branch[f"{end}_bus"]}
                shunts[f"{name}_{end}"] = shunt | {"gs": float(half * gs), "bs": float(half * bs)}
    if shunts:
        elements["shunt"] = elements.get("shunt", {}) | shunts


def _warn_of_differences(path: Path, net: Any, bus_count: int, rated: bool) -> None:
    rows = net._pd2ppc_lookups["bus"]
    cut_off = [str(k) for k in net.bus.index[net.bus.in_service] if rows[k] >= bus_count]
    dependent = net.load.filter(regex=r"const_[zi]\w*_percent").fillna(0).to_numpy().any()
    for applies, message in (
        (cut_off, f"bus {listed(cut_off)} is left out, since nothing supplies it"),
        (dependent, "loads are taken at constant power, as in pandapower's runopp"),
        (rated, "ratings limit the apparent power, where pandapower's runopp limits the current"),
    ):
        if applies:
            logger.warning("%s: %s.", path, message)
