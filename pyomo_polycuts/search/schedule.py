"""The steps of a solve."""

from dataclasses import replace

from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.presolve.reductions import presolve
from pyomo_polycuts.search.context import Observer, Options, Search
from pyomo_polycuts.search.engines.first_tree import FIRST_METHOD
from pyomo_polycuts.search.engines.registry import suited_engines
from pyomo_polycuts.search.parallel.heuristics import ParallelHeuristics
from pyomo_polycuts.search.progress import PROPAGATION, Progress
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.tightening.fbbt import propagated_box


def solve(progress: Progress, options: Options, observer: Observer) -> None:
    """Solve ``progress.problem`` until the gap closes or a limit is reached."""
    presolved = presolve(
        progress.problem, options.keeps_meaning, progress.reductions, progress.budget
    )
    heuristics = (
        None
        if options.workers is None
        else ParallelHeuristics(presolved, progress, options.workers)
    )
    search = Search(presolved, options, progress, observer, heuristics=heuristics)
    search.heuristics.context.adopt_incumbent()
    if progress.finished:
        return
    shape = Shape(search.problem, options, progress.node_limit, progress.problem)
    for engine, method in suited_engines(shape, solve):
        progress.method = method
        engine.run(search, shape)
        search.examine_incumbent()
        if progress.finished or engine.is_final:
            return


def predict_method(problem: Problem) -> str:
    """The method that ``solve`` uses by default on a presolved problem, after the first tree."""
    box = propagated_box(problem)
    if box is None:
        return PROPAGATION
    engines = suited_engines(Shape(replace(problem, box=box), Options(None, True)), solve)
    return next(method for _, method in engines if method != FIRST_METHOD)
