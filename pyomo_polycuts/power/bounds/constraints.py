"""The linear rows and the cones that every AC operating point satisfies, one builder each.

In the formulas w is a squared voltage |V|^2, and W = V_f conj(V_t) is a product of two voltages.
A branch with a switch s has its own W and copies of w, and its constants are multiplied by 1 - s.
So at s = 1 all its columns are zero, and none of its limits binds.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints
from pyomo_polycuts.algebra.cones import SecondOrderCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.power.bounds.columns import Columns, Output
from pyomo_polycuts.power.data.grid import Complexes
from pyomo_polycuts.relaxation.conic.hermitian import pair_cones

#: Rows of steeper pieces, as at the far end of a polynomial, are scaled down to this slope. It is
#: a price of 1,000 per MWh on the usual base.
_STEEP = 1e5


def power_balance(columns: Columns) -> Rows:
    """Injections - conj(shunt) w - power entering the branches = load.

    The active rows of all buses come first, then the reactive ones.
    """
    grid = columns.grid
    buses, branches, dc = grid.buses, grid.branches, grid.dc_lines

    def at(bus: Ints, *terms: tuple[Ints, Complexes | Floats | complex]) -> csr_array:
        places = (bus, np.arange(len(bus)))
        incidence = csr_array((np.ones(len(bus)), places), shape=(len(buses), len(bus)))
        return incidence @ columns.linear(*terms)

    net = (
        at(grid.generators.bus, (columns.active.power, 1.0), (columns.reactive.power, 1j))
        + at(dc.from_bus, (columns.dc_flow, -1.0), (columns.dc_q_from, 1j))
        + at(dc.to_bus, (columns.dc_flow, 1 - dc.loss_rate), (columns.dc_q_to, 1j))
        - at(branches.from_bus, (columns.p_from, 1.0), (columns.q_from, 1j))
        - at(branches.to_bus, (columns.p_to, 1.0), (columns.q_to, 1j))
        - columns.linear((columns.square, buses.shunt.conj()))
    )
    return _equations(net, buses.load + grid.at_buses(dc.to_bus, dc.fixed_loss + 0j))


def flow_definitions(columns: Columns) -> Rows:
    """S_f = conj(y_ff) w_f + conj(y_ft) W and S_t = conj(y_tt) w_t + conj(y_tf) conj(W).

    The rows are those of P_f, P_t, Q_f and Q_t.
    """
    branches, product = columns.grid.branches, columns.branch_products()
    near = columns.linear(
        (columns.p_from, 1.0), (columns.q_from, 1j), (columns.square_from, -branches.y_ff.conj())
    ) - product.multiply(branches.y_ft.conj()[:, None])
    far = columns.linear(
        (columns.p_to, 1.0), (columns.q_to, 1j), (columns.square_to, -branches.y_tt.conj())
    ) - product.conj().multiply(branches.y_tf.conj()[:, None])
    return _equations(sparse.vstack([near, far]), np.zeros(2 * len(branches), complex))


def angle_limits(columns: Columns, angles: Box) -> Rows:
    """sin(t - lower) >= 0 and sin(upper - t) >= 0 for the angle t of W, multiplied by |W|."""
    pairs = _narrow_pairs(angles)
    real, imaginary = columns.real[pairs], columns.imaginary[pairs]
    angle = angles[pairs]
    sides = [
        columns.linear((imaginary, sign * np.cos(limit)), (real, -sign * np.sin(limit)))
        for sign, limit in ((1, angle.lower), (-1, angle.upper))
    ]
    return Rows.at_least(sparse.vstack(sides), -ROUNDING)


def lifted_nonlinear_cuts(columns: Columns, voltage: Box, angles: Box) -> Rows:
    """Two planes per pair that keep W away from zero, from the limits on voltages and angle.

    With the angle within d of m, Re(W exp(-jm)) >= cos(d) |V_f| |V_t|. The product of magnitudes
    is at least a |V_t| + b |V_f| - a b, where a and b are both their lower or both their upper
    limits. And |V| in [l, u] is at least the secant (w + l u) / (l + u).
    """
    pairs = _narrow_pairs(angles)
    first, second = columns.pairs.first[pairs], columns.pairs.second[pairs]
    angle = angles[pairs]
    middle, cosine = (angle.lower + angle.upper) / 2, np.cos(angle.width / 2)
    slope = 1 / (voltage.lower + voltage.upper)
    intercept = voltage.lower * voltage.upper * slope
    planes = []
    for limit in (voltage.lower, voltage.upper):
        a, b = limit[first], limit[second]
        matrix = columns.linear(
            (columns.real[pairs], np.cos(middle)),
            (columns.imaginary[pairs], np.sin(middle)),
            (columns.square_first[pairs], -cosine * b * slope[first]),
            (columns.square_second[pairs], -cosine * a * slope[second]),
        )
        side = cosine * (b * intercept[first] + a * intercept[second] - a * b)
        planes.append(Rows.at_least(matrix + columns.if_open(pairs, side), side - 4 * ROUNDING))
    return Rows.stack(planes)


def voltage_copies(columns: Columns) -> Rows:
    """For w in [l, u], its copy lies in (1 - s) [l, u] and the rest of w lies in s [l, u]."""
    pairs, switched = columns.pairs, columns.switched_pairs
    copy, switch = columns.vanishing[:2].ravel(), np.tile(columns.opened, 2)
    whole = columns.square[np.concatenate([pairs.first[switched], pairs.second[switched]])]
    limits = columns.closed_limits()[whole]
    rest = [
        Rows.at_least(columns.linear((whole, sign), (copy, -sign), (switch, -sign * limit)), 0.0)
        for sign, limit in ((1.0, limits.lower), (-1.0, limits.upper))
    ]
    return Rows.stack([_zero_if_open(columns, columns.vanishing[:2]), *rest])


def open_branches(columns: Columns) -> Rows:
    """An open branch has no product and no flow. With the cones these rows are not needed."""
    return _zero_if_open(columns, columns.vanishing[2:])


def parallel_branches(columns: Columns) -> Rows:
    """Pairs of the same two buses have the same W while both are closed.

    For each part of W in [-m, m] that is |W_a - W_b| <= m (s_a + s_b).
    """
    pairs, voltage = columns.pairs, columns.grid.buses.voltage.upper
    order = np.lexsort((pairs.second, pairs.first))
    same = (np.diff(pairs.first[order]) == 0) & (np.diff(pairs.second[order]) == 0)
    a, b = order[:-1][same], order[1:][same]
    most = voltage[pairs.first[a]] * voltage[pairs.second[a]] * (1 + ROUNDING)
    room = columns.if_open(a, most) + columns.if_open(b, most)
    differences = [
        columns.linear((part[a], sign), (part[b], -sign)) + room
        for part in (columns.real, columns.imaginary)
        for sign in (1.0, -1.0)
    ]
    return Rows.at_least(sparse.vstack(differences), 0.0)


def capability(columns: Columns) -> Rows:
    """Q - slope P within its sides, for capability curves and constant power factors."""
    rows = columns.grid.generators.capability
    active, reactive = columns.active.power[rows.generator], columns.reactive.power[rows.generator]
    return Rows(columns.linear((reactive, 1.0), (active, -rows.slope)), rows.sides)


def cost_pieces(columns: Columns, side: Output) -> Rows:
    """An element's highest piece is at least each of its pieces."""
    costs = side.costs
    highest = side.highest[np.searchsorted(side.pieced, costs.piece_owner)]
    scale = np.ldexp(1.0, -np.frexp(np.abs(costs.piece_slope) / _STEEP)[1].clip(0))
    power = side.power[costs.piece_owner]
    matrix = columns.linear((highest, scale), (power, -scale * costs.piece_slope))
    return Rows.at_least(matrix, scale * costs.piece_intercept)


