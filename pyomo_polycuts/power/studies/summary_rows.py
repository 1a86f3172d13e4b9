"""Recognising the rows of a scenario file that a spreadsheet computed from the others."""

import math
import re
from collections.abc import Sequence

from pyomo_polycuts.power.studies.scenarios import Scenario

_STATISTIC = (
    r"(?:grand|sub|overall|column)?\W*totals?|sums?|summary|mean|average|avg|median|count"
    r"|min|minimum|max|maximum|std|st\W*dev|std\W*dev|standard deviation|variance|all|σ|∑"
    r"|summe|gesamt|gesamtergebnis|mittelwert|somme|moyenne|suma|promedio|totale|totaal|合计|合計"
)
#: A statistic alone, with a unit or "of ...", or a subtotal such as "Winter total".
_LABEL = re.compile(
    rf"\W*(?:(?:{_STATISTIC})(?:\W*\(.*\)|\W+(?:of\b.*|mw|mvar|load|général))?|.*\btotal)\W*",
    re.IGNORECASE,
)
_LONGEST_LABEL = 60
_POWERS = ("p_load", "q_load", "p_min", "p_max", "q_min", "q_max")
#: With fewer rows above it, a row may equal their sum by chance.
_FEWEST_SUMMANDS = 3


def summary_label(cells: Sequence[str]) -> str | None:
    """The first of the cells that reads like "Total" or "Mean"."""
    return next((c for c in cells if len(c) <= _LONGEST_LABEL and _LABEL.fullmatch(c)), None)


def ends_with_sum(scenarios: Sequence[Scenario]) -> bool:
    """Whether each number of the last scenario is the sum of its column above."""
    if len(scenarios) <= _FEWEST_SUMMANDS:
        return False
    last = {column: value for column, value in _numbers(scenarios[-1]).items() if value}
    totals = dict.fromkeys(last, 0.0)
    for numbers in map(_numbers, scenarios[:-1]):
        for column in totals:
            totals[column] += numbers.get(column, 0.0)
    return bool(last) and all(math.isclose(last[key], totals[key], rel_tol=1e-4) for key in last)


def _numbers(scenario: Scenario) -> dict[tuple[str, str], float]:
    powers = {
        (key, element): value
        for key in _POWERS
        for element, value in (getattr(scenario, key) or {}).items()
    }
    return powers or {("scale", ""): scenario.scale}
