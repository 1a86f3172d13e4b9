"""Scenarios from a CSV file."""

import logging
import os
import re
from pathlib import Path
from typing import Any

from pyomo.common.gc_manager import PauseGC

from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.formats.decoding import as_path
from pyomo_polycuts.formats.grids.spreadsheet import Sheet, read_sheet
from pyomo_polycuts.formats.kinds import Kind, refuse_other_kinds
from pyomo_polycuts.power.studies.columns import (
    COLUMNS_HELP,
    OUTAGE_KEYS,
    Column,
    columns_of,
    is_keyword,
)
from pyomo_polycuts.power.studies.scenarios import Scenario
from pyomo_polycuts.power.studies.summary_rows import ends_with_sum, summary_label

logger = logging.getLogger(__name__)

_NUMERIC = re.compile(r"[-+]?[.,]?\d[\d.,;'\s]*(?:[eE][-+]?\d+|%)?")


def read_scenarios(path: str | os.PathLike[str]) -> list[Scenario]:
    """Read a CSV file with a scenario in each row. An empty cell changes nothing.

    The columns are any of name, case, period, scale, branches_out, generators_out, p_load:LOAD,
    q_load:LOAD, and p_min, p_max, q_min or q_max with :GENERATOR. Semicolons separate outages,
    and case files are relative to the CSV file. Titles, an index and remarks are skipped.

    Args:
        path: The CSV file.

    Examples:
        >>> from pyomo_polycuts import power
        >>> [(scenario.name, scenario.scale) for scenario in power.read_scenarios("loads.csv")]
        [('night', 0.7), ('peak', 1.1)]
    """
    path = as_path(path)
    refuse_other_kinds(path, Kind.SCENARIOS)
    columns: list[Column] = []
    scenarios: dict[int, Scenario] = {}
    with PauseGC():
        sheet = read_sheet(path, is_keyword)
        for line, row in sheet.rows.items():
            try:
                if not columns:
                    columns = _header(sheet, row)
                    numeric = [k for k, c in enumerate(columns) if c.element or c.key == "scale"]
                    sheet = sheet.with_decimal_mark(numeric)
                elif not _is_comment(row, columns):
                    scenarios[line] = _scenario(sheet, columns, line, path.parent)
            except PolycutsError as error:
                raise PolycutsError(f"{path}, line {line}: {error}") from None
    if not scenarios:
        raise PolycutsError(f"{path}: there is no scenario. Add a header and a row for each.")
    if unknown := [repr(c.heading) for c in columns if c.heading and not (c.key or c.is_remark)]:
        logger.warning("%s: these columns are taken for remarks: %s.", path, listed(unknown))
    _warn_of_summaries(path, sheet, scenarios)
    return list(scenarios.values())


def _warn_of_summaries(path: Path, sheet: Sheet, scenarios: dict[int, Scenario]) -> None:
    """Such a row is kept, since a scenario may well be called "Max"."""
    found = {
        line: f"line {line} ({label!r})"
        for line, scenario in scenarios.items()
        if (label := summary_label([scenario.name, next(filter(None, sheet.rows[line]), "")]))
    }
    if (last := max(scenarios)) not in found and ends_with_sum(list(scenarios.values())):
        found[last] = f"line {last} (the total of the rows above)"
    if found:
        logger.warning(
            "%s: %s looks like a summary of other rows, but is read as a scenario. "
            "If it is a summary, delete it.",
            *(path, listed(list(found.values()))),
        )


def _header(sheet: Sheet, headings: list[str]) -> list[Column]:
    """A first column without a heading is an index. If it holds text, that names the rows."""
    columns = columns_of(headings)
    keys = {column.key for column in columns}
    if keys == {""}:
        raise PolycutsError(f"there is no column {max(headings, key=len)!r:.60}. {COLUMNS_HELP}")
    if not headings[0]:
        names = "name" not in keys and any(
            row[0] and not _NUMERIC.fullmatch(row[0]) for row in sheet.rows.values()
        )
        columns[0] = Column("", "name") if names else Column("", is_remark=True)
    return columns


def _is_comment(row: list[str], columns: list[Column]) -> bool:
    """A scenario may be called "#1", but then it has cells of its own."""
    return row[0].startswith("#") and len(columns) > 1 and not any(row[1:])


def _scenario(sheet: Sheet, columns: list[Column], line: int, folder: Path) -> Scenario:
    row = sheet.rows[line]
    if len(row) != len(columns):
        raise PolycutsError(f"the row has {len(row)} cells. Give it {len(columns)}.")
    given: dict[str, Any] = {"name": f"line {line}"}
    for column, text in zip(columns, row, strict=True):
        if not text or column.is_remark:
            continue
        if column.element:
            given.setdefault(column.key, {})[column.element] = _power(sheet, column, text)
        elif column.key:
            given[column.key] = _value(sheet, column, text, folder)
        elif not column.heading:
            raise PolycutsError(f"the column of {text!r:.60} has no heading. Add one.")
        elif _NUMERIC.fullmatch(text):
            raise PolycutsError(
                f"there is no column {column.heading!r:.60}, so its numbers would change nothing. "
                f"{COLUMNS_HELP}"
            )
    return Scenario(**given)


def _power(sheet: Sheet, column: Column, text: str) -> float:
    if text.endswith("%"):
        raise PolycutsError(
            f"{column.heading} is {text!r:.60}. Give it in MW or MVAr; only scale is a percentage."
        )
    return sheet.quantity(column.heading, text)


def _value(sheet: Sheet, column: Column, text: str, folder: Path) -> Any:
    if column.key == "scale":
        return sheet.factor("scale", text, column.in_percent)
    if column.key in OUTAGE_KEYS:
        return tuple(map(sheet.name, filter(None, map(str.strip, re.split("[;\n]", text)))))
    if column.key == "period":
        return sheet.name(text)
    return folder / text if column.key == "case" else text
