"""Complex numbers that a model writes as pairs of variables, V = e + jf."""

from dataclasses import replace

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Numbers
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.relaxation.phasors.definitions import (
    Definitions,
    Step,
    affine_parts,
    linear_equations,
    written_out,
)
from pyomo_polycuts.relaxation.phasors.form import NO_ANGLES, PhasorForm, Products
from pyomo_polycuts.relaxation.phasors.moduli import with_moduli_split
from pyomo_polycuts.relaxation.phasors.pairing import complex_parts, multiplied, oriented, roles

#: Definitions are followed this deep: from voltages to the currents of branches, of buses and on.
_MOST_STEPS = 4


def may_be_rectangular(problem: Problem) -> bool:
    """A quick test that does not look at the box."""
    return bool((complex_parts(problem)[:, 1] != PAD).any())


def rectangular_form(problem: Problem) -> PhasorForm | None:
    """None unless some row has the imaginary part of a product, and all numbers are bounded."""
    parts, count = complex_parts(problem), problem.variable_count
    if not problem.box.bounded[parts[parts != PAD]].all():
        return None
    definitions = written_out(problem, _steps(problem, parts))
    problem = problem.with_only_rows(~definitions.rows)
    parts = oriented(parts, _substituted(problem, definitions).rows, count)
    problem = with_moduli_split(problem, affine_parts(definitions.forms, count)[0], parts)
    problem, numbers = _with_unit(_substituted(problem, definitions), parts)
    products = _products(problem, numbers)
    if not products.weight[products.ends[:, 0] != products.ends[:, 1]].imag.any():
        return None
    padded = Box.stack([problem.box, Box.full(1, 0, 0)])
    real, imaginary, is_unit = padded[numbers[:, 0]], padded[numbers[:, 1]], numbers[:, 0] == PAD
    most = np.hypot(real.magnitude, imaginary.magnitude) * (1 + ROUNDING)

    def place(values: Numbers, point: Floats) -> Floats:
        point = np.append(point[:count], 0.0)
        point[numbers] = np.column_stack([values.real, values.imag])
        return definitions.forms(point[:-1])

    size = Box(1.0 * is_unit, np.where(is_unit, 1.0, most))
    anchoring = is_unit - imaginary.magnitude
    return PhasorForm(problem, products, NO_ANGLES, size, np.arange(len(size)), anchoring, place)


def _steps(problem: Problem, parts: Ints) -> list[Step]:
    """The definitions that lead from the numbers to the other factors of products."""
    pattern, steps = abs(linear_equations(problem)).sign(), list[Step]()
    known = roles(parts, problem.variable_count)[0][:-1] >= 0
    for _ in range(_MOST_STEPS):
        unknown = (~known).astype(float)
        rows = np.flatnonzero(pattern @ unknown == 1)
        variables = (pattern[rows] @ (unknown * np.arange(len(known)))).astype(np.int64)
        variables, first = np.unique(variables, return_index=True)
        steps.append((variables, rows[first]))
        known[variables] = True
    needed, kept = multiplied(problem), list[Step]()
    for variables, rows in reversed(steps):
        if (wanted := needed[variables]).any():
            kept.insert(0, (variables[wanted], rows[wanted]))
            needed[pattern[rows[wanted]].indices] = True
    return kept


def _substituted(problem: Problem, definitions: Definitions) -> Problem:
    """The problem with the forms substituted, and its slack widened by their drift.

    Polynomials of degree above 2 stay, and so do those with an unbounded factor in a product, which
    could magnify the drift without limit.
    """
    if not definitions.rows.any():
        return problem
    count, bodies = problem.variable_count, Polynomials.stack([problem.objective, problem.rows])
    forms = Polynomials.stack(
        [definitions.forms, Polynomials.identity(count)[len(definitions.drift) :]]
    )
    drift = np.append(definitions.drift, np.zeros(count - len(definitions.drift)))
    unbounded = np.append(~problem.box.bounded, False)[bodies.table].any(axis=1)
    unbounded &= monomials.degrees(bodies.table) > 1
    low = (bodies.degrees <= 2) & (abs(bodies.coefficients) @ unbounded == 0)
    chosen, size = bodies.scaled(1.0 * low), abs(forms)(problem.box.finite_magnitude)
    room = abs(chosen)(size + drift) * (1 + ROUNDING * chosen.term_counts) - abs(chosen)(size)
    bodies = chosen.substitute(forms) + bodies.scaled(1.0 * ~low)
    objective = bodies[:1] + Polynomials.constant(-room[:1])
    return replace(problem, objective=objective, rows=bodies[1:], slack=problem.slacks + room[1:])


def _with_unit(problem: Problem, parts: Ints) -> tuple[Problem, Ints]:
    """If parts also occur alone, 1 becomes a number too, and rows state the ranges of those parts.

    A part is then a product with that number, which is written as (PAD, PAD).
    """
    table = monomials.stack([problem.objective.table, problem.rows.table])
    alone = np.intersect1d(table[monomials.degrees(table) == 1, 0], parts)
    if not len(alone):
        return problem, parts
    alone = np.union1d(alone, parts[parts[:, 1] == PAD, 0])
    bounded = problem.with_rows(Polynomials.from_table(alone[:, None]), problem.box[alone])
    return bounded, np.vstack([parts, [PAD, PAD]])


def _products(problem: Problem, numbers: Ints) -> Products:
    """A part is Re(a V) with a = 1 or -j, and Re(x) Re(y) = (Re(x conj(y)) + Re(x y)) / 2.

    If either number is real, the two halves are the same.
    """
    number, side = roles(numbers, problem.variable_count)
    number[PAD] = len(numbers) - 1 if numbers[-1, 0] == PAD else -1
    table = monomials.unique(monomials.stack([problem.objective.table, problem.rows.table]))[0]
    factors, degrees = table[:, :2], monomials.degrees(table)
    factors = factors[(degrees >= 1) & (degrees <= 2) & (number[factors] >= 0).all(axis=1)]
    ends, (a, b) = number[factors], np.where(side[factors], -1j, 1).T
    real = (numbers[ends, 1] == PAD).any(axis=1)
    weight, twist = a * b.conj() * np.where(real, 1.0, 0.5), a * b * np.where(real, 0.0, 0.5)
    return Products(factors, ends, weight, twist, np.zeros(len(ends)))
