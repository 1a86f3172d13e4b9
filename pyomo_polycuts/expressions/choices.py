"""The choices on the way to a polynomial problem: origins, and nodes that stay variables.

Expanded about zero, (x - 20000.3)**4 has terms of 1e17 that cancel to less than their rounding
errors. In t = x - 20000.3 it is t**4. Where no origin helps, the sum gets a variable of its own.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Mask, sums
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.sums import MAX_DEGREE
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.kernels.functions.waves import Cos

#: An interval is far from zero at this many times its width.
_FAR = 30
#: Terms of this size have allowances for rounding near the default absolute gap.
_LOSSY = 1e7
#: Terms of this size have rounding errors past the feasibility tolerance.
_RUINOUS = 1e10
#: A moved variable doubles the terms of each product that it is in, so a product has few of them.
_MOST_MOVED_FACTORS = 8
#: Where the whole expansion has too high a degree, a node of this degree keeps a variable.
_STEP_DEGREE = 4


@dataclass(frozen=True)
class Choices:
    """The problem's variables are the model's less ``origin``, and then the ``kept`` nodes."""

    origin: Floats
    kept: Mask


def about_zero(model: WrittenModel) -> Choices:
    """Expand everything, in the model's own variables."""
    return Choices(np.zeros(len(model.box)), np.zeros(len(model.graph.nodes), bool))


def well_conditioned(model: WrittenModel) -> Choices:
    """Expand only what loses neither digits nor its sign."""
    origin = origins(model)
    if not len(model.graph.nodes):
        return Choices(origin, np.zeros(0, bool))
    kept = _lossy_nodes(model, origin) | _squares_of_free_sums(model)
    kept |= _steps_of_high_degree(model.graph)
    return Choices(origin, kept[len(origin) :])


def as_written(model: WrittenModel, own: int) -> Choices:
    """For an equivalent model: keep the origins, and the sums that would lose digits.

    Here and below, only the first ``own`` variables may get another origin.
    """
    origin = np.zeros(len(model.box))
    return Choices(origin, _lossy_nodes(model, origin)[len(origin) :])


def for_tables(model: WrittenModel, own: int) -> Choices:
    """Move the origins, and keep the sums of integers that still lose their digits.

    Continuous variables get a tolerance in proportion to their terms, which covers the rounding.
    """
    origin = origins(model) * (np.arange(len(model.box)) < own)
    kept = _lossy_nodes(model, origin, _RUINOUS) & ~model.graph.depending_on(~model.integer)
    return Choices(origin, kept[len(origin) :])


def for_digits(model: WrittenModel, own: int, exact: bool) -> Choices:
    """As ``for_tables``, for digits, which count from the lower bounds.

    If the result is to be ``exact``, no tolerance covers the sums of continuous variables.
    """
    choices = for_tables(model, own)
    corner = np.where(np.isfinite(model.box.lower), model.box.lower, choices.origin)
    kept = _lossy_nodes(model, corner, _RUINOUS) | _lossy_nodes(model, choices.origin, _RUINOUS)
    kept &= exact | ~model.graph.depending_on(~model.integer)
    return Choices(choices.origin, kept[len(corner) :])


def origins(model: WrittenModel) -> Floats:
    """Where a variable's sums vanish if they lose digits, or its lower bound if that is far out."""
    graph, box, count = model.graph, model.box, len(model.box)
    nearest = box.clip(np.zeros(count))
    far = (np.abs(nearest) > _FAR * box.width) & (box.width > 0)
    origin = np.where(far, nearest, 0.0)
    if len(graph.nodes):
        variables, roots = _roots(graph, _lossy_nodes(model, np.zeros(count))[count:])
        origin[variables] = box[variables].clip(roots)
    origin = np.where(model.integer, np.round(origin), origin)
    table = monomials.stack([graph.nodes.table, graph.outputs.table])
    moved = np.append(origin != 0, np.zeros(len(graph.nodes) + 1, bool))
    moved[table[moved[table].sum(axis=1) > _MOST_MOVED_FACTORS]] = False
    # The size of a wave stays whole, so that the two can be seen to form a complex number.
    waves = model.links.results[[isinstance(f, Cos) for f in model.links.functions]]
    moved[table[np.isin(table, waves).any(axis=1)]] = False
    return origin * (moved[:count] & ~model.links.variables(count))


