"""The AMPL solver protocol: ``polycuts STUB -AMPL`` reads STUB.nl and writes STUB.sol."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyomo_polycuts.cli import files
from pyomo_polycuts.cli.ampl_options import OPTIONS, given_options
from pyomo_polycuts.cli.outcome import Outcome
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.models.nl.reader import NlFile, read_nl
from pyomo_polycuts.formats.models.nl.solution import solution_text
from pyomo_polycuts.plugins.solver import Polycuts
from pyomo_polycuts.version import __version__

_SOLVE, _LIST_OPTIONS = "-AMPL", "-="
#: AMPL's ``solve_result_num`` and its meaning. A client goes by the hundreds.
_PROVEN = {
    "convergenceCriteriaSatisfied": (0, "optimal solution within the gap"),
    "provenInfeasible": (200, "infeasible problem"),
    "unbounded": (300, "unbounded problem"),
}
#: For each limit: the code with a feasible point, AMPL's standard code without one, and its name.
_LIMITS = {"maxTimeLimit": (400, 472, "time limit"), "interrupted": (402, 471, "interrupted")}
_NODE_LIMIT, _OTHER_LIMIT = (401, 474, "node limit"), (401, 470, "no node can be split further")
#: Added to the code of an unbounded problem if there is no feasible point.
_UNBOUNDED_WITHOUT_POINT = 50
_FAILURE = 500


def is_asked_for(arguments: Sequence[str]) -> bool:
    return _SOLVE in arguments or _LIST_OPTIONS in arguments


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The arguments in the form that the subcommands have."""
    run = _list_options if _LIST_OPTIONS in arguments else _solve
    words = [word for word in arguments if word != _SOLVE]
    return argparse.Namespace(run=run, command="solve", json=False, words=words)


def _list_options(_: argparse.Namespace) -> Outcome:
    return Outcome(0, {}, [f"{name:<16}{meaning}" for name, meaning in OPTIONS.items()])


def _solve(arguments: argparse.Namespace) -> Outcome:
    if not arguments.words:
        raise PolycutsError("-AMPL needs an NL file. Write: polycuts STUB -AMPL [name=value ...]")
    stub, *words = arguments.words
    stub = stub.removesuffix(".nl")
    options: dict[str, Any] = given_options(words)
    options.pop("wantsol", None)
    solver = Polycuts(tee=_shows_log(options.pop("outlev", "1")), **options)
    files.Outputs([f"{stub}.nl"]).check("stub", f"{stub}.sol")
    problem = read_nl(Path(f"{stub}.nl"))
    try:
        code, message, numbers = _answer(solver.solve(problem.model), problem)
    except PolycutsError as error:
        code, message, numbers = _FAILURE, f"failure: {error}", {}
    message = f"polycuts {__version__}: {message}"
    with files.writing(f"{stub}.sol") as file:
        file.write(solution_text(problem.header, message, code, **numbers))
    # A client takes any other exit code for a crash, and then does not read the file.
    return Outcome(0, {}, [message])


def _shows_log(level: str) -> bool:
    """JuMP and Pyomo write a truth value as a word."""
    if level.lower() in ("true", "false"):
        return level.lower() == "true"
    try:
        return float(level) != 0
    except ValueError:
        raise PolycutsError(f"Option 'outlev' cannot be {level!r:.40}. Give 0 or 1.") from None


def _answer(results: Any, problem: NlFile) -> tuple[int, str, dict[str, Any]]:
    """The result code, the message, and the numbers for the solution file."""
    best, bound = results.incumbent_objective, results.objective_bound
    code, message = _verdict(results)
    numbers: dict[str, Any] = {"bound": bound}
    if best is not None:
        duals = results.solution_loader.get_duals()
        numbers["duals"] = [duals.get(row, 0.0) for row in problem.model.c.values()]
        numbers["values"] = [_value(variable) for variable in problem.model.x.values()]
        message += f"; objective {best:.12g}"
    if math.isfinite(bound):
        message += f"; bound {bound:.12g}"
    return code, " ".join([f"{message}.", *results.extra_info.notes]), numbers


def _verdict(results: Any) -> tuple[int, str]:
    condition = results.termination_condition.name
    has_point = results.incumbent_objective is not None
    if condition in _PROVEN:
        code, message = _PROVEN[condition]
        lacks_point = condition == "unbounded" and not has_point
        return code + _UNBOUNDED_WITHOUT_POINT * lacks_point, message
    node_limit = results.solver_config.node_limit
    at_node_limit = node_limit is not None and results.extra_info.nodes >= node_limit
    other = _NODE_LIMIT if at_node_limit else _OTHER_LIMIT
    code, code_without_point, message = _LIMITS.get(condition, other)
    if has_point:
        # JuMP accepts the point only on the words "time limit, feasible solution".
        return code, f"{message}, feasible solution"
    return code_without_point, f"{message}; no feasible point found"


def _value(variable: Any) -> float:
    """A variable that nothing uses gets no value from the solver, but the file needs one."""
    if not variable.stale:
        return variable.value
    lower = -math.inf if variable.lb is None else variable.lb
    upper = math.inf if variable.ub is None else variable.ub
    start = variable.value if math.isfinite(variable.value or 0.0) else None
    value = min(max(start or 0.0, lower), upper)
    if variable.is_integer():
        return math.ceil(value) if math.ceil(value) <= upper else math.floor(value)
    return value
