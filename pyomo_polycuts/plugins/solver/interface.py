"""``SolverFactory("polycuts")``, in both of Pyomo's solver interfaces."""

import sys
from collections.abc import Mapping
from contextlib import nullcontext
from copy import copy
from datetime import UTC, datetime
from types import FrameType
from typing import Any

from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import Model
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver, TerminationCondition
from pyomo.opt import SolutionStatus as ClassicStatus

from pyomo_polycuts.budget import Budget
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.plugins.loading import load_scipy
from pyomo_polycuts.plugins.options import (
    PolycutsConfig,
    configured,
    for_one_call,
    from_text,
    without_executor,
)
from pyomo_polycuts.version import __version__

#: Classic keywords with nothing to do here: no model file is written, start values are always
#: used, and the model's import suffixes are filled without being asked for.
_IGNORED_KEYWORDS = ("keepfiles", "solnfile", "solver_io", "suffixes", "warmstart")
_CAPABILITIES = ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")


class Polycuts(SolverBase):
    """Finds a feasible point and a proven bound for a nonlinear model."""

    CONFIG = PolycutsConfig()

    def __init__(self, name: str = "polycuts", **options: Any) -> None:
        super().__init__(name=name)
        self.__dict__["config"] = configured(self.config, options)

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")))

    def solve(self, model: BlockData, **options: Any) -> Results:
        """Solve the model as it stands now, and load the incumbent into its variables.

        Args:
            model: A Pyomo model or block. The values of its variables serve as a start.
            **options: ``time_limit``, ``rel_gap`` and the solver's other options, for this call
                only. ``solver_options`` may hold any of them in a dictionary.

        Returns:
            Pyomo's results. ``objective_bound`` is valid however the run ends, and
                ``incumbent_objective`` is None without a feasible point.

        Raises:
            PolycutsError: for a wrong option, or a component that the solver cannot take.

        Examples:
            >>> import pyomo.environ as pyo
            >>> from pyomo.contrib.solver.common.factory import SolverFactory
            >>> import pyomo_polycuts
            >>> model = pyo.ConcreteModel()
            >>> model.x = pyo.Var(bounds=(-1, 3))
            >>> model.cost = pyo.Objective(expr=-model.x**2)
            >>> results = SolverFactory("polycuts").solve(model, time_limit=10)
            >>> round(results.incumbent_objective), round(model.x.value)
            (-9, 3)
        """
        started = datetime.now(UTC)
        config = for_one_call(self.config, options)
        timer = config.timer or HierarchicalTimer()
        load_scipy()
        from pyomo_polycuts.plugins.extraction.statement import statement_of
        from pyomo_polycuts.plugins.solver.results import results_of
        from pyomo_polycuts.plugins.solver.run import Run

        budget = Budget(config.time_limit, config.threads or 1)
        run = Run(statement_of(model, with_logic=True), config, budget, model)
        timer.start("search")
        try:
            run.solve()
        finally:
            timer.stop("search")
        StaleFlagManager.mark_all_as_stale()
        results = results_of(run, model)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = without_executor(config)
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = budget.elapsed
        results.timing_info.timer = timer
        optimal = results.solution_status is SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not optimal:
            raise NoOptimalSolutionError()
        if config.load_solutions:
            if results.incumbent_objective is not None:
                results.solution_loader.load_vars()
            results.solution_loader.load_import_suffixes()
        return results


class ClassicPolycuts(LegacySolverWrapper, Polycuts, OptSolver):
    """The same solver behind ``pyomo.environ.SolverFactory``. EGRET takes only an ``OptSolver``."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            **{name: options[name] for name in options if name not in _IGNORED_KEYWORDS}
        )
        # OptSolver's constructor clashes with the wrapper's, but its methods need its fields.
        fields = vars(OptSolver(type="polycuts"))
        fields["_capabilities"].update(dict.fromkeys(_CAPABILITIES, True))
        self.__dict__.update({name: fields[name] for name in fields if name.startswith("_")})

    def solve(self, model: BlockData, **options: Any) -> Any:
        """Takes the classic keywords and the solver's own; they apply to this call only."""
        for name in _IGNORED_KEYWORDS:
            options.pop(name, None)
        for classic, own in (("timelimit", "time_limit"), ("options", "solver_options")):
            if (value := options.pop(classic, None)) is not None:
                if options.get(own) is not None:
                    raise PolycutsError(f"Give '{classic}' or '{own}', not both.")
                options[own] = value
        logfile, report_timing = options.pop("logfile", None), options.pop("report_timing", False)
        config = for_one_call(self.config, options)
        time_limit, rel_gap = _egret_limits(sys._getframe(1))
        if config.time_limit is None:
            config.time_limit = time_limit
        if rel_gap is not None and config.rel_gap == self.CONFIG.rel_gap:
            config.rel_gap = rel_gap
        strict = config.raise_exception_on_nonoptimal_result
        # The wrapper solves with its object's ``config``, and writes to it. Other threads may be
        # using this object, so the call gets one of its own.
        solver = copy(self)
        solver.__dict__["config"] = config
        with nullcontext() if logfile is None else open(logfile, "w") as file:
            return super(ClassicPolycuts, solver).solve(
                model,
                tee=[*config.tee, file] if file else config.tee,
                load_solutions=config.load_solutions,
                report_timing=report_timing,
                raise_exception_on_nonoptimal_result=strict,
            )

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Add to ``options``. The ``pyomo solve`` command passes a mapping, or "name=value ..."."""
        for name, value in (from_text(options) if isinstance(options, str) else options).items():
            if value is not None:
                self.options["time_limit" if name == "timelimit" else name] = value

    def _map_results(self, model: BlockData, results: Results) -> tuple[Any, Any]:
        classic, solution = super()._map_results(model, results)
        if self.config.local and results.solution_status is SolutionStatus.optimal:
            classic.solver.termination_condition = TerminationCondition.locallyOptimal
            solution.status = ClassicStatus.locallyOptimal
        classic.extra_info = results.extra_info.value()
        return classic, solution

    def _solution_handler(
        self, load: bool, model: BlockData, results: Results, classic: Any, solution: Any
    ) -> Any:
        load_scipy()
        from pyomo_polycuts.plugins.solver.results import keep_on_model

        classic = super()._solution_handler(load, model, results, classic, solution)
        if load and isinstance(model, Model):
            keep_on_model(model, results, solution)
        return classic


def _egret_limits(caller: FrameType) -> tuple[float | None, float | None]:
    """The ``timelimit`` and the ``mipgap`` of an EGRET solve, if EGRET is the caller.

    EGRET hands them only to five solvers that it knows by name, and drops them for all others.
    """
    if caller.f_globals.get("__name__") == "egret.common.solver_interface":
        return caller.f_locals.get("timelimit"), caller.f_locals.get("mipgap")
    return None, None


SolverFactory.register("polycuts", doc="Proven bounds for non-convex models")(
    Polycuts, ClassicPolycuts
)
