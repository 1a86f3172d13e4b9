"""MATPOWER's tables as EGRET's elements, with the names that EGRET's own reader gives."""

import logging
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.grids.case import Case
from pyomo_polycuts.formats.grids.matpower_fields import unmodelled_fields
from pyomo_polycuts.formats.grids.matpower_versions import upgrade

logger = logging.getLogger(__name__)

_Elements = dict[str, dict[str, Any]]

#: Type 0 is not MATPOWER's, but cases for PowerModels have it.
_BUS_TYPES = {0: "PQ", 1: "PQ", 2: "PV", 3: "ref", 4: "isolated"}
GENERATOR_COLUMNS = (
    *("bus", "pg", "qg", "q_max", "q_min", "vg", "mbase", "in_service", "p_max", "p_min"),
    *("pc1", "pc2", "qc1_min", "qc1_max", "qc2_min", "qc2_max"),
    *("ramp_agc", "ramp_10", "ramp_30", "ramp_q", "power_factor"),
)
RATINGS = ("rating_long_term", "rating_short_term", "rating_emergency")
_DC_LINE_COLUMNS = (
    *("from_bus", "to_bus", "in_service", "pf", "pt", "qf", "qt", "vf", "vt", "p_min", "p_max"),
    *("qf_min", "qf_max", "qt_min", "qt_max", "fixed_loss", "loss_rate"),
)
#: By table and column from 0, what stands for NaN where the number changes no answer: areas,
#: starting values, nominal values, short-term ratings and the costs of starting and stopping.
_HARMLESS_GAPS = {
    "bus": {6: 1.0, 7: 1.0, 8: 0.0, 9: 0.0, 10: 1.0},
    "gen": {1: 0.0, 2: 0.0, 5: 1.0, 6: 0.0},
    "branch": {6: 0.0, 7: 0.0},
    "gencost": {1: 0.0, 2: 0.0},
    "dcline": {3: 0.0, 4: 0.0, 5: 0.0, 6: 0.0, 7: 1.0, 8: 1.0},
}
_STATUS_COLUMNS = {"gen": 7, "branch": 10, "dcline": 2}
#: The fields that may hold the names of each kind of element.
_NAME_FIELDS = {
    "bus": ("bus_name", "bus_names"),
    "generator": ("gen_name", "gen_names"),
    "branch": ("branch_name", "branch_names"),
}


def egret_data(case: Case, name: str) -> dict[str, Any]:
    """The dictionary of a ModelData with this name."""
    upgrade(case)
    base = _table(case, "baseMVA", 1)
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise PolycutsError(
            f"{case.source}: {case.prefix}baseMVA must be one positive number. Correct it."
        )
    system = {"model_name": name, "mpc_version": "'2'", "baseMVA": base.item()}
    elements = _bus_elements(case)
    for bus_name, bus in elements["bus"].items():
        if bus["matpower_bustype"] == "ref":
            system.update(reference_bus=bus_name, reference_bus_angle=bus["va"])
    elements |= {"generator": _generators(case), "branch": _branches(case)}
    if case.lines.get("dcline"):
        elements["dc_branch"] = _dc_lines(case)
    _disconnect_isolated_buses(elements)
    _add_names(case, elements)
    # These stay visible, so that solving refuses them.
    for table in unmodelled_fields(case):
        rows = enumerate(case.lines[table], 1)
        elements[f"mpc.{table}"] = {str(k): {"in_service": True, "line": at} for k, at in rows}
    return {"elements": elements, "system": system}


