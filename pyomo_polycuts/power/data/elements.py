"""Checked access to the elements of a ModelData, one attribute of all elements at a time."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.errors import PolycutsError, listed

_TERMINALS = ("bus", "from_bus", "to_bus")


def data_of(md: Any) -> dict[str, Any]:
    """The dictionary inside a ModelData."""
    data = getattr(md, "data", None)
    if not isinstance(data, dict) or not all(
        isinstance(data.get(part), dict) for part in ("elements", "system")
    ):
        raise PolycutsError(
            f"Expected an EGRET ModelData, not {type(md).__name__}. Get one from power.read_case."
        )
    return data


def in_service(data: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """The elements of one kind that are in service and touch no bus that is not."""
    elements = _switched_on(data, kind)
    if kind == "bus":
        return elements
    dead = data["elements"].get("bus", {}).keys() - _switched_on(data, "bus").keys()
    if not dead:
        return elements
    return {
        name: element
        for name, element in elements.items()
        if not any(
            isinstance(at := element.get(key), str | int) and at in dead for key in _TERMINALS
        )
    }


def copy_in_service(md: Any) -> dict[str, Any]:
    """A deep copy of the ModelData's dictionary, with only the elements in service.

    Each element is copied alone, so that two names for one dictionary get one each.
    """
    data = deepcopy({**md.data, "elements": {}})
    for kind in md.data["elements"]:
        members = in_service(md.data, kind)
        data["elements"][kind] = {name: deepcopy(member) for name, member in members.items()}
    return data


def _switched_on(data: Mapping[str, Any], kind: str) -> dict[str, Any]:
    elements = data["elements"].get(kind, {})
    if not isinstance(elements, dict) or not all(isinstance(e, dict) for e in elements.values()):
        raise PolycutsError(f"The case's {kind!r} elements must be a dictionary of dictionaries.")
    kept = {}
    for name, element in elements.items():
        status = element.get("in_service", True)
        for value in (status, element.get("planned_outage")):
            if isinstance(value, dict):
                raise PolycutsError(f"The status of {kind} {name} is {_described(value)}")
            if isinstance(value, str):
                raise PolycutsError(f"The status of {kind} {name} is {value!r}. Use True or False.")
        isolated = element.get("matpower_bustype") == "isolated"
        if status and not isolated and not element.get("planned_outage"):
            kept[name] = element
    return kept


def _described(value: object) -> str:
    if isinstance(value, dict) and value.get("data_type") == "time_series":
        return "a time series. Choose one period with ModelData.clone_at_time_index."
    return "missing. Give it a number." if value is None else f"{value!r:.60}. Give it a number."


class Elements:
    """The elements in service of one kind."""

    def __init__(self, data: Mapping[str, Any], kind: str) -> None:
        elements = in_service(data, kind)
        self.kind = kind
        self.names = tuple(elements)
        self.records = list(elements.values())

    def numbers(self, key: str, default: float | None = None, infinite: bool = False) -> Floats:
        """One attribute of every element. ``default`` stands for a missing one or None."""
        values = [default if (v := record.get(key)) is None else v for record in self.records]
        for name, value in zip(self.names, values, strict=True):
            if type(value) is not float and not isinstance(value, Real):
                raise PolycutsError(f"{key!r} of {self.kind} {name} is {_described(value)}")
        array = np.array(values, float)
        wrong = np.isnan(array) if infinite else ~np.isfinite(array)
        self.refuse(wrong, f"{key!r} is not a finite number. Correct it.")
        return array

    def start_values(self, key: str, default: float) -> Floats:
        """An attribute that only serves as a starting value, and so is never an error."""
        values = [record.get(key) for record in self.records]
        array = np.array([v if isinstance(v, float | int) else default for v in values], float)
        return np.where(np.isfinite(array), array, default)

    def limits(self, lower: str, upper: str, absent: Box | None = None) -> Box:
        """A pair of limits. Missing ones are taken from ``absent``, or are infinite."""
        absent = Box.full(len(self.names)) if absent is None else absent
        sides = []
        for key, default in ((lower, absent.lower), (upper, absent.upper)):
            given = np.array([record.get(key) is not None for record in self.records], bool)
            sides.append(np.where(given, self.numbers(key, 0.0, infinite=True), default))
        low, high = sides
        empty = (low > high) | (low == np.inf) | (high == -np.inf)
        self.refuse(empty, f"no value lies between {lower!r} and {upper!r}. Correct the limits.")
        return Box(low, high)

    def buses(self, key: str, positions: Mapping[str, int]) -> Ints:
        """The position of the bus that an attribute names."""
        named = [record.get(key) for record in self.records]
        found = [positions.get(b, -1) if isinstance(b, str | Real) else -1 for b in named]  # type: ignore[arg-type]
        array = np.array(found, np.int64)
        self.refuse(array < 0, f"{key!r} is not the name of a bus. Correct it or add the bus.")
        return array

    def refuse(self, wrong: Mask | list[bool], reason: str) -> None:
        """Raise an error that names the marked elements, if there are any."""
        if np.any(wrong):
            names = listed(str(self.names[k]) for k in np.flatnonzero(wrong))
            raise PolycutsError(f"At {self.kind} {names}: {reason}")
