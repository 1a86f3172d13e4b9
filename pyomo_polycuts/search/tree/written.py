"""What a tree takes from the model as written: a bound for each node, and the model's poles."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import tolerant
from pyomo_polycuts.kernels.tree.poles import Poles
from pyomo_polycuts.kernels.written.node_bound import WrittenBound
from pyomo_polycuts.search.context import Search


def written_bound(search: Search) -> WrittenBound | None:
    """A new kernel, for one thread. A model without functions has no use for it."""
    judge = search.progress.judge
    if judge is None or not len(judge.restatement.model.graph.calls):
        return None
    model, origin = judge.restatement.model, judge.restatement.origin
    variables = search.presolved.variables[: len(origin)] + Polynomials.constant(origin)
    owners, table, values = variables.terms()
    is_copy = (variables.term_counts[owners] == 1) & (monomials.degrees(table) == 1) & (values == 1)
    copies = np.full(len(origin), -1, np.int64)
    copies[owners[is_copy]] = table[is_copy, 0]
    tape = (judge.tape.runner, judge.tape.outputs)
    return WrittenBound(variables.new_kernel(), copies, model, tape, tolerant(model.sides))


def poles_of(search: Search) -> Poles:
    problem, judge = search.problem, search.progress.judge
    arguments = np.unique(problem.links.arguments[problem.links.undefined_at_zero])
    if judge is None or not len(arguments) or not problem.integer.any():
        return Poles(arguments, np.zeros(0, np.int64))
    graph = judge.restatement.model.graph
    inputs = graph.variables_in(graph.calls.arguments[graph.calls.undefined_at_zero])
    used = search.presolved.variables[np.flatnonzero(inputs)].table
    used = np.unique(used[used != monomials.PAD])
    return Poles(arguments, used[problem.integer[used]])
