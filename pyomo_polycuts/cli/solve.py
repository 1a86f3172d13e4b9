"""``polycuts solve``."""

import argparse
import csv
import sys
from pathlib import Path
from typing import Any

from pyomo.core import Var

from pyomo_polycuts.cli import executors, files, flags, models
from pyomo_polycuts.cli.outcome import Outcome, as_cell, as_json
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.names import own_name, printable
from pyomo_polycuts.plugins.solver import Polycuts

_OPTIONS = ("time_limit", "rel_gap", "abs_gap", "node_limit", "threads", "cuts")
_EXPLAINING_SECONDS = 60.0
_STATUSES = {
    "convergenceCriteriaSatisfied": "optimal",
    "provenInfeasible": "infeasible",
    "unbounded": "unbounded",
}


def declare(commands: argparse._SubParsersAction) -> None:
    parser = flags.command(
        commands,
        "solve",
        run,
        "find a feasible point of a model and a proven bound",
        "model.lp --time-limit 60 --solution best.sol --plot progress.png",
        "no feasible point",
    )
    add = parser.add_argument
    models.declare(parser)
    flags.limits(parser)
    add("--abs-gap", type=float, metavar="GAP", help="stop at this absolute gap (default: 1e-6)")
    add("--node-limit", type=int, metavar="N", help="stop after N nodes; 1 is the root alone")
    flags.cutting(parser)
    executors.declare(parser)
    add("--values", action="store_true", help="print the best point's nonzeros")
    add("--explain", action="store_true", help="if infeasible, name constraints that conflict")
    add("--solution", metavar="FILE", help="write the best point (.sol, .csv or .json)")
    flags.picture(parser, "the bound and the best value over time")


def run(options: argparse.Namespace) -> Outcome:
    outputs = files.Outputs([options.file])
    outputs.check("--solution", options.solution, (".sol", ".csv", ".json"))
    outputs.check_picture("--plot", options.plot)
    model = models.load(options)
    given = flags.given(options, _OPTIONS)
    # The search goes on while the workers load what they need.
    with executors.chosen(options, preload=()) as executor:
        results = Polycuts().solve(model, tee=True, executor=executor, **given)
    record = _record(results, model)
    values = record["values"]
    if options.solution and values is None:
        print(f"There is no point, so {options.solution} was not written.", file=sys.stderr)
    elif options.solution:
        _write_solution(options.solution, record)
    if options.plot:
        from pyomo_polycuts import plot

        plot.progress(results, options.plot)
    shown = values if options.values and values else {}
    lines = [f"{name} = {value:.10g}" for name, value in shown.items() if value]
    if options.explain and record["status"] == "infeasible":
        record["conflict"], lines = _explained(model, options.time_limit)
    return Outcome(int(values is None), record, ["", *lines] if lines else [])


def _explained(model: Any, time_limit: float | None) -> tuple[dict[str, Any] | None, list[str]]:
    """The conflict for ``--json``, and as lines. The search gets a time limit of its own."""
    from pyomo_polycuts.plugins.conflicts.conflict import printout
    from pyomo_polycuts.plugins.conflicts.explain import explain_infeasibility

    try:
        conflict = explain_infeasibility(model, time_limit or _EXPLAINING_SECONDS)
    except PolycutsError as error:
        return None, [f"There is no explanation. {error}"]
    if conflict is None:
        return None, ["There is no conflict to show: the model is feasible within the tolerance."]
    record = {
        "constraints": [own_name(component) for component in conflict.constraints],
        "bounds": [[own_name(variable), side] for variable, side in conflict.bounds],
        "irreducible": conflict.irreducible,
    }
    return record, list(map(printable, printout(conflict, own_name)))


def _record(results: Any, model: Any) -> dict[str, Any]:
    from pyomo_polycuts.plugins.solver.log import relative_gap

    best, bound, info = results.incumbent_objective, results.objective_bound, results.extra_info
    termination, found = results.termination_condition.name, best is not None
    variables = model.component_data_objects(Var, active=True)
    values = {own_name(each): each.value for each in variables if each.value is not None}
    return {
        "status": _STATUSES.get(termination, "feasible" if found else "unknown"),
        "objective": best,
        "bound": bound,
        "gap": relative_gap(best, bound) if found else None,
        "seconds": results.timing_info.wall_time,
        "rigorous": info.rigorous,
        "interrupted": termination == "interrupted",
        "termination": termination,
        "method": info.method,
        "nodes": info.nodes,
        "notes": info.notes,
        "values": values if found else None,
    }


def _write_solution(path: str, record: dict[str, Any]) -> None:
    suffix = Path(path).suffix.lower()
    values = [(name, float(value)) for name, value in record["values"].items()]
    with files.writing(path) as file:
        if suffix == ".json":
            print(as_json(record), file=file)
        elif suffix == ".csv":
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
            writer.writerows([("name", "value"), *((as_cell(name), x) for name, x in values)])
        else:
            print(f"# Objective value = {float(record['objective'])!r}", file=file)
            file.writelines(f"{printable(name)} {value!r}\n" for name, value in values)
