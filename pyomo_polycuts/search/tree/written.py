"""What a tree takes from the model as written: bounds and rows for nodes, and the model's poles."""

import numpy as np

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import tolerant
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.kernels.functions.jumps import Step
from pyomo_polycuts.kernels.tree.poles import Poles
from pyomo_polycuts.kernels.written.node_bound import WrittenBound
from pyomo_polycuts.relaxation.linear.form_rows import Forms, linear_forms, may_have_forms
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.search.context import Search


def written_bound(search: Search) -> WrittenBound | None:
    """A new kernel, for one thread. A model without functions has no use for it."""
    judge = search.progress.judge
    if judge is None or not len(judge.restatement.model.graph.calls):
        return None
    model, (variables, copies) = judge.restatement.model, _model_variables(search, judge)
    tape = (judge.tape.runner, judge.tape.outputs)
    return WrittenBound(variables.new_kernel(), copies, model, tape, tolerant(model.sides))


def forms_of(search: Search, relaxation: Relaxation) -> list[Forms]:
    if (judge := search.progress.judge) is None or not may_have_forms(judge.restatement):
        return []
    copies = _model_variables(search, judge)[1]
    return linear_forms(judge.restatement, search.presolved.variables, copies, relaxation)


def _model_variables(search: Search, judge: Judge) -> tuple[Polynomials, Ints]:
    """Each in the search's variables, and the one of those that it equals, or -1."""
    origin = judge.restatement.origin
    variables = search.presolved.variables[: len(origin)] + Polynomials.constant(origin)
    owners, table, values = variables.terms()
    is_copy = (variables.term_counts[owners] == 1) & (monomials.degrees(table) == 1) & (values == 1)
    copies = np.full(len(origin), -1, np.int64)
    copies[owners[is_copy]] = table[is_copy, 0]
    return variables, copies


def poles_of(search: Search) -> Poles:
    problem, judge = search.problem, search.progress.judge
    arguments = np.unique(problem.links.arguments[problem.links.undefined_at_zero])
    conditions = problem.links.results[[isinstance(f, Step) for f in problem.links.functions]]
    if judge is None or not len(arguments) or not problem.integer.any():
        return Poles(arguments, np.zeros(0, np.int64), conditions)
    graph = judge.restatement.model.graph
    inputs = graph.variables_in(graph.calls.arguments[graph.calls.undefined_at_zero])
    used = search.presolved.variables[np.flatnonzero(inputs)].table
    used = np.unique(used[used != monomials.PAD])
    return Poles(arguments, used[problem.integer[used]], conditions)