def _roots(graph: Graph, marked: Mask) -> tuple[np.ndarray, Floats]:
    """The variables x of the marked nodes a x + c, each once, and -c / a of the first."""
    owners, table, values = graph.nodes.terms()
    degrees, count = monomials.degrees(table), len(graph.nodes)
    single = marked & (np.bincount(owners, degrees, count) == 1)
    terms = np.flatnonzero(single[owners] & (degrees == 1) & (table[:, 0] < graph.variable_count))
    terms = terms[np.unique(table[terms, 0], return_index=True)[1]]
    constants = sums(owners, values * (degrees == 0), count)
    return table[terms, 0], -constants[owners[terms]] / values[terms]


def _lossy_nodes(model: WrittenModel, origin: Floats, size: float = _LOSSY) -> Mask:
    """Marks the symbols of nodes in products that are large at the origin, but can be small."""
    graph, count = model.graph, len(origin)
    at_origin, ranges = np.abs(graph.symbols(origin)), model.ranges
    cancels = at_origin > _FAR * np.maximum(np.abs(ranges.clip(np.zeros(len(ranges)))), 1e-300)
    cancels[:count] = False
    # A sum of binary variables is exact at every point, however large its constant.
    binary = model.integer & (model.box.width <= 1) & (origin == 0)
    cancels &= graph.depending_on(~binary)
    _, table, values = Polynomials.stack([graph.nodes, graph.outputs]).terms()
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(values) * monomials.evaluate(table, np.where(cancels, at_origin, 1.0))
    marks = np.zeros(len(cancels) + 1, bool)
    marks[table[(sizes > size) & (monomials.degrees(table) > 1)]] = True
    return marks[:-1] & cancels


def _squares_of_free_sums(model: WrittenModel) -> Mask:
    """Marks the unbounded nodes under even powers, which no relaxation of the expansion bounds.

    The square of a linear node is left out, since convex quadratic forms are recognised later.
    """
    graph, count = model.graph, len(model.box)
    table = monomials.stack([graph.nodes.table, graph.outputs.table])
    powers = monomials.exponents(table)
    nonlinear = graph.depending_on(np.append(np.zeros(count, bool), graph.nodes.degrees > 1))
    beyond_quadratic = np.append(nonlinear, False)[table] | (monomials.degrees(table) > 2)[:, None]
    marks = np.zeros(len(nonlinear), bool)
    marks[table[(powers > 0) & (powers % 2 == 0) & (table >= count) & beyond_quadratic]] = True
    return marks & ~model.ranges.bounded


def _steps_of_high_degree(graph: Graph) -> Mask:
    """Marks every few nodes if the degree would pass ``MAX_DEGREE``, as a long loop makes it."""
    count = graph.variable_count
    widest = graph.nodes.table.shape[1]
    if graph.outputs.table.shape[1] * widest ** min(1 + int(graph.depths.max()), 9) <= MAX_DEGREE:
        return np.zeros(count + len(graph.nodes), bool)
    whole, stepped, marks = [1] * count, [1] * count, [False] * count
    products, matrix = monomials.to_tuples(graph.nodes.table), graph.nodes.coefficients
    for first, last in pairwise(matrix.indptr.tolist()):
        terms = [products[k] for k in matrix.indices[first:last].tolist()]
        for degrees in (whole, stepped):
            degrees.append(max((sum(degrees[j] for j in m) for m in terms), default=0))
        whole[-1] = min(whole[-1], MAX_DEGREE + 1)
        marks.append(stepped[-1] >= _STEP_DEGREE)
        stepped[-1] = 1 if marks[-1] else stepped[-1]
    is_too_high = np.array([*whole, 0])[graph.outputs.table].sum(axis=1).max(initial=0) > MAX_DEGREE
    return np.array(marks) & is_too_high
