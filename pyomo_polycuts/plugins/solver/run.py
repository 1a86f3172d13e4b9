"""One run on a Pyomo model, with its log and callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core.base.block import BlockData

from pyomo_polycuts.algebra.arrays import Floats
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.known_point import KnownPoint
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.algebra.slack import with_slack
from pyomo_polycuts.backends.blas_threads import limited_threads
from pyomo_polycuts.budget import Budget, loading
from pyomo_polycuts.cuts.families import DEFAULT_FAMILIES, check_families
from pyomo_polycuts.debugging import WATCHED
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.choices import Choices, about_zero, well_conditioned
from pyomo_polycuts.expressions.domains import domain_notes
from pyomo_polycuts.expressions.judge import Judge
from pyomo_polycuts.expressions.sums import MAX_DEGREE
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.plugins.extraction.model import Extraction, extract_statement, set_rows
from pyomo_polycuts.plugins.extraction.reading import ExpressionReader
from pyomo_polycuts.plugins.extraction.statement import Statement
from pyomo_polycuts.plugins.solver.callback import Round
from pyomo_polycuts.plugins.solver.log import Log
from pyomo_polycuts.plugins.solver.scaling import scaling_factors
from pyomo_polycuts.presolve.presolved import unchanged
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation
from pyomo_polycuts.relaxation.safe_bounds import Bound
from pyomo_polycuts.search.context import Options, Search
from pyomo_polycuts.search.parallel.pools import worker_pool
from pyomo_polycuts.search.progress import Progress
from pyomo_polycuts.search.schedule import solve
from pyomo_polycuts.search.start_solve import LocalOutcome, StartSolve
from pyomo_polycuts.search.tree.root import THOROUGH, Root

#: A higher power of a sum is relaxed as one function, which is tighter than its many terms.
HIGHEST_EXPANDED_POWER = 12


class Run:
    """Reads the statement on construction, and never changes its model.

    Without a ``model``, the values of the variables and the scaling factors are not used.
    """

    def __init__(
        self,
        statement: Statement,
        config: ConfigDict,
        budget: Budget,
        model: BlockData | None = None,
    ) -> None:
        self._model, self._config = model, config
        #: How Ipopt ended, if the run is one local solve.
        self.local_outcome: LocalOutcome | None = None
        check_families(config.cuts or ())
        # A user's separator writes its rows in the model's own variables.
        has_separator = any(not isinstance(family, str) for family in config.cuts or ())
        if has_separator and getattr(config, "executor", None) is not None:
            raise PolycutsError(
                "Option 'executor' does not go with a separator object in 'cuts', which would run "
                "as copies in other processes. Give only names in 'cuts', or leave out 'executor'."
            )
        self.extraction = (
            _extraction(statement, about_zero, MAX_DEGREE)
            if has_separator
            else _extraction(statement, well_conditioned, HIGHEST_EXPANDED_POWER)
        )
        rel_gap, abs_gap = (getattr(config, name, None) or 0.0 for name in ("rel_gap", "abs_gap"))
        judge = self.extraction.new_judge()
        problem = with_slack(
            _with_debug_solution(self.extraction, judge), len(self.extraction.constraints)
        )
        self.progress = Progress(problem, budget, rel_gap, abs_gap, judge=judge)
        self.log = Log(config.tee, self.progress, self.extraction.sign)

    def solve(self) -> None:
        """Run the search. The outcome is in ``progress``."""
        progress, model = self.progress, self.extraction.restatement.model
        progress.node_limit = self._config.node_limit or np.inf
        for note in domain_notes(model):
            progress.note(note)
        if self._config.local:
            self._check_integer_starts()
        with self._working():
            progress.prove(Bound(model.least_value))
            if self._config.local:
                self.local_outcome = self._start_solve().run_alone()
            else:
                self._search()

    def _search(self) -> None:
        progress, options = self.progress, self._options()
        if options.start is not None or self._config.ipopt_options.value():
            self._start_solve().run()
        if progress.optimal and not options.has_callback:
            return
        with worker_pool(progress, self._config.executor) as workers:
            options = replace(options, workers=workers)
            solve(progress, options, self._observe)
            if progress.infeasible:
                self._retry_with_relative_slack(options)

    def _check_integer_starts(self) -> None:
        extraction = self.extraction
        model = extraction.restatement.model
        missing = model.integer & np.isnan(self._values) & (model.box.width > 0)
        if missing.any():
            variable, sets = extraction.variables[missing.argmax()], extraction.sets
            name = f"'{variable.name}' has no value"
            if sets and variable.parent_block() is sets.block:
                name = f"no member of '{variable.index()[0]}' has a value"
            raise PolycutsError(
                f"With 'local', integer variables and SOS sets stay as they start, but {name}. "
                "Give a value, or leave out 'local'."
            )

    def _start_solve(self) -> StartSolve:
        config, extraction = self._config, self.extraction
        is_scaled = config.writer_config.value().get("scale_model", True)
        factors = partial(scaling_factors, self._model if is_scaled else None, extraction)
        start = np.where(np.isfinite(self._values), self._values, 0.0)
        return StartSolve(self.progress, start, config.ipopt_options.value(), factors)

    def _retry_with_relative_slack(self, options: Options) -> None:
        """Large sides have fewer exact decimals, so solve again with slack relative to them."""
        progress = self.progress
        lenient = with_slack(progress.problem, len(self.extraction.constraints), relative=True)
        if (lenient.slacks > 2 * progress.problem.slacks).any():
            progress.reopen(lenient)
            solve(progress, options, self._observe)

    def relax(self) -> Relaxation | None:
        """The strongest relaxation found that holds every feasible point, if there is any."""
        problem, options = unchanged(self.progress.problem), self._options()
        search = Search(problem, options, self.progress, self._observe, keep_all_points=True)
        root = Root(search, DEFAULT_FAMILIES if options.cuts is None else options.cuts, THOROUGH)
        with self._working():
            root.run()
        return root.strongest

    def _options(self) -> Options:
        config = self._config
        return Options(
            config.cuts, config.tighten_bounds, self._start(), config.callback is not None
        )

    @contextmanager
    def _working(self) -> Iterator[None]:
        budget = self.progress.budget
        self.log.start()
        with limited_threads(budget.threads), budget.catching_interrupts():
            yield

    @cached_property
    def _values(self) -> Floats:
        """NaN for a variable without one."""
        variables = self.extraction.variables
        values = np.array([None if self._model is None else v.value for v in variables], float)
        has_start = getattr(self._config, "local", False) or not np.isnan(values).all()
        return self.extraction.completed(values) if has_start else values

    def _start(self) -> Floats | None:
        known, restatement = np.isfinite(self._values), self.extraction.restatement
        start = np.where(known, self._values, restatement.origin)
        if not known.any():
            return None
        return np.nan_to_num(restatement.problem_point(start), posinf=0.0, neginf=0.0)

    def _observe(self, point: Floats, row_count: int) -> tuple[Polynomials, Box] | None:
        self.log.round(row_count)
        if self._config.callback is None:
            return None
        state = Round(self.extraction, self.progress, point)
        self._config.callback(state)
        if not state.cuts:
            return None
        self.progress.note("The bound assumes that the callback's cuts are valid.")
        return self.extraction.read_rows(state.cuts)


def _extraction(
    statement: Statement, choose: Callable[[WrittenModel], Choices], highest_power: int
) -> Extraction:
    if not statement.conditions:
        reader = ExpressionReader((), highest_power)
        return extract_statement(statement, choose, reader, set_rows(statement))
    with loading():
        from pyomo_polycuts.plugins.logic.formulation import formulate
    return formulate(statement, choose, highest_power)


def _with_debug_solution(extraction: Extraction, judge: Judge) -> Problem:
    """The problem with the point that ``debugging.watching`` was given, if any."""
    restatement = extraction.restatement
    problem, model = restatement.problem, restatement.model
    if (watched := WATCHED.get()) is None:
        return problem
    values = dict(watched)
    if sets := extraction.sets:
        sets.choose_windows(lambda member: values[member.name])
        values |= {variable.name: variable.value for variable in sets.variables}
    values = dict.fromkeys((variable.name for variable in extraction.added), np.nan) | values
    point = extraction.completed(np.array([values[name] for name in model.names], float))
    outputs = judge.tape.values(point)
    point = restatement.problem_point(point)
    # At the end of a domain, the graph's rounding can leave the point undefined or raise its cost.
    if outputs is None or not np.abs(point).max(initial=0.0) < 1e100:
        return problem
    value = max(float(outputs[0]), problem.value(point))
    return replace(problem, known=KnownPoint(point, value))
