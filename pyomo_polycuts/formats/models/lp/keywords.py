"""The keywords that open the sections of LP and PIP files."""

import re
from enum import Enum


class Section(Enum):
    """A section and the pattern of its spellings. A keyword precedes those it starts with."""

    MULTI_OBJECTIVE = r"(?:min|max)[a-z]*\s+multi-objectives?"
    MINIMIZE = r"minimi[sz]e|minimum|min"
    MAXIMIZE = r"maximi[sz]e|maximum|max"
    ROWS = (
        r"subject\s+to|such\s+that|s\.t\.?|st\.?"
        r"|lazy\s+constraints(?:\s+[1-3]\s*$)?|user\s+cuts"
    )
    BOUNDS = r"bounds?"
    GENERAL_CONSTRAINTS = r"general\s+constraints?|gencons|g\.c\."
    NONLINEAR = r"nonlinear\s+(?:constraints?|objective)"
    INTEGERS = r"generals?|gen|integers?|int"
    BINARIES = r"binary|binaries|bin"
    SEMI_CONTINUOUS = r"semi-continuous|semis?"
    SOS = r"sos[12]?"
    PIECEWISE_LINEAR = r"pwlobj|pwl"
    SCENARIO = r"scenario"
    END = r"end"


OBJECTIVES = (Section.MINIMIZE, Section.MAXIMIZE)
UNSUPPORTED = {
    Section.MULTI_OBJECTIVE: (
        "multiple objectives are not supported. Keep one, or write their weighted sum."
    ),
    Section.GENERAL_CONSTRAINTS: (
        "general constraints are not supported. Write them as rows, or use an NL file."
    ),
    Section.NONLINEAR: (
        "nonlinear constraints and a nonlinear objective are not read from LP. Use an NL file."
    ),
    Section.PIECEWISE_LINEAR: (
        "piecewise-linear functions are not supported. Model the pieces with an SOS2."
    ),
    Section.SCENARIO: "scenarios are not supported. Write one file for each scenario.",
}

# A word followed by a colon, a comparison, a product or "free" names a row or a variable.
KEYWORD = re.compile(
    r"(?P<indent>\s*+)(?:"
    + "|".join(f"(?P<{section.name}>{section.value})" for section in Section)
    + r")(?!\S)(?!\s*(?:[:<>=*^]|free\s*$))",
    re.IGNORECASE,
)
