"""Building the digitized form of a model as a Pyomo block."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Binary, Block, Objective
from pyomo.core.base.block import BlockData
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import stack
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.expressions.choices import for_digits
from pyomo_polycuts.plugins import writing
from pyomo_polycuts.plugins.extraction import Extraction
from pyomo_polycuts.plugins.extraction.atoms import AtomExtraction, extract_atoms
from pyomo_polycuts.plugins.small_coefficients import without_small_coefficients
from pyomo_polycuts.plugins.transformations.base import is_linear
from pyomo_polycuts.plugins.transformations.grid_options import GridReport
from pyomo_polycuts.plugins.transformations.lookup import variables_among
from pyomo_polycuts.plugins.transformations.split_rows import SplitRows
from pyomo_polycuts.plugins.transformations.tabulation import Tabulated, tabulated
from pyomo_polycuts.reformulation.accuracy import Accuracy, Guarantee
from pyomo_polycuts.reformulation.originals import originals_of
from pyomo_polycuts.reformulation.ranges import with_finite_ranges
from pyomo_polycuts.reformulation.selectors import with_selectors
from pyomo_polycuts.relaxation.milp.digitization import (
    MAX_MILP_DIGITS,
    DigitizedMilp,
    digitized_milp,
    digitized_problem,
)


def build_digits(model: BlockData, config: ConfigDict) -> tuple[Block, list[Any]]:
    """The block and the components that it replaces. Rows that need no change stay as they are."""
    read = extract_atoms(model, partial(for_digits, exact=not config.linearize))
    extraction = read.extraction
    tables = tabulated(read) if config.linearize else Tabulated(extraction.problem, ())
    chosen = _chosen(model, extraction, tables.problem, config)
    problem = with_finite_ranges(tables.problem, chosen | tables.problem.nonlinear)
    chosen &= problem.box.width > 0
    if config.scheme != "relaxation":
        _refuse_functions_of_digits(read, chosen)
    split = SplitRows(model, extraction)
    guarantee = _guarantee(problem, chosen, split, config)
    relaxed = replace(problem, sides=guarantee.sides)
    changed, new_objective = _changed(problem, chosen, extraction, config)
    if tables.lookups:
        relaxed = with_selectors(relaxed, tables.lookups)
        chosen = np.append(chosen, np.zeros(relaxed.variable_count - len(chosen), bool))
    arguments = (relaxed, chosen, guarantee.digit_count, config.scheme)
    block = Block(concrete=True)
    with PauseGC():
        if config.linearize:
            cost = _write_milp(
                block, _unmoved(digitized_milp(*arguments), read.origin), extraction, changed
            )
        else:
            cost = _write_polynomials(
                block, digitized_problem(*arguments), read.factors, len(read.atoms), changed
            )
    replaced = [extraction.constraints[row] for row in np.flatnonzero(changed)]
    if extraction.objective is not None and new_objective:
        total = extraction.sign * (cost - guarantee.shift)
        block.objective = Objective(expr=total, sense=extraction.objective.sense)
        replaced.append(extraction.objective)
    tolerances = split.by_name(guarantee.tolerances)
    block.report = GridReport(
        guarantee.digit_count, len(block.column), None, tolerances, guarantee.objective_tolerance
    )
    return block, replaced + extraction.move_sets_to(block)


def _chosen(model: BlockData, extraction: Extraction, problem: Problem, config: ConfigDict) -> Mask:
    """Marks the variables that get digits. Those that stand for functions never do."""
    continuous = ~problem.integer & (problem.box.width > 0)
    own = np.arange(problem.variable_count) < len(extraction.variables)
    if config.variables is not None:
        given = set(map(id, variables_among(config.variables, model)))
        own[: len(extraction.variables)] = [id(v) in given for v in extraction.variables]
        return own & continuous
    if config.scheme != "relaxation":
        return own & continuous & (problem.nonlinear | problem.box.bounded)
    return (
        own
        & continuous
        & (_multiplied(problem, continuous) if config.linearize else problem.nonlinear)
    )


def _refuse_functions_of_digits(read: AtomExtraction, chosen: Mask) -> None:
    for atom in read.atoms:
        if moved := [read.extraction.problem.names[j] for j in atom.scope if chosen[j]]:
            raise PolycutsError(
                f"No tolerance can be promised for {atom.description} with {listed(moved)} on a "
                "grid. Leave these out of the option 'variables', or use scheme='relaxation'."
            )


def _unmoved(milp: DigitizedMilp, origin: Floats) -> DigitizedMilp:
    """The MILP whose first columns are the model's variables, not those less their origins."""
    if not origin.any():
        return milp
    shift = np.append(origin, np.zeros(len(milp.box) - len(origin)))
    sides, moves = milp.rows.sides, milp.rows.matrix @ shift
    return replace(
        milp,
        constant=milp.constant - float(milp.cost @ shift),
        rows=Rows(milp.rows.matrix, Box(sides.lower + moves, sides.upper + moves)),
        box=Box(milp.box.lower + shift, milp.box.upper + shift),
    )