def line_cones(columns: Columns) -> SecondOrderCones:
    """|W|^2 <= w_f w_t for each pair that a branch joins."""
    joined = slice(columns.pairs.joined)
    first, second = (
        columns.linear((w[joined], 1.0)) for w in (columns.square_first, columns.square_second)
    )
    product = columns.linear((columns.real[joined], 1.0), (columns.imaginary[joined], 1j))
    return pair_cones(first, second, product, columns.pairs.strength[joined])


def thermal_limits(columns: Columns) -> SecondOrderCones:
    """|S| <= rating, at the from ends of the rated branches and then at their to ends."""
    rating = np.tile(columns.grid.branches.rating, 2)
    rated = np.isfinite(rating)
    active = np.concatenate([columns.p_from, columns.p_to])[rated]
    reactive = np.concatenate([columns.q_from, columns.q_to])[rated]
    lost = columns.if_open(np.tile(columns.pairs.of_branch, 2)[rated], -rating[rated])
    entries = [lost, columns.linear((active, 1.0)), columns.linear((reactive, 1.0))]
    return SecondOrderCones.of(entries, [rating[rated], 0.0, 0.0])


def quadratic_costs(columns: Columns) -> SecondOrderCones:
    """x^2 <= s for each output x with a quadratic cost, as |(s/u - u, 2x)| <= s/u + u.

    The unit u is a guess at the size of x.
    """
    sides = columns.outputs
    power = np.concatenate([side.power[side.curved] for side in sides])
    square = np.concatenate([side.square for side in sides])
    unit = np.concatenate([side.limits.magnitude[side.curved] for side in sides]).clip(0.1, 10)
    scaled = columns.linear((square, 1 / unit))
    return SecondOrderCones.of([scaled, scaled, columns.linear((power, 2.0))], [unit, -unit, 0.0])


def _zero_if_open(columns: Columns, vanishing: Ints) -> Rows:
    """Each of these columns lies within 1 - s times the limits that it has while closed."""
    which, switch = vanishing.ravel(), np.tile(columns.opened, len(vanishing))
    limits = columns.closed_limits()[which]
    sides = [
        Rows.at_least(columns.linear((which, sign), (switch, sign * limit)), sign * limit)
        for sign, limit in ((1.0, limits.lower), (-1.0, limits.upper))
    ]
    return Rows.stack(sides)


def _narrow_pairs(angles: Box) -> Ints:
    """The pairs whose angle limits leave a convex set of products."""
    return np.flatnonzero(angles.width <= np.pi)


def _equations(matrix: csr_array, values: Complexes) -> Rows:
    """The real parts of complex equations, then the imaginary parts."""
    parts = csr_array(sparse.vstack([matrix.real, matrix.imag], format="csr"))
    parts.eliminate_zeros()
    sides = np.concatenate([values.real, values.imag])
    return Rows(parts, Box(sides, sides))
