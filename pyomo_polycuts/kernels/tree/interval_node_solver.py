"""Nodes bounded by interval derivatives of the model's expressions, in a few of its variables."""

import numpy as np
from cython import (
    bint,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    longlong,
    nogil,
    schar,
    void,
)

from pyomo_polycuts.kernels.arithmetic import (
    INFINITY,
    ROUNDING,
    clip,
    finite_size,
    ordered,
    rounded_down,
    rounded_up,
    unit_scale,
)
from pyomo_polycuts.kernels.domain import Domain, free_domain
from pyomo_polycuts.kernels.enclosures.enclosure import Enclosure
from pyomo_polycuts.kernels.enclosures.linear_form import LinearForm
from pyomo_polycuts.kernels.libm import fabs, floor, isfinite, isinf, sqrt
from pyomo_polycuts.kernels.lp.basis import OPTIMAL
from pyomo_polycuts.kernels.lp.obbt import Obbt
from pyomo_polycuts.kernels.lp.solver import OPERATIONS_PER_WORK, LpSolver
from pyomo_polycuts.kernels.tree.node import Node
from pyomo_polycuts.kernels.tree.node_solver import NodeSolver
from pyomo_polycuts.kernels.written.tape import TapeRunner

#: A node is bounded again while some range falls to this share, at most the second number of times.
NEWTON_SHRINKAGE = declare(double, 0.4)
NEWTON_STEPS = declare(longlong, 4)
#: A variable's share of its root's range counts this much beside its share in the forms' errors.
WIDTH_WEIGHT = declare(double, 0.3)


