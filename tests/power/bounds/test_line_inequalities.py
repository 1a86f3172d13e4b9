"""Every family holds at true operating points, and cuts off what the family before it allows."""

import numpy as np
import pytest
from egret.data.model_data import ModelData

from pyomo_polycuts.power.bounds.line_inequalities import FAMILIES
from pyomo_polycuts.power.bounds.relaxation import relax
from pyomo_polycuts.power.data.model_data import grid_of

LINES = 200


def random_lines(rng):
    """Separate lines of every kind, in either direction, and voltages within their limits."""
    size = rng.uniform(0.7, 1.3, 2 * LINES)
    spread = np.repeat(10 ** rng.uniform(-4, 0.5, LINES), 2)
    size[1::4] = size[::4] * (1 + 0.01 * rng.normal(size=LINES // 2) * spread[::4])
    voltage = size * np.exp(1j * (np.repeat(rng.uniform(-3, 3, LINES), 2)))
    voltage *= np.exp(1j * spread * rng.normal(size=2 * LINES))
    highest = size * rng.choice([1.0, 1.1], 2 * LINES)
    buses = {str(k): {"v_min": 0.5, "v_max": v} for k, v in enumerate(highest)}
    branches = {}
    for k in range(LINES):
        ends = rng.permutation([2 * k, 2 * k + 1])
        r, x = rng.choice([-1, 1], 2) * 10 ** rng.uniform(-4, 0, 2)
        branches[str(k)] = {
            "from_bus": str(ends[0]),
            "to_bus": str(ends[1]),
            "resistance": r * (k % 7 != 0),
            "reactance": x * (k % 7 != 1),
            "charging_susceptance": rng.uniform(-1, 1),
            "transformer_tap_ratio": rng.choice([1.0, rng.uniform(0.8, 1.2)]),
            "transformer_phase_shift": rng.choice([0.0, rng.uniform(-60, 60)]),
        }
    data = {"system": {"baseMVA": 100}, "elements": {"bus": buses, "branch": branches}}
    return relax(grid_of(ModelData(data))), branches, voltage


def point_of(columns, branches, squares, products):
    """The columns for given |V|^2 and V_f conj(V_t), by the textbook's admittance matrix."""
    point = np.zeros(columns.count)
    point[columns.square] = squares
    for k, (line, product) in enumerate(zip(branches.values(), products, strict=True)):
        y = 1 / complex(line["resistance"], line["reactance"])
        own = y + 0.5j * line["charging_susceptance"]
        ratio, shift = line["transformer_tap_ratio"], line["transformer_phase_shift"]
        tap = ratio * np.exp(1j * np.radians(shift))
        near = np.conj(own) / ratio**2 * squares[int(line["from_bus"])] - np.conj(y) / tap * product
        far = np.conj(own) * squares[int(line["to_bus"])] - np.conj(y / tap * product)
        point[[columns.p_from[k], columns.q_from[k]]] = near.real, near.imag
        point[[columns.p_to[k], columns.q_to[k]]] = far.real, far.imag
    return point


def points(seed):
    """A relaxation, a true point, and a point whose products are too large by random shares."""
    rng = np.random.default_rng(seed)
    relaxation, branches, voltage = random_lines(rng)
    ends = np.array([[int(b["from_bus"]), int(b["to_bus"])] for b in branches.values()])
    products = voltage[ends[:, 0]] * voltage[ends[:, 1]].conj()
    excess = 1 + 10 ** rng.uniform(-4, 0, LINES)
    true, false = (
        point_of(relaxation.columns, branches, abs(voltage) ** 2, products * factor)
        for factor in (1, excess)
    )
    return relaxation, true, false


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(10))
def test_true_points_satisfy_the_inequalities_and_their_cuts(family, seed):
    relaxation, true, false = points(seed)
    cones, box = FAMILIES[family](relaxation.columns), relaxation.box
    scale = (abs(cones.matrix) @ box.magnitude).reshape(len(cones), -1).sum(axis=1)
    assert (cones.violation(true) <= 1e-14 * scale).all()
    anywhere = np.random.default_rng(seed).normal(size=len(box))
    for target in (true, false, anywhere):
        assert cones.tangents(target, box).cleaned(box).violation(true).max() <= 1e-10


def test_each_family_cuts_off_more_than_the_one_before():
    relaxation, _, false = points(0)
    before = np.zeros(LINES, bool)
    for build in FAMILIES.values():
        cuts = build(relaxation.columns).tangents(false, relaxation.box)
        cut_off = (cuts.violation(false) > 0).reshape(-1, LINES).any(axis=0)
        assert cut_off[before].all() and cut_off.sum() > before.sum()
        before = cut_off
    assert before.all()


def test_true_points_lie_on_their_circles():
    relaxation, true, _ = points(1)
    assert FAMILIES["circle"](relaxation.columns).violation(true) == pytest.approx(0, abs=1e-9)