def _multiplied(problem: Problem, marked: Mask) -> Mask:
    """The marked variables that are in a monomial with two marked factors."""
    table = stack([problem.objective.table, problem.rows.table])
    found = np.zeros(len(marked) + 1, bool)
    found[table[np.append(marked, False)[table].sum(axis=1) > 1]] = True
    return found[:-1] & marked


def _changed(
    problem: Problem, chosen: Mask, extraction: Extraction, config: ConfigDict
) -> tuple[Mask, bool]:
    """Marks the rows that must be written anew, and tells whether the objective must."""
    moved = problem.rows.supports(len(chosen)) @ chosen > 0
    if not config.linearize:
        in_objective = (problem.objective.supports(len(chosen)) @ chosen).any()
        return moved, bool(in_objective or problem.objective.degrees[0] > 1)
    changed = (problem.rows.degrees > 1) | (moved & (config.scheme != "relaxation"))
    for row in np.flatnonzero(~changed).tolist():
        changed[row] = not is_linear(extraction.constraints[row])
    return changed, extraction.objective is not None and not is_linear(extraction.objective)


def _guarantee(problem: Problem, chosen: Mask, split: SplitRows, config: ConfigDict) -> Guarantee:
    def names(marks: Mask) -> str:
        return listed(problem.names[j] for j in np.flatnonzero(marks))

    if chosen.any() and config.epsilon is None and config.digits is None:
        raise PolycutsError(f"Give the option epsilon or digits, to digitize {names(chosen)}.")
    left = _multiplied(problem, ~problem.integer & (problem.box.width > 0) & ~chosen)
    if config.epsilon is not None and config.linearize and left.any():
        raise PolycutsError(
            f"No digits can promise epsilon while products of {names(left)} have none. "
            "Add these to the option 'variables', or give digits in place of epsilon."
        )
    originals = originals_of(problem, split.pieces)
    accuracy = Accuracy(problem, chosen, config.scheme, config.linearize, originals)
    guarantee = accuracy.settle(config.epsilon, config.digits)
    if guarantee.digit_count > MAX_MILP_DIGITS:
        raise PolycutsError(
            f"{guarantee.digit_count} digits would be lost in a solver's tolerances. Use at most "
            f"{MAX_MILP_DIGITS}, or a larger epsilon."
        )
    return guarantee


def _write_milp(block: Block, milp: DigitizedMilp, extraction: Extraction, changed: Mask) -> Any:
    """Add the columns and rows, and return the expression to minimise."""
    columns = _columns(block, extraction.variables, milp.box, milp.integer)
    rows = without_small_coefficients(milp.rows, milp.box)
    unused = abs(rows.matrix).sum(axis=0) == 0
    rows = rows[_written(rows.sides, changed)]
    block.rows = writing.constraints(writing.linear_expressions(rows.matrix, columns), rows.sides)
    # The rows take n**2 for n if an integer n lies in [0, 1], so a derived bound must be enforced.
    own = extraction.problem
    derived = np.zeros(len(columns), bool)
    derived[np.flatnonzero(own.integer & own.nonlinear & ~own.box.bounded)] = True
    _restate_bounds(block, columns, milp.box, derived | unused)
    if not milp.cost.any():
        return milp.constant
    return next(writing.linear_expressions(csr_array(milp.cost[None, :]), columns)) + milp.constant


def _write_polynomials(
    block: Block, problem: Problem, factors: list[Any], atom_count: int, changed: Mask
) -> Any:
    """Add the columns and rows, and return the expression to minimise."""
    columns = _columns(block, factors, problem.box, problem.integer)
    written = _written(problem.sides, changed)
    block.rows = writing.polynomial_constraints(
        problem.rows[written], problem.sides[written], columns
    )
    unused = problem.rows.supports(len(columns)).sum(axis=0) == 0
    unused[len(factors) - atom_count : len(factors)] = False
    _restate_bounds(block, columns, problem.box, unused)
    return next(writing.polynomial_expressions(problem.objective, columns))


def _written(sides: Box, changed: Mask) -> Mask:
    """Marks the changed rows and the new ones after them."""
    return np.append(changed, np.ones(len(sides) - len(changed), bool)) & sides.has_end


def _restate_bounds(block: Block, columns: list[Any], box: Box, marked: Mask) -> None:
    """Write the marked bounds as rows. Solvers give no value to a variable that is in none."""
    marked = marked & box.has_end
    block.ranges = writing.constraints((columns[j] for j in np.flatnonzero(marked)), box[marked])


def _columns(block: Block, first: Sequence[Any], box: Box, integer: Mask) -> list[Any]:
    own = len(first)
    block.column = writing.variables_in(box[own:])
    for index in np.flatnonzero(integer[own:]).tolist():
        block.column[index].domain = Binary
    return [*first, *block.column.values()]