def _table(case: Case, name: str, width: int, bus_columns: int = 0) -> Floats:
    """A table with at least ``width`` columns, the first ``bus_columns`` of which name buses."""
    if name not in case.tables:
        raise PolycutsError(
            f"{case.source}: the numbers of {case.prefix}{name} are missing. "
            "Check that this is a complete MATPOWER case."
        )
    table = case.tables[name]
    if not len(table):
        return np.zeros((0, width))
    case.refuse(name, np.array([table.shape[1] < width]), f"needs {width} columns. Complete it.")
    for column, value in _HARMLESS_GAPS.get(name, {}).items():
        table[np.isnan(table[:, column]), column] = value
    # A row that is out of service needs its buses' numbers and nothing else.
    used = table[:, _STATUS_COLUMNS[name]] != 0 if bus_columns else np.ones(len(table), bool)
    gaps = np.isnan(table[:, :width]).any(axis=1) & used
    gaps |= ~np.isfinite(table[:, :bus_columns]).all(axis=1)
    case.refuse(name, gaps, "lacks a number. Correct it.")
    if bus_columns:
        known = np.isin(table[:, :bus_columns], case.tables["bus"][:, 0]).all(axis=1)
        reason = f"names a bus that is not in {case.prefix}bus. Correct it, or set its status to 0."
        case.refuse(name, used & ~known, reason)
    return table


def _bus_elements(case: Case) -> dict[str, _Elements]:
    table = _table(case, "bus", 13)
    if not len(table):
        raise PolycutsError(f"{case.source}: {case.prefix}bus is empty. Add the buses.")
    numbers = table[:, 0]
    wrong = np.ones(len(table), bool)
    wrong[np.unique(numbers, return_index=True)[1]] = False
    wrong |= np.isinf(numbers) | (numbers != numbers.round())
    case.refuse("bus", wrong, "needs a whole bus number of its own. Renumber it.")
    case.refuse("bus", ~np.isin(table[:, 1], list(_BUS_TYPES)), "needs a bus type from 1 to 4.")
    buses, loads, shunts = {}, {}, {}
    for row in table[:, :13].tolist():
        number, kind, pd, qd, gs, bs, area, vm, va, base_kv, zone, v_max, v_min = row
        name = str(int(number))
        buses[name] = {"matpower_bustype": _BUS_TYPES[int(kind)], "area": area, "zone": zone}
        buses[name].update(vm=vm, va=va, v_min=v_min, v_max=v_max)
        if base_kv > 0:
            buses[name]["base_kv"] = base_kv
        if pd or qd:
            loads[f"load_{name}"] = {"in_service": True, "p_load": pd, "q_load": qd, "bus": name}
        if gs or bs:
            shunts[f"shunt_{name}"] = {"shunt_type": "fixed", "bs": bs, "gs": gs, "bus": name}
    return {"bus": buses, "load": loads} | ({"shunt": shunts} if shunts else {})


def _generators(case: Case) -> _Elements:
    generators = {}
    for k, row in enumerate(_table(case, "gen", 10, bus_columns=1).tolist(), 1):
        generator = generators[str(k)] = dict(zip(GENERATOR_COLUMNS, row, strict=False))
        generator.update(bus=str(int(row[0])), in_service=row[7] > 0, generator_type="thermal")
    count, records = len(generators), list(generators.values())
    for k, (row, curve) in enumerate(_cost_curves(case, "gencost", (count, 2 * count))):
        if k < count:
            records[k].update(p_cost=curve, startup_cost=row[1], shutdown_cost=row[2])
        else:
            records[k - count]["q_cost"] = curve
    return generators


def _cost_curves(
    case: Case, name: str, row_counts: tuple[int, ...]
) -> list[tuple[list[float], dict[str, Any]]]:
    """Each row of a cost table with its curve. The table may be absent."""
    if not case.lines.get(name):
        return []
    table = _table(case, name, 4)
    expected = " or ".join(map(str, row_counts))
    case.refuse(
        name,
        np.array([len(table) not in row_counts]),
        f"starts a table of {len(table)} rows. Give it {expected}.",
    )
    model, count = table[:, 0], table[:, 3].clip(-1, table.shape[1])
    case.refuse(name, ~np.isin(model, (1, 2)), "needs the cost model 1 or 2.")
    ends = 4 + count * (3 - model)
    missing = (np.isnan(table) & (np.arange(table.shape[1]) < ends[:, None])).any(axis=1)
    wrong = missing | (ends > table.shape[1]) | (count < 0) | (count != count.round())
    case.refuse(name, wrong, "does not have the number of values that it states. Correct it.")
    rows = table.tolist()
    return [(row, _curve(row[0], row[4 : int(end)])) for row, end in zip(rows, ends, strict=True)]


