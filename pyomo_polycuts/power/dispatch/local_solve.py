"""A feasible operating point from a local solve: the upper bound of a certificate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.linalg import spsolve

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.backends.nlp import LocalSolver
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.power.bounds.columns import Columns
from pyomo_polycuts.power.data.grid import Branches, Complexes, Grid
from pyomo_polycuts.power.dispatch.ac_problem import AcProblem
from pyomo_polycuts.power.dispatch.stretches import envelopes_mislead, next_stretches

#: How far a dispatch may miss an equation or a limit, per unit or in radians.
TOLERANCE = 1e-6
_ITERATIONS = 300
#: On a grid with more buses, a short run without branch limits shows which of them matter.
_FEW_BUSES = 500
_SCREENING_ITERATIONS = 12
#: A branch limit joins the problem once this share of it is used.
_WATCHED_USAGE = 0.6
#: The weight of a bus's own range in the start, as an admittance.
_PULL = 1.0
#: A weight that only fixes the angle which the branches of an island leave free.
_FAINT_PULL = 1e-6
#: The most solves on convex stretches of costs. Each moves all outputs that are held by a kink.
_MOST_STRETCHES = 8
#: Two solves that end at one point differ by up to this share of the cost.
_NOISE = 1e-7


@dataclass(frozen=True, eq=False)
class Dispatch:
    """An operating point, per unit. It fits every grid that differs only in branches and loads."""

    voltage: Complexes
    #: P + jQ of each generator.
    output: Complexes
    #: The active power that each DC line takes from its from bus.
    dc_flow: Floats
    #: The reactive power that the DC lines inject: a row for the from ends and one for the to ends.
    dc_reactive: Floats
    cost: float
    #: By bus, the cost of one more unit of active load, plus j times that of reactive load.
    #: None if the point is feasible but the solver did not reach a local minimum.
    price: Complexes | None

    @property
    def outputs(self) -> tuple[Floats, Floats, Floats]:
        """The three kinds of output that ``Grid.costs`` prices."""
        return self.output.real, self.output.imag, self.dc_flow


def local_dispatch(
    grid: Grid, budget: Budget, start: Dispatch | None = None, attempts: int | None = None
) -> Dispatch | None:
    """A point within ``TOLERANCE`` of all equations and limits, or None if none was found.

    Starts are tried in turn until one leads to a local minimum. Failing that, the result is the
    cheapest feasible point at which a run ended. ``attempts`` limits the number of starts.
    """
    feasible = []
    for voltage, output, all_limits in islice(_starts(grid, start), attempts):
        if budget.expired:
            break
        dispatch = _descend(grid, voltage, output, all_limits, budget)
        if violation(grid, dispatch) <= TOLERANCE:
            if dispatch.price is not None:
                return dispatch
            feasible.append(dispatch)
    return min(feasible, key=lambda dispatch: dispatch.cost, default=None)


def dispatch_from_relaxation(
    columns: Columns, point: Floats, budget: Budget, limits: Sequence[Box] | None = None
) -> Dispatch | None:
    """The feasible point, if any, that a local solve reaches from a relaxation's solution.

    The relaxation's angles need not add up around a cycle, so the start's are fitted to them.
    Narrower ``limits`` on the outputs keep a first solve within one valley of non-convex costs.
    """
    grid, angles = columns.grid, np.angle(columns.branch_products() @ point)
    phase = _fitted(grid, angles, np.zeros(len(grid.buses)), _FAINT_PULL).real
    voltage = np.sqrt(point[columns.square].clip(0)) * np.exp(1j * phase)
    output = point[columns.active.power] + 1j * point[columns.reactive.power]
    if limits is None:
        dispatch = _descend(grid, voltage, output, True, budget)
        return dispatch if violation(grid, dispatch) <= TOLERANCE else None
    held = _descend(grid.narrowed(limits), voltage, output, True, budget)
    if violation(grid, held) > TOLERANCE:
        return None
    # The prices of a solve within narrower limits need not be those of the grid.
    return _along_stretches(grid, replace(held, price=None), True, budget)


def _descend(
    grid: Grid, voltage: Complexes, output: Complexes, all_limits: bool, budget: Budget
) -> Dispatch:
    """Solve from one start. A first solve sees piecewise-linear costs as their convex envelopes."""
    found = _solve(grid, voltage, output, all_limits, budget)
    if envelopes_mislead(grid, found.outputs, found.cost) and violation(grid, found) <= TOLERANCE:
        return _along_stretches(grid, found, all_limits, budget)
    return found


def _along_stretches(grid: Grid, best: Dispatch, all_limits: bool, budget: Budget) -> Dispatch:
    """Improve a feasible dispatch by solves that keep each output where its cost is convex.

    An output that ends on the kink between two such stretches moves on to the next one.
    """
    limits: Sequence[Box] | None = None
    for _ in range(_MOST_STRETCHES):
        limits = next_stretches(grid, best.outputs, limits)
        if limits is None or budget.expired:
            break
        found = _solve(grid.narrowed(limits), best.voltage, best.output, all_limits, budget)
        if violation(grid, found) > TOLERANCE or found.cost > best.cost + _NOISE * abs(best.cost):
            break
        best = found
    return best


def _solve(
    grid: Grid, voltage: Complexes, output: Complexes, all_limits: bool, budget: Budget
) -> Dispatch:
    """Solve from one start, with all branch limits or only those that are seen to matter.

    Few limits bind, yet together they are most of the problem. A local minimum without some of
    them that happens to meet them is a local minimum with them.
    """
    branches = grid.branches
    watched = np.full((2, len(branches)), all_limits)
    iterations = _ITERATIONS if watched.all() else _SCREENING_ITERATIONS
    while True:
        rating = np.where(watched[0], branches.rating, np.inf)
        angle = branches.angle.where(watched[1], Box.full(len(branches)))
        ac = AcProblem(replace(grid, branches=replace(branches, rating=rating, angle=angle)))
        solver = LocalSolver(ac.problem)
        point = solver.solve(ac.point(voltage, output), ac.problem.box, budget, iterations)
        dispatch = _dispatch_at(grid, ac, point, solver.multipliers)
        usage = _usage(branches, dispatch.voltage)
        overlooked = (usage > 1)[~watched].any()
        failed = dispatch.price is None
        if budget.expired or (iterations == _ITERATIONS if failed else not overlooked):
            return dispatch
        watched |= usage > _WATCHED_USAGE
        voltage, output, iterations = dispatch.voltage, dispatch.output, _ITERATIONS


def _usage(branches: Branches, voltage: Complexes) -> Floats:
    """In two rows, the share of its rating and of its angle range that each branch uses."""
    limits = branches.angle & Box.full(len(branches), -np.pi, np.pi)
    offset = np.abs(branches.angles(voltage) - (limits.lower + limits.upper) / 2)
    apparent = np.abs(branches.flows(voltage)).max(axis=0)
    return np.array([apparent / branches.rating, offset / np.maximum(limits.width / 2, 1e-12)])


def violation(grid: Grid, dispatch: Dispatch) -> float:
    """The most by which the dispatch misses an AC equation or a limit."""
    buses, branches, generators, lines = grid.buses, grid.branches, grid.generators, grid.dc_lines
    voltage, output, flow = dispatch.voltage, dispatch.output, dispatch.dc_flow
    from_power, to_power = branches.flows(voltage)
    from_reactive, to_reactive = dispatch.dc_reactive
    mismatch = (
        grid.at_buses(generators.bus, output)
        + grid.at_buses(lines.from_bus, 1j * from_reactive - flow)
        + grid.at_buses(lines.to_bus, 1j * to_reactive + lines.delivered(flow))
        - grid.at_buses(branches.from_bus, from_power)
        - grid.at_buses(branches.to_bus, to_power)
        - buses.load
        - buses.shunt.conj() * np.abs(voltage) ** 2
    )
    misses = [
        np.abs(mismatch),
        buses.voltage.excess(np.abs(voltage)),
        np.maximum(np.abs(from_power), np.abs(to_power)) - branches.rating,
        branches.angle.excess(branches.angles(voltage)),
        generators.active.excess(output.real),
        generators.reactive.excess(output.imag),
        generators.capability.excess(output),
        lines.flow.excess(flow),
        lines.from_reactive.excess(from_reactive),
        lines.to_reactive.excess(to_reactive),
    ]
    return float(np.concatenate(misses).max())


def _starts(grid: Grid, given: Dispatch | None) -> Iterator[tuple[Complexes, Complexes, bool]]:
    """Voltages, generator outputs and whether to impose all limits at once; the best first."""
    buses, output = grid.buses, grid.generators.stored_output
    small = len(buses) <= _FEW_BUSES
    if given is not None:
        yield given.voltage, given.output, small
    yield _idle_voltage(grid), output, small
    yield buses.voltage.clip(np.ones(len(buses))) + 0j, output, True
    if (buses.stored_voltage != 1).any():
        yield buses.stored_voltage, output, True


def _idle_voltage(grid: Grid) -> Complexes:
    """Voltages at which little current flows. Equal ones would overload stiff transformers.

    Their logarithms differ by those of the taps, with a weak pull to the middle of each range.
    """
    limits = grid.buses.voltage
    middle = np.log((limits.lower + limits.upper) / 2)
    logarithm = _fitted(grid, np.log(grid.branches.tap), middle, _PULL)
    return limits.clip(np.exp(logarithm.real)) * np.exp(1j * logarithm.imag)


def _fitted(grid: Grid, across: Complexes | Floats, centre: Floats, pull: float) -> Complexes:
    """The u by bus with the least sum of |y| |u_f - u_t - across|^2 and pull |u - centre|^2."""
    incidence, identity = grid.incidence(), eye_array(len(grid.buses), format="csr")
    weighted = incidence.T * np.abs(grid.branches.admittance)
    matrix = (weighted @ incidence + pull * identity).tocsc().astype(complex)
    return spsolve(matrix, weighted @ across + pull * centre)


def _dispatch_at(grid: Grid, ac: AcProblem, point: Floats, multipliers: Floats | None) -> Dispatch:
    """The point, with each island turned so that its reference has the angle stored in the case."""
    count = len(grid.buses)
    turn = np.exp(1j * np.angle(grid.buses.stored_voltage[grid.references]))[grid.island]
    output = point[ac.active] + 1j * point[ac.reactive]
    price = None
    if multipliers is not None:
        price = multipliers[:count] + 1j * multipliers[count : 2 * count]
    return Dispatch(
        (point[ac.e] + 1j * point[ac.f]) * turn,
        output,
        point[ac.dc_flow],
        point[ac.dc_reactive].reshape(2, -1),
        grid.generators.cost(output) + float(grid.dc_lines.cost(point[ac.dc_flow]).sum()),
        price,
    )
