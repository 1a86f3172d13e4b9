"""A finished run as Pyomo results."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.label import NumericLabeler
from pyomo.core.base.PyomoModel import Model
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.base.var import VarData
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.errors import listed
from pyomo_polycuts.plugins.solver.no_point import NoPoint
from pyomo_polycuts.plugins.solver.run import Run
from pyomo_polycuts.plugins.solver.suffixes import ImportSuffixes
from pyomo_polycuts.search.incumbent.multipliers import multipliers
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.start_solve import LocalOutcome

_LOCAL_CONDITIONS = {
    LocalOutcome.CONVERGED: TerminationCondition.convergenceCriteriaSatisfied,
    LocalOutcome.INFEASIBLE: TerminationCondition.locallyInfeasible,
    LocalOutcome.ITERATION_LIMIT: TerminationCondition.iterationLimit,
}


def results_of(run: Run, model: BlockData) -> Results:
    progress, sign = run.progress, run.extraction.sign
    results = Results()
    if run.local_outcome is None:
        results.termination_condition, outcome = _termination(progress)
        _add_notes(progress)
    else:
        results.termination_condition, outcome = _local_termination(progress, run.local_outcome)
    run.log.finish(outcome)
    results.solver_log = run.log.text
    results.objective_bound = sign * progress.bound
    if progress.point is None:
        results.solution_loader = NoPoint(model, outcome)
    else:
        results.solution_loader = _BestPoint(model, run, progress.point)
        results.incumbent_objective = sign * progress.value
        optimal = results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
        results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
    info = results.extra_info
    info.method = str(progress.method)
    info.nodes = progress.nodes
    info.rounds = progress.rounds
    info.rigorous = progress.rigorous
    info.notes = tuple(progress.notes)
    info.history = tuple(
        (seconds, sign * bound, sign * value if math.isfinite(value) else None)
        for seconds, bound, value in progress.history
    )
    for entry, rows in (
        ("families", progress.families),
        ("heuristics", progress.heuristics),
        ("presolve", progress.reductions),
    ):
        info[entry] = None  # declares a plain value; Pyomo would turn a dictionary into options
        info[entry] = {name: asdict(row) for name, row in rows.items()}
    return results


def keep_on_model(model: Model, results: Results, solution: Solution) -> None:
    """Put the loaded point in ``model.solutions``, which Pyomo's classic wrapper leaves empty.

    ``store_to`` and the ``pyomo solve`` command read it from there.
    """
    model.solutions.clear(clear_symbol_maps=False)
    if results.incumbent_objective is None:
        return
    loader, symbols = results.solution_loader, SymbolMap(NumericLabeler("x"))
    imported = dict(active_import_suffix_generator(model))
    for variable, value in loader.get_vars().items():
        entry = solution.variable[symbols.getSymbol(variable)] = {"Value": value}
        if variable in imported.get("rc", ()):
            entry["Rc"] = imported["rc"][variable]
    for row, dual in imported.get("dual", {}).items():
        solution.constraint[symbols.getSymbol(row)] = {"Dual": dual}
    model.solutions.add_symbol_map(symbols)
    model.solutions.add_solution(solution, id(symbols))


def _termination(progress: Progress) -> tuple[TerminationCondition, str]:
    if progress.optimal:
        return TerminationCondition.convergenceCriteriaSatisfied, "optimal within the gap"
    if progress.infeasible:
        return TerminationCondition.provenInfeasible, "proven infeasible"
    if progress.unbounded:
        return TerminationCondition.unbounded, "unbounded"
    if progress.budget.interrupted:
        return TerminationCondition.interrupted, "interrupted"
    if progress.budget.expired:
        return TerminationCondition.maxTimeLimit, "time limit reached"
    if progress.nodes >= progress.node_limit:
        return TerminationCondition.iterationLimit, "node limit reached"
    return TerminationCondition.iterationLimit, "the gap is open and no node can be split further"


def _local_termination(
    progress: Progress, outcome: LocalOutcome
) -> tuple[TerminationCondition, str]:
    if outcome in _LOCAL_CONDITIONS:
        return _LOCAL_CONDITIONS[outcome], outcome.value
    if progress.budget.interrupted:
        return TerminationCondition.interrupted, "interrupted"
    if progress.budget.expired:
        return TerminationCondition.maxTimeLimit, "time limit reached"
    return TerminationCondition.unknown, outcome.value


def _add_notes(progress: Progress) -> None:
    problem = progress.problem
    if progress.infeasible:
        progress.note(
            "To see which constraints conflict, call pyomo_polycuts.explain_infeasibility(model), "
            "or add --explain to polycuts solve."
        )
    if not progress.rigorous:
        progress.note("The bound rests on solver tolerances as well as on checked arithmetic.")
    missing = [problem.names[j] for j in np.flatnonzero(~problem.box.bounded & problem.nonlinear)]
    missing = list(filter(None, missing))
    if progress.bound == -math.inf and missing and not progress.unbounded:
        progress.note(f"No finite bound was proven. Give bounds to {listed(missing, 5)}.")


class _BestPoint(ImportSuffixes):
    """Loads the incumbent. A dual is the objective's derivative by the constraint's side."""

    def __init__(self, model: BlockData, run: Run, point: Floats) -> None:
        self._pyomo_model = model
        self._extraction = run.extraction
        self._point = run.extraction.restatement.model_point(point)

    def get_number_of_solutions(self) -> int:
        return 1

    def load_vars(self, vars_to_load: Sequence[VarData] | None = None) -> None:
        if vars_to_load is None:  # or Pyomo marks the first ones stale on meeting a fresh one
            StaleFlagManager.mark_all_as_stale()
        super().load_vars(vars_to_load)

    def get_vars(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        return _chosen(self._extraction.values_at(self._point), vars_to_load)

    def get_duals(
        self, cons_to_load: Sequence[ConstraintData] | None = None
    ) -> dict[ConstraintData, float]:
        return dict(_chosen(self._multipliers[0], cons_to_load).items())

    def get_reduced_costs(self, vars_to_load: Sequence[VarData] | None = None) -> ComponentMap:
        return _chosen(self._multipliers[1], vars_to_load)

    @cached_property
    def _multipliers(self) -> list[ComponentMap]:
        """Of the constraints, and of the variables."""
        stated = self._extraction.as_stated
        point = stated.restatement.problem_point(self._point[: len(stated.variables)])
        pairs = zip(
            (stated.constraints, stated.variables), multipliers(stated.problem, point), strict=True
        )
        return [stated.by_component(own, stated.sign * rates[: len(own)]) for own, rates in pairs]


def _chosen(every: ComponentMap, wanted: Sequence[object] | None) -> ComponentMap:
    return ComponentMap((c, every[c]) for c in (every if wanted is None else wanted) if c in every)