def _curve(model: float, numbers: list[float]) -> dict[str, Any]:
    points = list(zip(numbers[::2], numbers[1::2], strict=False))
    return {
        "data_type": "cost_curve",
        "cost_curve_type": "piecewise" if model == 1 else "polynomial",
        "values": points if model == 1 else dict(enumerate(reversed(numbers))),
    }


def _branches(case: Case) -> _Elements:
    branches = {}
    for k, row in enumerate(_table(case, "branch", 11, bus_columns=2).tolist(), 1):
        tap, shift, status, lowest, highest, *flows = row[8:] + [None] * (17 - len(row))
        if not lowest and not highest:
            lowest, highest = -360.0, 360.0
        branch = branches[str(k)] = {
            "from_bus": str(int(row[0])),
            "to_bus": str(int(row[1])),
            "resistance": row[2],
            "reactance": row[3],
            "charging_susceptance": row[4],
            "branch_type": "transformer" if tap or shift else "line",
            "in_service": status != 0,
            "angle_diff_min": lowest,
            "angle_diff_max": highest,
        }
        branch.update(zip(RATINGS, [rating or None for rating in row[5:8]], strict=True))
        branch.update(zip(("pf", "qf", "pt", "qt"), flows, strict=False))
        if tap or shift:
            branch.update(transformer_tap_ratio=tap or 1.0, transformer_phase_shift=shift)
    return branches


def _dc_lines(case: Case) -> _Elements:
    """As in EGRET's branches, pf, qf, pt and qt are the power that enters the line."""
    lines = {}
    for k, row in enumerate(_table(case, "dcline", 17, bus_columns=2).tolist(), 1):
        line = lines[str(k)] = dict(zip(_DC_LINE_COLUMNS, row, strict=False))
        line.update(from_bus=str(int(row[0])), to_bus=str(int(row[1])), in_service=row[2] > 0)
        line.update(pt=-line["pt"], qf=-line["qf"], qt=-line["qt"])
        rating = max(abs(line["p_min"]), abs(line["p_max"]))
        line["rating_long_term"] = rating if rating < np.inf else None
    for k, (_, curve) in enumerate(_cost_curves(case, "dclinecost", (len(lines),)), 1):
        lines[str(k)]["p_cost"] = curve
    return lines


def _add_names(case: Case, elements: dict[str, _Elements]) -> None:
    """Give elements the attribute ``name``, for reports. Their keys stay numbers."""
    for kind, fields in _NAME_FIELDS.items():
        for field in filter(case.texts.get, fields):
            names, members = case.texts[field], elements[kind].values()
            if len(names) != len(members):
                logger.warning(
                    "%s: %s%s has %d names for %d rows, so it is not used.",
                    *(case.source, case.prefix, field, len(names), len(members)),
                )
                continue
            for member, name in zip(members, names, strict=True):
                member["name"] = " ".join(name.split())


def _disconnect_isolated_buses(elements: dict[str, _Elements]) -> None:
    """Take a bus of type 4 and all that touches it out of service, as MATPOWER does."""
    isolated = {n for n, bus in elements["bus"].items() if bus["matpower_bustype"] == "isolated"}
    for kind, members in elements.items() if isolated else ():
        for name, member in members.items():
            touched = [name] if kind == "bus" else map(member.get, ("bus", "from_bus", "to_bus"))
            if not isolated.isdisjoint(touched):
                member["in_service"] = False
