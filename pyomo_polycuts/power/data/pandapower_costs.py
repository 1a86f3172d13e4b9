"""The costs that a pandapower network states, as EGRET's curves.

pandapower's converter negates the quadratic and constant terms of a consumer, does not mirror its
steps, and drops terms when the two cost tables are mixed. So the tables are read here.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_polycuts.errors import PolycutsError, listed

logger = logging.getLogger(__name__)

_Curve = dict[str, Any]

#: By table, the sign of the power that an element feeds in, against the power that it states.
_SIGNS = {"ext_grid": 1, "gen": 1, "sgen": 1, "load": -1, "storage": -1, "dcline": -1}
#: By kind of power, the columns of the coefficients from the constant up.
_COEFFICIENTS = {
    "p": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "q": ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"),
}


def add_costs(path: Path, net: Any, generators: dict[str, dict[str, Any]]) -> None:
    """Give the generators their curves. Without any cost, the generation is minimised."""
    price = float(net.poly_cost.empty and net.pwl_cost.empty)
    stated: set[tuple[str, str]] = set()
    unused: dict[str, None] = {}
    for generator in generators.values():
        generator["p_cost"] = _curve("polynomial", {0: 0.0, 1: price})
    for table, curves in (("poly_cost", _polynomials), ("pwl_cost", _steps)):
        for index, row in net[table].to_dict("index").items():
            place = f"{path}: row {index} of net.{table}"
            kind, element = _element(place, row)
            name = f"{kind}_{element}"
            if name not in generators:
                if net[kind].in_service.get(element, True):
                    unused[name] = None
                continue
            for power, curve in curves(place, row, _SIGNS[kind]):
                if (name, power) in stated:
                    raise PolycutsError(f"{place} gives {name} a second cost of {power}. Keep one.")
                stated.add((name, power))
                generators[name][f"{power}_cost"] = curve
    if unused:
        logger.warning(
            "%s: the cost of %s is left out, since the element is not controllable, is cut off "
            "or does not exist.",
            *(path, listed(list(unused))),
        )


def _element(place: str, row: dict[str, Any]) -> tuple[str, int]:
    if row["et"] not in _SIGNS:
        raise PolycutsError(f"{place} has the et {row['et']!r:.40}. Use {', '.join(_SIGNS)}.")
    return row["et"], int(row["element"])


def _polynomials(place: str, row: dict[str, Any], sign: int) -> Iterator[tuple[str, _Curve]]:
    for power, columns in _COEFFICIENTS.items():
        coefficients = np.array([row[column] for column in columns], float)
        if not np.isfinite(coefficients).all():
            raise PolycutsError(f"{place} lacks a cost. Give numbers for {', '.join(columns)}.")
        if coefficients.any():
            values = {k: each * sign**k for k, each in enumerate(coefficients.tolist())}
            yield power, _curve("polynomial", values)


def _steps(place: str, row: dict[str, Any], sign: int) -> Iterator[tuple[str, _Curve]]:
    """As in pandapower, the line of the first step passes through the origin."""
    if row["power_type"] not in _COEFFICIENTS:
        raise PolycutsError(f"{place} has the power_type {row['power_type']!r:.40}. Use p or q.")
    malformed = PolycutsError(
        f"{place} has a cost that cannot be read. Give its points as finite [from, to, price], "
        "where each step starts at the end of the one before."
    )
    try:
        starts, ends, prices = np.asarray_chkfinite(row["points"], float).T
        widths = ends - starts
        has_gap = (starts[1:] != ends[:-1]).any()
    except (TypeError, ValueError, IndexError):
        raise malformed from None
    if has_gap or widths.min() < 0 < widths.max():
        raise malformed
    outputs = sign * np.append(starts[0], ends)
    costs = np.cumsum(np.append(starts[0] * prices[0], widths * prices))
    points = sorted(zip(outputs.tolist(), costs.tolist(), strict=True))
    yield row["power_type"], _curve("piecewise", points)


def _curve(kind: str, values: Any) -> _Curve:
    return {"data_type": "cost_curve", "cost_curve_type": kind, "values": values}