@final
@cclass
class IntervalNodeSolver(NodeSolver):
    """Minimise the tape's slot ``objective``, with ``signs[i]`` times slot ``slots[i]`` at most
    ``limits[i]``. Row i of the LP is the linear form of that inequality, on the unit box.

    The LP's multipliers give a Lagrangian, whose own form bounds the node. With equations, OBBT on
    the LP is a step of interval Newton with the best preconditioner.
    """

    enclosure: Enclosure
    form: LinearForm
    tape: TapeRunner
    objective: longlong
    slots: longlong[::1]
    signs: double[::1]
    limits: double[::1]
    #: The factor of each row in the LP, which is zero if the row holds on the whole node.
    scales: double[::1]
    lp: LpSolver
    #: None without equations.
    obbt: Obbt | None
    root: Domain
    integer: schar[::1]
    #: The part of the unit box that is left, a face of the node, and the tape's slots at a point.
    unit: Domain
    face: Domain
    values: Domain
    operations: double

    def __init__(
        self, tape: TapeRunner, rows: tuple, lp: LpSolver, root: Domain, integer: np.ndarray
    ) -> None:
        NodeSolver.__init__(self, root.size)
        self.tape, self.lp, self.root, self.integer = tape, lp, root, integer.astype(np.int8)
        self.objective, self.slots, self.signs, self.limits, has_equations = rows
        self.obbt = Obbt(lp) if has_equations else None
        self.enclosure = Enclosure(tape, True)
        self.form, self.scales = LinearForm(self.enclosure), np.zeros(len(self.slots))
        self.unit, self.face, self.values = (
            lp.model.box,
            free_domain(root.size),
            free_domain(tape.size),
        )
        self.operations = 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def work(self) -> double:
        return self.lp.work + self.operations / OPERATIONS_PER_WORK

    @cfunc
    @nogil
    @exceptval(-1)
    def evaluate(self, node: Node, cutoff: double) -> bint:
        self.bound, self.has_better_point = -INFINITY, False
        for _ in range(NEWTON_STEPS):
            self.bound_once(node.domain, cutoff)
            if self.bound >= cutoff:
                # Narrowing may have removed points that cost little more than the cutoff.
                self.bound = cutoff
                return False
            if self.narrow(node.domain) > NEWTON_SHRINKAGE:
                break
        self.choose_variable(node.domain)
        self.try_centre(node.domain, cutoff)
        self.bound_on_face(node.domain)
        self.bound = min(self.bound, cutoff)
        return self.bound < cutoff

    @cfunc
    @nogil
    @exceptval(check=False)
    def enclose(self, domain: Domain) -> bint:
        self.operations += self.enclosure.operations
        return self.enclosure.fill(domain)

    @cfunc
    @nogil
    @exceptval(check=False)
    def fit(self, seeks_minimum: bint) -> void:
        self.operations += 30 * self.form.count * self.form.count * (4 if seeks_minimum else 1)
        self.form.fit(seeks_minimum)

    @cfunc
    @nogil
    @exceptval(-1)
    def bound_once(self, domain: Domain, cutoff: double) -> bint:
        """Raise ``bound``, and set ``unit`` and the scores."""
        for j in range(domain.size):
            self.unit.lower[j], self.unit.upper[j], self.scores[j] = -1.0, 1.0, 0.0
        self.row_count = self.write_rows() if self.enclose(domain) else -1
        if self.row_count < 0:
            self.bound, self.row_count = INFINITY, 0
            return False
        self.bound = max(self.bound, self.enclosure.box.entry(self.objective, 0)[0])
        if self.bound < cutoff:
            self.form.start(self.objective, 1.0)
            self.use_form(0.0, cutoff)
            self.add_scores(1.0)
        if self.bound < cutoff and self.row_count and isfinite(self.form.offset):
            self.use_lp(cutoff)
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_rows(self) -> longlong:
        """Returns the number of inequalities that may be violated, or -1 if one always is."""
        count: longlong = 0
        for i in range(self.slots.shape[0]):
            low, high = self.enclosure.box.entry(self.slots[i], 0)
            low, high = ordered(self.signs[i] * low, self.signs[i] * high)
            self.scales[i], self.lp.model.rows.lower[i] = 0.0, -INFINITY
            if high <= self.limits[i]:
                continue
            self.form.start(self.slots[i], self.signs[i])
            self.fit(False)
            if max(low, self.form.least()) > self.limits[i]:
                return -1
            self.add_scores(0.5)
            largest: double = 0.0
            for j in range(self.form.count):
                largest = max(largest, fabs(self.form.slopes[j]))
            self.scales[i], count = unit_scale(largest), count + 1
            for j in range(self.form.count):
                entry = self.lp.model.rows.starts[i] + j
                self.lp.model.rows.values[entry] = -self.form.slopes[j] * self.scales[i]
            room = rounded_up(self.limits[i] - self.form.offset, ROUNDING)
            self.lp.model.rows.lower[i] = -room * self.scales[i]
            self.narrow_unit(room)
        return count

    @cfunc
    @nogil
    @exceptval(check=False)
    def use_form(self, constant: double, cutoff: double) -> void:
        """At feasible points, the objective is at least the form's sum plus the constant."""
        self.fit(True)
        self.bound = max(self.bound, rounded_down(self.form.least() + constant, ROUNDING))
        room = cutoff - constant - self.form.offset
        self.narrow_unit(room + ROUNDING * (fabs(cutoff) + fabs(constant) + fabs(self.form.offset)))

    @cfunc
    @nogil
    @exceptval(-1)
    def use_lp(self, cutoff: double) -> bint:
        offset = self.form.offset
        room = rounded_up(cutoff - offset, ROUNDING)
        for j in range(self.form.count):
            self.lp.model.cost[j] = self.form.slopes[j]
        self.lp.model.is_factorised = False
        self.lp.solve(room, INFINITY, False)
        self.bound = max(self.bound, rounded_down(offset + self.lp.proof.value, ROUNDING))
        if self.lp.status != OPTIMAL or self.bound >= cutoff:
            return False
        constant, mass = 0.0, 0.0
        for i in range(self.slots.shape[0]):
            weight = self.lp.multipliers[i] * self.scales[i]
            if weight > 0:
                self.form.add(self.slots[i], weight * self.signs[i])
                constant, mass = (
                    constant - weight * self.limits[i],
                    mass + fabs(weight * self.limits[i]),
                )
        self.use_form(constant - ROUNDING * mass, cutoff)
        self.add_scores(2.0)
        if self.obbt is not None and self.bound < cutoff:
            for j in range(self.form.count):
                self.obbt.priorities[0, j] = self.obbt.priorities[1, j] = 1.0
            self.obbt.skip_reached_ends()
            if not self.obbt.tighten(room, INFINITY):
                self.bound = cutoff
        return True

    @cfunc
    @nogil
    @exceptval(check=False)
    def narrow_unit(self, room: double) -> void:
        """Keep the part of the unit box where the form's slopes add up to at most ``room``."""
        total: double = 0.0
        for j in range(self.form.count):
            total += fabs(self.form.slopes[j])
        for j in range(self.form.count):
            size = fabs(self.form.slopes[j])
            if size > 0:
                end = (room + total - size + ROUNDING * (total + fabs(room))) / size
                if self.form.slopes[j] > 0 and end < self.unit.upper[j]:
                    self.unit.upper[j] = max(end, self.unit.lower[j])
                elif self.form.slopes[j] < 0 and -end > self.unit.lower[j]:
                    self.unit.lower[j] = min(-end, self.unit.upper[j])

    @cfunc
    @nogil
    @exceptval(check=False)
    def narrow(self, domain: Domain) -> double:
        """Narrow the domain to ``unit``. Returns the least share of a range that is left."""
        least: double = 1.0
        for j in range(domain.size):
            centre, radius = self.enclosure.point[j], self.form.radii[j]
            if 0 < domain.width(j) < INFINITY and self.unit.width(j) < 2:
                margin = ROUNDING * (fabs(centre) + radius)
                low = max(domain.lower[j], centre + radius * self.unit.lower[j] - margin)
                high = min(domain.upper[j], centre + radius * self.unit.upper[j] + margin)
                least = min(least, (high - low) / domain.width(j))
                domain.lower[j], domain.upper[j] = min(low, high), max(low, high)
        return least

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_scores(self, weight: double) -> void:
        total: double = 0.0
        for j in range(self.form.count):
            total += self.form.errors[j]
        for j in range(self.form.count if 0 < total < INFINITY else 0):
            self.scores[j] += weight * self.form.errors[j] / total

    @cfunc
    @nogil
    @exceptval(check=False)
    def choose_variable(self, domain: Domain) -> void:
        """Leave a score for one variable. The error of a frozen call shows in no Hessian."""
        total, widest = 1e-300, 1e-300
        for j in range(domain.size):
            total, widest = total + self.scores[j], max(widest, self.share_left(domain, j))
        weight = (10.0 if self.enclosure.has_frozen else 1.0) * WIDTH_WEIGHT / widest
        best: longlong = 0
        for j in range(domain.size):
            self.scores[j] = self.scores[j] / total + weight * self.share_left(domain, j)
            best = j if self.scores[j] > self.scores[best] else best
        for j in range(domain.size):
            self.scores[j] = 1.0 if j == best else 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def share_left(self, domain: Domain, j: longlong) -> double:
        """An unbounded range counts less the farther out it starts."""
        size = 1 + finite_size(domain.lower[j], domain.upper[j])
        if isinf(domain.width(j)):
            return 4 / sqrt(size)
        whole = self.root.width(j) if isfinite(self.root.width(j)) else size
        return domain.width(j) / whole if whole > 0 else 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def try_centre(self, domain: Domain, cutoff: double) -> void:
        """Make the centre the solver's point, and see if it is feasible and below the cutoff."""
        for j in range(domain.size):
            middle = (domain.lower[j] + domain.upper[j]) / 2
            middle = middle if isfinite(middle) else clip(0.0, domain.lower[j], domain.upper[j])
            self.point[j] = floor(middle + 0.5) if self.integer[j] else middle
            self.values.lower[j] = self.values.upper[j] = self.point[j]
        if self.enclosure.centre.entry(self.objective, 0)[0] >= cutoff:
            return
        for k in range(2):
            self.values.lower[domain.size + k] = self.values.upper[domain.size + k] = k
        self.operations += 20 * self.tape.size
        is_better: bint = self.tape.fill(self.values, True)
        for i in range(self.slots.shape[0]):
            is_better = (
                is_better and self.signs[i] * self.values.lower[self.slots[i]] <= self.limits[i]
            )
        self.has_better_point = is_better and self.values.lower[self.objective] < cutoff

    @cfunc
    @nogil
    @exceptval(check=False)
    def bound_on_face(self, domain: Domain) -> void:
        """The monotonicity test: if the objective rises with a variable, its lower end will do."""
        if self.enclosure.has_frozen or self.row_count:
            return
        has_face: bint = False
        self.face.assign(domain)
        for j in range(domain.size):
            low, high = self.enclosure.box.entry(self.objective, 1 + j)
            end = domain.lower[j] if low > 0 else domain.upper[j]
            if (low > 0 or high < 0) and isfinite(end) and domain.width(j) > 0:
                self.face.lower[j] = self.face.upper[j] = end
                has_face = True
        if has_face and self.enclose(self.face):
            self.form.start(self.objective, 1.0)
            self.fit(True)
            least = max(self.form.least(), self.enclosure.box.entry(self.objective, 0)[0])
            self.bound = max(self.bound, least)
