"""``polycuts study``."""

from __future__ import annotations

import argparse
import csv
import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, TextIO

from pyomo_polycuts.cli import certificates, console, executors, files, flags
from pyomo_polycuts.cli.outcome import Outcome, as_cell
from pyomo_polycuts.errors import PolycutsError

if TYPE_CHECKING:
    from pyomo_polycuts.power import StudyRow

_OPTIONS = ("method", "time_limit", "rel_gap")
_FIGURES = ("upper_bound", "lower_bound", "gap", "seconds")
_COLUMNS = ("index", "name", "status", *_FIGURES, "rigorous", "error")


def declare(commands: argparse._SubParsersAction) -> None:
    parser = flags.command(
        commands,
        "study",
        run,
        "certify many load scenarios, outages or cases",
        "case118.m --scale 0.9 1.1 --outages branch --jobs 4 --output study.csv",
        "a scenario ended in an error",
    )
    add = parser.add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("cases", nargs="*", metavar="CASE", help="the base case, or the cases to certify")
    add("--scale", **many, type=float, metavar="FACTOR", help="a scenario per factor on all loads")
    add("--outages", **many, choices=("branch", "generator"), help="a scenario per single outage")
    add("--scenarios", metavar="FILE", help="a CSV file with a scenario in each row")
    add("-o", "--output", metavar="FILE", help="the CSV file to write (default: standard output)")
    flags.method(parser, "soc")
    flags.limits(parser, "on a scenario (default: no limit)")
    add("--no-reuse", action="store_true", help="do not reuse the cuts of the base case")
    executors.declare(parser)


def run(options: argparse.Namespace) -> Outcome:
    from pyomo_polycuts import power

    md, scenarios = _scenarios(options)
    inputs = [*options.cases, options.scenarios, *(getattr(s, "case", None) for s in scenarios)]
    files.Outputs(inputs).check("--output", options.output)
    given = flags.given(options, _OPTIONS)
    given["reuse_cuts"] = not options.no_reuse
    records = []
    with executors.chosen(options) as executor:
        rows = power.certify_study(md, scenarios, executor=executor, **given)
        with files.writing(options.output) if options.output else nullcontext(sys.stdout) as file:
            for row in _written(rows, file):
                records.append(_record(row))
                console.report(f"{len(records):,} of {len(scenarios):,} scenarios done")
    counts = dict(sorted(Counter(record["status"] for record in records).items()))
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    print(f"Scenarios: {len(records):,} ({tally})", file=sys.stderr)
    records.sort(key=lambda record: record["index"])
    return Outcome(int("error" in counts), {"counts": counts, "scenarios": records})


def _scenarios(options: argparse.Namespace) -> tuple[Any, list[Any]]:
    """The base case, if any, and the scenarios."""
    from pyomo_polycuts import power

    cases, needs_base = options.cases, options.scale or options.outages
    if cases and not needs_base and options.scenarios is None:
        return None, [power.Scenario(case, case=case) for case in cases]
    listed = [] if options.scenarios is None else power.read_scenarios(options.scenarios)
    if not cases and not needs_base and listed and all(each.case for each in listed):
        return None, listed
    if len(cases) != 1:
        raise PolycutsError(
            f"The study has {len(cases)} base cases. Give one with --scale, --outages or "
            "--scenarios, or give only case files."
        )
    md = power.read_case(cases[0])
    kinds = dict.fromkeys(options.outages or ())
    outages = [each for kind in kinds for each in power.single_outages(md, kind)]
    return md, [*(options.scale or ()), *outages, *listed]


def _written(rows: Iterable[StudyRow], file: TextIO) -> Iterator[StudyRow]:
    """Write each row as it comes, and pass it on."""
    print(",".join(_COLUMNS), file=file, flush=True)
    writer = csv.DictWriter(file, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for row in rows:
        writer.writerow(_cells(row))
        file.flush()
        yield row


def _cells(row: StudyRow) -> dict[str, Any]:
    cells, found = {"index": row.index, "name": as_cell(row.name)}, row.certificate
    if found is None:
        return cells | {"status": "error", "error": as_cell(row.error or "")}
    figures = {name: float(x) for name in _FIGURES if math.isfinite(x := getattr(found, name))}
    return cells | figures | {"status": found.status, "rigorous": found.rigorous}


def _record(row: StudyRow) -> dict[str, Any]:
    known = {"index": row.index, "name": row.name}
    if row.certificate is None:
        return known | {"status": "error", "error": row.error}
    return known | certificates.record(row.certificate)
