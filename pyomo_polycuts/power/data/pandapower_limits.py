"""The fixed outputs and voltage limits of a pandapower network, which its converter alters."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.errors import listed

logger = logging.getLogger(__name__)

#: Columns of MATPOWER's table of buses, from 0.
_V_MAX, _V_MIN = 11, 12
#: pandapower's voltage limits for a bus that states none.
_HIGHEST, _LOWEST = 2.0, 0.0


def settle_fixed_outputs(path: Path, net: Any) -> None:
    """Clip static generators as ``runopp`` does, and scale generators as a power flow does."""
    sgen, gen = _fixed(net, "sgen"), _fixed(net, "gen")
    clipped = np.zeros(len(sgen), bool)
    for column in ("p_mw", "q_mvar"):
        held = _within_limits(sgen, column)
        clipped |= (held != sgen[column]).to_numpy()
        net.sgen.loc[sgen.index, column] = held
    net.gen.loc[gen.index, "p_mw"] = gen.p_mw * gen.scaling
    net.gen.loc[gen.index, "scaling"] = 1.0
    outputs = net.gen.loc[gen.index]
    beyond = _within_limits(outputs, "p_mw") != outputs.p_mw
    for table, rows, message in (
        ("sgen", sgen[clipped], "is clipped to its limits, as in pandapower's runopp"),
        ("gen", gen[gen.scaling != 1], "is p_mw times scaling, where runopp ignores the scaling"),
        ("gen", gen[beyond], "stays outside min_p_mw and max_p_mw, as in pandapower's runopp"),
    ):
        if len(rows):
            names = listed([f"{table}_{index}" for index in rows.index])
            logger.warning("%s: the fixed output of %s %s.", path, names, message)


def set_voltage_limits(net: Any, bus: Floats) -> None:
    """Hold each converted bus to its setpoint, or else to every limit that is stated there."""
    lookup = net._pd2ppc_lookups["bus"]

    def located(buses: Any, values: Any) -> tuple[Any, Floats]:
        rows = lookup[np.asarray(buses, int)]
        supplied = (rows >= 0) & (rows < len(bus))
        return rows[supplied], np.asarray(values, float)[supplied]

    buses, gens = net.bus[net.bus.in_service], net.gen[net.gen.in_service]
    for column, key, default, tighter in (
        (_V_MAX, "max_vm_pu", _HIGHEST, np.fmin),
        (_V_MIN, "min_vm_pu", _LOWEST, np.fmax),
    ):
        rows, limits = located(buses.index, _column(buses, key))
        bus[rows, column] = np.nan
        tighter.at(bus[:, column], rows, limits)
        tighter.at(bus[:, column], *located(gens.bus, _column(gens, key)))
        bus[np.isnan(bus[:, column]), column] = default
    for fixed in (_fixed(net, "ext_grid"), _fixed(net, "gen")):
        rows, setpoints = located(fixed.bus, fixed.vm_pu)
        bus[rows, _V_MAX] = bus[rows, _V_MIN] = setpoints


def _fixed(net: Any, table: str) -> Any:
    """The elements in service that are not controllable. Only a gen is controllable by default."""
    elements = net[table]
    controllable = _column(elements, "controllable").fillna(table == "gen").astype(bool)
    return elements[elements.in_service & ~controllable]


def _within_limits(elements: Any, column: str) -> Any:
    lower, upper = (_column(elements, f"{side}_{column}") for side in ("min", "max"))
    return elements[column].clip(lower.astype(float), upper.astype(float))


def _column(elements: Any, name: str) -> Any:
    """A column that the table lacks is empty."""
    return elements.reindex(columns=[name])[name]
