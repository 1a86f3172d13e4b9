"""The conic relaxation of a phasor form: its rows over W = V V*, with cones on W."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, sums
from pyomo_polycuts.algebra.cones import Cones, SecondOrderCones, SemidefiniteCones
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.budget import Budget, Share
from pyomo_polycuts.relaxation.conic.hermitian import hermitian_blocks, pair_cones
from pyomo_polycuts.relaxation.conic.program import CAREFUL, SEMIDEFINITE, ConicProgram
from pyomo_polycuts.relaxation.phasors.form import PhasorForm
from pyomo_polycuts.relaxation.phasors.lifting import PhasorLifting
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.sparsity.capped_bags import pairs_within

#: A product's term that is below this share of its row is what rounding left of a cancellation.
_RESIDUE = 1e-11
#: The strength of a link only scales cones, and more than this would do harm.
_STRONGEST = 1e5
#: A range this narrow is an equation with its slack, and would leave the solver no interior.
_NARROW = 1e-6
#: The first solve may take this share of the time left. The rest is for its multipliers.
_FIRST_SHARE = 0.8


class PhasorRelaxation:
    """It has a cone for each two numbers that are multiplied, and a block for each given set."""

    def __init__(self, form: PhasorForm, stacks: Sequence[Ints] = ()) -> None:
        problem, self._form = form.problem, form
        lifting = self.lifting = PhasorLifting(form, pairs_within(stacks))
        ends = np.unique(np.sort(form.products.ends), axis=0)
        #: The pairs that are multiplied, as rows, and how strongly the rows tie each together.
        self.pairs = ends[ends[:, 0] < ends[:, 1]]
        rows, margins = self._problem_rows()
        self.strength = self._strengths(rows.matrix)
        squares, secants = self._squares()
        first, second = self.pairs.T
        near, far = (lifting.products(end, end).real for end in (first, second))
        cones: list[Cones] = [pair_cones(near, far, lifting.products(first, second), self.strength)]
        cones += [squares, *map(self._blocks, stacks)]
        cost, miss = lifting.linearised(problem.objective)
        rows = Rows.stack([rows, secants, self._angle_rows()])
        margins = np.append(margins, np.zeros(len(rows) - len(margins)))
        # The solver gets the rows as they are. Bounds cover all points that miss them by a margin.
        self._outer_sides = rows.sides.widened(margins)
        self.program = self._program(cost.toarray()[0], -float(miss[0]), rows, cones)

    def solve(self, budget: Budget) -> tuple[Bound, Floats]:
        """A safe bound, and the columns of the solver's point."""
        program = self.program
        outer = replace(program, rows=Rows(program.rows.matrix, self._outer_sides))
        solution = program.solve(SEMIDEFINITE, Share(budget, _FIRST_SHARE))
        bound = outer.proven(solution)
        if not outer.is_settled(solution, bound) and not budget.expired:
            cuts = program.block_cuts(solution, program.box)
            again = program.without_blocks(cuts).solve(CAREFUL, budget)
            bound = max(bound, outer.without_blocks(cuts).proven(again))
        return bound, solution.point

    def _problem_rows(self) -> tuple[Rows, Floats]:
        """The rows without what is left of cancelled terms, and their margins."""
        lifting, problem = self.lifting, self._form.problem
        matrix, margins = lifting.linearised(problem.rows)
        rows, sizes = Rows(matrix, problem.sides), np.abs(matrix.data)
        residue = sizes <= _RESIDUE * sums(rows.owners, sizes, len(rows))[rows.owners]
        residue &= ~np.isin(matrix.indices, lifting.own)
        reach = sizes[residue] * lifting.box.magnitude[matrix.indices[residue]]
        margins += problem.slacks + sums(rows.owners[residue], 2 * reach, len(rows))
        matrix.data[residue] = 0.0
        matrix.eliminate_zeros()
        return rows, margins

    def _strengths(self, matrix: csr_array) -> Floats:
        """A product's largest coefficient, or that of a variable which a row makes its copy."""
        sizes = csr_array(abs(matrix).multiply(self.lifting.box.width > 0))
        sizes.eliminate_zeros()
        largest = np.zeros(sizes.shape[1])
        np.maximum.at(largest, sizes.indices, sizes.data)
        copies = sizes[np.diff(sizes.indptr) == 2].indices.reshape(-1, 2)
        np.maximum.at(largest, copies.min(axis=1), largest[copies.max(axis=1)])
        parts = abs(self.lifting.products(*self.pairs.T))
        return (parts @ largest).clip(1.0, _STRONGEST)

    def _squares(self) -> tuple[SecondOrderCones, Rows]:
        """x^2 <= s for each variable x that occurs both alone and squared, and the secant above
        where s is |V|^2.

        The cone is |(s/u - u, 2x)| <= s/u + u, where the unit u is a guess at the size of x.
        """
        lifting, box = self.lifting, self._form.problem.box
        every = np.arange(len(box))[:, None]
        places = np.array(
            [monomials.locate(lifting.table, np.tile(every, power)) for power in (1, 2)]
        )
        both = np.flatnonzero((places >= 0).all(axis=0))
        (x, s), ranges = (lifting.images[row[both]] for row in places), box[both]
        unit = ranges.magnitude.clip(0.1, 10)
        scaled = sparse.diags_array(1 / unit) @ s
        cones = SecondOrderCones.of([scaled, scaled, 2 * x], [unit, -unit, 0.0])
        x, s, ranges = x[ranges.bounded], s[ranges.bounded], ranges[ranges.bounded]
        secant = sparse.diags_array(ranges.lower + ranges.upper) @ x - s
        side = ranges.lower * ranges.upper - ROUNDING * ranges.magnitude**2
        return cones, Rows.at_least(secant, side)[~np.isin(s.indices[s.indptr[:-1]], lifting.own)]

    def _angle_rows(self) -> Rows:
        """sin(t - lower) >= 0 and sin(upper - t) >= 0 for the angle t of W, multiplied by |W|."""
        angles, size = self._form.angles, self._form.size.upper
        convex = angles.ranges.width <= np.pi
        ends, ranges = angles.ends[convex], angles.ranges[convex]
        turns = np.concatenate([np.exp(-1j * ranges.lower), -np.exp(-1j * ranges.upper)])
        matrix = sparse.diags_array(turns) @ self.lifting.products(*np.tile(ends.T, 2))
        rounding = ROUNDING * (1 + ranges.magnitude) * size[ends].prod(axis=1)
        return Rows.at_least(matrix.imag.copy(), -np.tile(rounding, 2))

    def _blocks(self, stack: Ints) -> SemidefiniteCones:
        (count, order), numbers = stack.shape, len(self._form.size)
        one, other = np.repeat(stack, order, axis=1).ravel(), np.tile(stack, order).ravel()
        links = csr_array((self.strength, self.pairs.T), shape=(numbers, numbers))
        strength = (links + links.T)[one, other].reshape(count, order, order)
        return hermitian_blocks(self.lifting.products(one, other), strength)

    def _program(
        self, cost: Floats, constant: float, rows: Rows, cones: list[Cones]
    ) -> ConicProgram:
        """Columns that nothing uses are fixed, and the solver is spared the limits of products."""
        box = self.lifting.box
        used = cost != 0
        for part in (rows, *cones):
            used[part.matrix.indices] = True
        some = box.clip(np.zeros(len(box)))
        box = box.where(used, Box(some, some))
        implied = (np.arange(len(box)) < self.lifting.first_loose) & (box.lower < 0)
        implied |= (box.width > 0) & (box.width < _NARROW)
        return ConicProgram(cost, constant, rows, cones, box, implied)
