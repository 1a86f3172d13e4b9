"""What a command has to say at its end, as text and as JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pyomo_polycuts.formats.names import printable

#: What a spreadsheet takes for the start of a formula, in plain and in full-width form.
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


@dataclass(frozen=True)
class Outcome:
    """The exit code, the object for ``--json``, and the lines to print otherwise."""

    code: int
    record: Mapping[str, Any]
    lines: Iterable[str] = ()


def labelled(pairs: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{label:<18} {text}" for label, text in pairs]


def as_json(record: Mapping[str, Any]) -> str:
    """Strict JSON, with null for each number that is not finite."""
    return json.dumps(_finite(record), indent=2, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if hasattr(value, "item"):  # A NumPy scalar.
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_cell(text: str) -> str:
    """The text without control characters, and with an apostrophe before a would-be formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
