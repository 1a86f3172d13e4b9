"""Certificates for many scenarios of a case, or for many cases."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from pyomo_polycuts.backends.blas_threads import limited_threads
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.power.bounds.voltage_cuts import VoltageCuts
from pyomo_polycuts.power.certificate import Certificate
from pyomo_polycuts.power.certify import certify_variant, reusable_cuts
from pyomo_polycuts.power.data.cases import read_case
from pyomo_polycuts.power.data.model_data import grid_of
from pyomo_polycuts.power.dispatch.solution import binding_limits
from pyomo_polycuts.power.options import check_executor, check_limits, check_method
from pyomo_polycuts.power.studies.periods import at_period, buses_vary, needs_period, period_keys
from pyomo_polycuts.power.studies.scenarios import Scenario, applied
from pyomo_polycuts.remote_calls import as_finished


@dataclass(frozen=True)
class StudyRow:
    """The outcome of one scenario: a certificate, or else an error.

    Attributes:
        index: The scenario's position in the study, from 0.
        name: The scenario's name.
        certificate: The result, or None after an error.
        error: Why the scenario failed, or None.
        binding_limits: For each kind of limit that the dispatch reaches, the elements. None without
            a dispatch.
    """

    index: int
    name: str
    certificate: Certificate | None
    error: str | None = None
    binding_limits: Mapping[str, tuple[str, ...]] | None = None


def certify_study(
    md: Any,
    scenarios: Iterable[Scenario | float | str | os.PathLike[str]],
    method: str = "soc",
    time_limit: float | None = None,
    *,
    rel_gap: float = 1e-4,
    reuse_cuts: bool = True,
    solutions: bool = False,
    executor: Executor | None = None,
) -> Iterator[StudyRow]:
    """Find a dispatch and a bound for each scenario of a base case.

    Args:
        md: The base case, an EGRET ``ModelData``. It may be None if every scenario has a file.
        scenarios: ``Scenario`` objects, factors on the loads, or paths of case files.
        method: As in ``certify_acopf``.
        time_limit: Seconds for each scenario.
        rel_gap: A scenario ends once its gap is this small.
        reuse_cuts: Lift the scenarios' conic bounds by one semidefinite solve of the base case.
        solutions: Keep each dispatch in its certificate.
        executor: Where the scenarios run; by default in this process.

    Returns:
        The rows, as they finish. A scenario that fails is a row with its error.

    Examples:
        >>> from pyomo_polycuts import power
        >>> md = power.read_case("case9.m")
        >>> [row.certificate.status for row in power.certify_study(md, [1.0, 3.0])]
        ['optimal', 'infeasible']
    """
    check_method(method)
    check_limits(time_limit, rel_gap)
    check_executor(executor)
    if isinstance(scenarios, str | bytes | Mapping) or not isinstance(scenarios, Iterable):
        raise PolycutsError(
            f"The scenarios cannot be {scenarios!r:.60}. Give a list, or use power.read_scenarios."
        )
    base = at_period(md, period_keys(md)[0]) if md is not None and needs_period(md) else md
    grid, cuts = None if base is None else grid_of(base), None
    if grid is not None and reuse_cuts and method != "lp" and not buses_vary(md):
        with limited_threads(1):
            cuts = reusable_cuts(grid, time_limit)
    study = _Study(deepcopy(md), cuts, method, time_limit, rel_gap, solutions)
    numbered = enumerate(map(as_scenario, scenarios))
    if executor is None:
        return (study(job) for job in numbered)
    return _remote_rows(study, numbered, executor)


@dataclass(frozen=True)
class _Study:
    """What the scenarios share. Calling it certifies one of them."""

    md: Any
    cuts: VoltageCuts | None
    method: str
    time_limit: float | None
    rel_gap: float
    solutions: bool

    def __call__(self, job: tuple[int, Scenario]) -> StudyRow:
        index, scenario = job
        try:
            # One thread each keeps workers from crowding a machine, and their sums in one order.
            with limited_threads(1):
                certificate = self._certify(scenario)
            solution = certificate.solution
            limits = None if solution is None else binding_limits(solution)
        except Exception as error:
            return _failure(job, error)
        if certificate.interrupted:
            raise KeyboardInterrupt
        kept = certificate if self.solutions else replace(certificate, solution=None)
        return StudyRow(index, scenario.name, kept, binding_limits=limits)

    def _certify(self, scenario: Scenario) -> Certificate:
        md, cuts = self.md, self.cuts
        if scenario.case is not None:
            md, cuts = read_case(scenario.case), None
        elif md is None:
            raise PolycutsError("The study has no base case. Give it one, or give a 'case' file.")
        options = self.method, self.time_limit, self.rel_gap
        return certify_variant(applied(scenario, md), cuts, *options)


def as_scenario(item: Any) -> Scenario:
    """Paths become absolute, since a worker has its own directory. Bad values fail in their row."""
    if isinstance(item, str | os.PathLike):
        item = Scenario(str(item), case=item)
    elif not isinstance(item, Scenario):
        label = f"{float(item):.10g}" if isinstance(item, Real) else f"{item!r:.60}"
        item = Scenario(f"scale {label}", scale=item)
    if isinstance(item.case, str | os.PathLike):
        return replace(item, case=os.path.abspath(item.case))
    return item


def _remote_rows(
    study: _Study, jobs: Iterable[tuple[int, Scenario]], executor: Executor
) -> Iterator[StudyRow]:
    for job, future in as_finished(study, jobs, executor):
        try:
            row = future.result()
        except Exception as error:
            row = _failure(job, error)
        yield row


def _failure(job: tuple[int, Scenario], error: Exception) -> StudyRow:
    message = str(error) if isinstance(error, PolycutsError) else f"{type(error).__name__}: {error}"
    if isinstance(error, BrokenExecutor):
        message = "A worker died, perhaps for lack of memory. Run this again with fewer workers."
    return StudyRow(job[0], job[1].name, None, message)
