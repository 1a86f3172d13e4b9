"""Complex numbers that a model writes as a magnitude and an angle, V = m exp(j t)."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, Numbers
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.kernels.functions.waves import Cos, Sin
from pyomo_polycuts.relaxation.phasors.definitions import (
    Definitions,
    Step,
    affine_parts,
    linear_equations,
    written_out,
)
from pyomo_polycuts.relaxation.phasors.form import Angles, PhasorForm, Products


@dataclass(frozen=True, eq=False)
class _Differences:
    """Where ``valid``, an affine form is ``scale`` (t_a - t_b) + ``shift``, with scale > 0.

    The variables a and b are a row of ``ends``, in which ``PAD`` stands for the angle 0.
    """

    valid: Mask
    ends: Ints
    scale: Floats
    shift: Floats


def may_be_polar(problem: Problem) -> bool:
    """A quick test that does not look at the box."""
    return len(_waves(problem)) > 0


def polar_form(problem: Problem) -> PhasorForm | None:
    """m_i m_j cos(t_i - t_j + k) is Re(exp(jk) V_i conj(V_j)), and a sine is a shifted cosine."""
    count, waves = problem.variable_count, problem.links[_waves(problem)]
    definitions = written_out(problem, _steps(problem, waves.arguments))
    arguments = _differences(definitions.forms[waves.arguments], count)
    if not arguments.valid.any():
        return None
    unit = Counter(arguments.scale[arguments.valid].tolist()).most_common(1)[0][0]
    link_of = np.full(count + 1, -1)
    link_of[waves.results] = np.where(arguments.scale == unit, np.arange(len(waves)), -1)
    table, link, magnitudes = _wave_terms(problem, link_of)
    if not len(table):
        return None
    numbers, ends = _numbers(magnitudes, arguments.ends[link])
    ranges = Box.stack([problem.box, Box.full(1, 1, 1)])[numbers[:, 0]]
    crests = np.array([np.pi / 2 * isinstance(function, Sin) for function in waves.functions])
    weight = np.exp(1j * (arguments.shift - crests))[link]
    drift = (definitions.drift[waves.arguments] + ROUNDING * (1 + np.abs(arguments.shift)))[link]
    error = drift * ranges.magnitude[ends].prod(axis=1)
    own, first, label = np.unique(numbers[:, 0], return_index=True, return_inverse=True)
    squares, diagonal = np.column_stack([own, own])[own != PAD], first[own != PAD]
    products = Products(
        monomials.stack([table, squares]),
        np.vstack([ends, np.column_stack([diagonal, diagonal])]),
        np.append(weight, np.ones(len(squares))),
        np.zeros(len(table) + len(squares), complex),
        np.append(error, np.zeros(len(squares))),
    )
    ends = np.unique(ends[(ranges.lower[ends] >= 0).all(axis=1)], axis=0)
    angles, used = _angle_ranges(problem, definitions, numbers[ends, 1], unit)

    def place(values: Numbers, point: Floats) -> Floats:
        point = np.append(point, 0.0)
        point[numbers] = np.column_stack([np.abs(values), np.angle(values) / unit])
        point = definitions.forms(point[:-1])
        point[waves.results] = waves.values(point)
        return point

    anchoring = -Box.stack([problem.box, Box.full(1, 0, 0)]).magnitude[numbers[:, 1]]
    size = Box(ranges.lower.clip(0), ranges.magnitude)
    rest = problem.with_only_rows(~used & ~definitions.rows)
    return PhasorForm(rest, products, Angles(ends, angles), size, label, anchoring, place)


def _waves(problem: Problem) -> Ints:
    """The links that are a sine or a cosine."""
    links = problem.links
    is_wave = np.array([isinstance(function, Cos) for function in links.functions], bool)
    return np.flatnonzero(is_wave & ~links.scaled)


def _steps(problem: Problem, arguments: Ints) -> list[Step]:
    """The equations that lead from the arguments down to angles.

    An angle is in the equations of all its differences, but a difference only in its own. First
    go the variables that were added for arguments, and then the model's own differences.
    """
    equations = linear_equations(problem)
    sizes = np.diff(equations.indptr)
    is_open, steps = (sizes == 2) | (sizes == 3), list[Step]()
    for added in (True, False):
        wanted = np.unique(arguments[problem.added[arguments] == added])
        own = csr_array(equations.multiply(is_open[:, None]))[:, wanted].tocsc()
        own.eliminate_zeros()
        alone = np.diff(own.indptr) == 1
        entry = own.indptr[:-1][alone]
        exact = np.abs(own.data[entry]) == 1
        rows, first = np.unique(own.indices[entry][exact].astype(np.int64), return_index=True)
        if len(rows):
            steps.insert(0, (wanted[alone][exact][first], rows))
        # An equation of two variables may only shift a difference. One of three has the angles.
        is_open[rows] = False
        arguments = np.append(arguments, equations[rows[sizes[rows] == 2]].indices)
    return steps


def _differences(forms: Polynomials, variable_count: int) -> _Differences:
    slopes, shift = affine_parts(forms, variable_count)
    owners, sizes = np.repeat(np.arange(len(forms)), np.diff(slopes.indptr)), np.diff(slopes.indptr)
    ends, scale = np.full((len(forms), 2), PAD), np.zeros(len(forms))
    ends[owners, (slopes.data < 0).astype(int)] = slopes.indices
    scale[owners] = np.abs(slopes.data)
    valid = (sizes == 1) | ((sizes == 2) & (slopes.sum(axis=1) == 0))
    return _Differences(valid, ends, scale * valid, shift)


def _wave_terms(problem: Problem, link_of: Ints) -> tuple[Ints, Ints, Ints]:
    """The monomials of one sine or cosine and up to two bounded magnitudes, with those parts."""
    tables = [problem.objective.table, problem.rows.table, np.zeros((0, 3), np.int64)]
    table = monomials.unique(monomials.stack(tables))[0]
    table = table[(monomials.degrees(table) <= 3) & ((link_of[table] >= 0).sum(axis=1) == 1), :3]
    is_wave = link_of[table] >= 0
    magnitudes = table[~is_wave].reshape(-1, 2)
    bounded = np.append(problem.box.bounded, True)[magnitudes].all(axis=1)
    return table[bounded], link_of[table[is_wave]][bounded], magnitudes[bounded]


def _numbers(magnitudes: Ints, angles: Ints) -> tuple[Ints, Ints]:
    """Rows of a magnitude and its angle, and the two such numbers of each term.

    A term's magnitudes can go with its angles in two ways. The way that more terms allow is taken.
    """
    ways = np.array([np.stack([m, angles], axis=-1) for m in (magnitudes, magnitudes[:, ::-1])])
    _, label, counts = np.unique(
        ways.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True
    )
    label = label.reshape(ways.shape[:3])
    # Between ways of equal support, all terms of two numbers must make the same choice.
    support = counts[label].sum(axis=2) - label.min(axis=2) / len(counts)
    chosen = ways[support.argmax(axis=0), np.arange(len(angles))]
    numbers, ends = np.unique(chosen.reshape(-1, 2), axis=0, return_inverse=True)
    return numbers, ends.reshape(-1, 2)


def _angle_ranges(
    problem: Problem, definitions: Definitions, wanted: Ints, unit: float
) -> tuple[Box, Mask]:
    """What bounds and rows say of unit (t_a - t_b) for each wanted (a, b), and those rows."""
    count, linear = problem.variable_count, np.flatnonzero(problem.rows.degrees == 1)
    bodies = Polynomials.stack([problem.rows[linear], Polynomials.identity(count)])
    drift = abs(affine_parts(bodies, count)[0]) @ definitions.drift
    sides = Box.stack([problem.outer_sides[linear], problem.box]).widened(drift)
    found = _differences(bodies.substitute(definitions.forms), count)
    places: dict[tuple[int, int], list[tuple[int, float]]] = {}
    for k, (a, b) in enumerate(wanted.tolist()):
        places.setdefault((a, b), []).append((k, unit))
        places.setdefault((b, a), []).append((k, -unit))
    ranges, used = Box.full(len(wanted)), np.zeros(len(bodies), bool)
    for row in np.flatnonzero(found.valid & sides.has_end).tolist():
        ends = np.array([sides.lower[row], sides.upper[row]]) - found.shift[row]
        for k, factor in places.get(tuple(found.ends[row].tolist()), ()):
            lower, upper = np.sort(ends * factor / found.scale[row])
            ranges.lower[k], ranges.upper[k] = (
                max(ranges.lower[k], lower),
                min(ranges.upper[k], upper),
            )
            used[row] = True
    return ranges, np.isin(np.arange(len(problem.rows)), linear[used[: len(linear)]])
