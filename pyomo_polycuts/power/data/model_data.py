"""From EGRET's ModelData to a Grid. What a Grid cannot express is refused by name."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, sums
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.power.data.capability import capability_of
from pyomo_polycuts.power.data.cost_curves import costs_of
from pyomo_polycuts.power.data.elements import Elements, data_of, in_service
from pyomo_polycuts.power.data.grid import Branches, Buses, Complexes, DcLines, Generators, Grid
from pyomo_polycuts.power.data.reference_bus import with_system_reference

_MODELLED = {"bus", "load", "shunt", "branch", "generator", "dc_branch"}
#: Kinds of element that only group others.
_LABELS = {"area", "zone"}


def grid_of(md: Any, costs_needed: bool = True) -> Grid:
    """The per-unit arrays of a ModelData in MW, MVAr and degrees, which is left as it is."""
    data = data_of(md)
    base = data["system"].get("baseMVA")
    if not isinstance(base, Real) or not 0 < float(base) < np.inf:
        raise PolycutsError(f"The system's 'baseMVA' is {base!r}. Give it a positive number.")
    for kind in sorted(data["elements"].keys() - _MODELLED - _LABELS, key=str):
        if names := in_service(data, kind):
            raise PolycutsError(
                f"The AC model has no place for {kind} {listed(map(str, names))}. "
                "To solve without them, delete their table from the case file, or set their "
                "'in_service' to False."
            )
    base_mva, buses = float(base), Elements(data, "bus")
    if not buses.names:
        raise PolycutsError("The case has no bus in service. Add one.")
    positions = {name: k for k, name in enumerate(buses.names)}
    grid = Grid(
        base_mva,
        _buses(data, buses, positions, base_mva),
        _branches(Elements(data, "branch"), positions, base_mva),
        _generators(data, positions, base_mva, costs_needed),
        _dc_lines(Elements(data, "dc_branch"), positions, base_mva),
    )
    grid = with_system_reference(grid, data)
    _freeze(grid)
    return grid


def _buses(data: Mapping[str, Any], buses: Elements, at: Mapping[str, int], base: float) -> Buses:
    def total(elements: Elements, real: str, imaginary: str) -> Complexes:
        bus = elements.buses("bus", at)
        parts = [sums(bus, elements.numbers(key, 0.0), len(at)) for key in (real, imaginary)]
        return _complex(*parts) / base

    shunts = Elements(data, "shunt")
    shunts.refuse(
        [shunt.get("shunt_type", "fixed") != "fixed" for shunt in shunts.records],
        "only fixed shunts are modelled. Fix its value, or make it a generator of reactive power.",
    )
    magnitude, angle = buses.start_values("vm", 1.0), np.radians(buses.start_values("va", 0.0))
    return Buses(
        buses.names,
        voltage=_voltage_limits(buses),
        load=total(Elements(data, "load"), "p_load", "q_load"),
        shunt=total(shunts, "gs", "bs"),
        stored_voltage=magnitude * _complex(np.cos(angle), np.sin(angle)),
        slack=np.array([bus.get("matpower_bustype") == "ref" for bus in buses.records]),
    )


def _voltage_limits(buses: Elements) -> Box:
    """Cases that were made for power flow alone often have none, or zeros in their place."""
    lowest, highest = (buses.numbers(key, np.inf, infinite=True) for key in ("v_min", "v_max"))
    buses.refuse(
        (lowest == np.inf) | (highest == np.inf) | (highest <= 0),
        "the voltage limits are missing, and bounds need them. Give 'v_min' and 'v_max' per unit, "
        "as in: for _, bus in md.elements('bus'): bus.update(v_min=0.9, v_max=1.1). "
        "In a MATPOWER file, Vmax and Vmin are columns 12 and 13 of mpc.bus.",
    )
    buses.refuse(lowest > highest, "'v_max' must be at least 'v_min'. Correct the limits.")
    return Box(lowest.clip(0), highest)


def _branches(branches: Elements, at: Mapping[str, int], base: float) -> Branches:
    from_bus, to_bus = branches.buses("from_bus", at), branches.buses("to_bus", at)
    branches.refuse(from_bus == to_bus, "both ends are the same bus. Replace it by a shunt.")
    impedance = _complex(branches.numbers("resistance"), branches.numbers("reactance"))
    branches.refuse(
        np.abs(impedance) < 1e-100, "the impedance is zero. Merge its buses or give it a reactance."
    )
    rating = branches.numbers("rating_long_term", np.inf, infinite=True)
    branches.refuse(rating < 0, "'rating_long_term' is negative. Use None for no limit.")
    return Branches(
        branches.names,
        from_bus,
        to_bus,
        admittance=1 / impedance,
        charging=branches.numbers("charging_susceptance", 0.0),
        tap=_taps(branches),
        rating=np.where(rating == 0, np.inf, rating / base),
        angle=_angle_limits(branches),
    )


def _taps(branches: Elements) -> Complexes:
    ratio = branches.numbers("transformer_tap_ratio", 1.0)
    branches.refuse(ratio < 0, "the tap ratio is negative. Use a phase shift of 180 degrees.")
    shift = np.radians(branches.numbers("transformer_phase_shift", 0.0))
    tap = np.where(ratio == 0, 1.0, ratio) * np.exp(1j * shift)
    branches.refuse(
        (tap != 1) & np.array([b.get("branch_type") == "line" for b in branches.records], bool),
        "a line has a tap ratio or a phase shift. Set its 'branch_type' to 'transformer'.",
    )
    return tap


def _angle_limits(branches: Elements) -> Box:
    """Two zeros mean no limit, and so does a limit that every angle in [-180, 180] meets."""
    degrees = branches.limits("angle_diff_min", "angle_diff_max")
    free = (degrees.lower == 0) & (degrees.upper == 0)
    lower = np.where(free | (degrees.lower <= -180), -np.inf, degrees.lower)
    upper = np.where(free | (degrees.upper >= 180), np.inf, degrees.upper)
    branches.refuse(
        (lower >= 180) | (upper <= -180), "the angle limits allow nothing within 180 degrees of 0."
    )
    return Box(np.radians(lower), np.radians(upper))


def _generators(
    data: Mapping[str, Any], at: Mapping[str, int], base: float, costs_needed: bool
) -> Generators:
    generators = Elements(data, "generator")
    active, reactive = generators.limits("p_min", "p_max"), generators.limits("q_min", "q_max")
    if costs_needed:
        generators.refuse(
            [generator.get("p_cost") is None for generator in generators.records],
            "the cost is missing. Add a 'p_cost' curve (mpc.gencost in a MATPOWER file).",
        )
    active, reactive = _per_unit(active, base), _per_unit(reactive, base)
    return Generators(
        generators.names,
        generators.buses("bus", at),
        active,
        reactive,
        capability_of(generators, base, from_matpower="mpc_version" in data["system"]),
        costs_of(generators, "p_cost", active, base),
        costs_of(generators, "q_cost", reactive, base),
        stored_output=_complex(
            generators.start_values("pg", 0.0), generators.start_values("qg", 0.0)
        )
        / base,
    )


def _dc_lines(lines: Elements, at: Mapping[str, int], base: float) -> DcLines:
    """EGRET's lossless lines with a rating, and the further attributes of MATPOWER's.

    As in MATPOWER, a negative limit is one on the power that is delivered at the to end.
    """
    rating = lines.numbers("rating_long_term", np.inf, infinite=True)
    limits = lines.limits("p_min", "p_max") & Box(-rating, rating)
    fixed_loss, loss_rate = lines.numbers("fixed_loss", 0.0), lines.numbers("loss_rate", 0.0)
    lines.refuse(loss_rate >= 1, "'loss_rate' is the share that is lost. Give one below 1.")
    ends = np.array([limits.lower, limits.upper])
    flow = Box(*np.where(ends < 0, (ends + fixed_loss) / (1 - loss_rate), ends) / base)
    lines.refuse(flow.lower > flow.upper, "no flow is within both the limits and the rating.")
    none = Box(np.zeros(len(rating)), np.zeros(len(rating)))
    return DcLines(
        lines.names,
        lines.buses("from_bus", at),
        lines.buses("to_bus", at),
        flow,
        fixed_loss=fixed_loss / base,
        loss_rate=loss_rate,
        from_reactive=_per_unit(lines.limits("qf_min", "qf_max", none), base),
        to_reactive=_per_unit(lines.limits("qt_min", "qt_max", none), base),
        cost=costs_of(lines, "p_cost", flow, base),
    )


def _complex(real: Floats, imaginary: Floats) -> Complexes:
    return np.asarray(real + 1j * imaginary, complex)


def _per_unit(limits: Box, base: float) -> Box:
    return Box(limits.lower / base, limits.upper / base)


def _freeze(part: object) -> None:
    """Make every array read-only, since variants of a grid share them."""
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
    elif is_dataclass(part):
        for field in fields(part):
            _freeze(getattr(part, field.name))
