"""Warnings about LP and PIP text that is legal, but probably not what its author meant."""

import logging
import re
from collections.abc import Collection, Sequence

from pyomo_polycuts.formats.models.lp.words import Words

logger = logging.getLogger(__name__)

_CALL = re.compile(r"(?:abs|cos|exp|ln|log|log2|log10|sin|sqrt|tan)\((.+)\)", re.IGNORECASE)
_ONE_NAME = "is one name in a file that a solver wrote. For arithmetic, put spaces in it."
_NO_DIVISION = "is one name, since the format has no division. To divide, write a coefficient."
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]")


def warn(location: str, names: Sequence[str], complaint: str) -> None:
    """Log one warning for all the variables. The location is that of the first."""
    others = f" (and {len(names) - 1} more)" if len(names) > 1 else ""
    logger.warning("%s: variable %r%s %s", location, names[0], others, complaint)


def warn_of_split_word(location: str, word: str) -> None:
    logger.warning(
        "%s: %r is read as arithmetic. If it is one name, as it is to Gurobi, rename it. "
        "Otherwise put spaces between its parts.",
        location,
        word[:40],
    )


def warn_of_text_after_end(location: str) -> None:
    logger.warning("%s: the text after 'End' is skipped, as in other solvers.", location)


def is_quotient(name: str, variables: Collection[str]) -> bool:
    """Whether the name has a slash, and what precedes that is a variable too."""
    return "/" in name and name.partition("/")[0] in variables


def doubtful_names(variables: Collection[str], words: Words) -> dict[str, list[str]]:
    """By complaint, the names that look like mathematics or punctuation that the format lacks."""
    found: dict[str, list[str]] = {}
    for name in variables:
        if name in words.odd_names or is_quotient(name, variables):
            found.setdefault(_ONE_NAME, []).append(name)
        elif "/" in name and not words.by_solver:
            found.setdefault(_NO_DIVISION, []).append(name)
        elif not name.isidentifier() and (complaint := _complaint(name, variables)):
            found.setdefault(complaint, []).append(name)
    return found


def _complaint(name: str, variables: Collection[str]) -> str | None:
    if name.count("(") != name.count(")"):
        return (
            "has an unmatched parenthesis. Parentheses are part of a name and group nothing: "
            "multiply products out, and write an index without spaces."
        )
    if (call := _CALL.fullmatch(name)) and call[1] in variables:
        return "is a name and not a function. For functions, use an NL file."
    terms = re.split("[-+]", name)
    if len(terms) > 1 and all(term in variables for term in terms):
        return _ONE_NAME
    if _SUPERSCRIPT.search(name):
        return "has a superscript in its name. Write a power with '^'."
    if name[0] in "#%!|" or name[-1] in ",;!|":
        return (
            "has a punctuation mark in its name. Remove it if it was meant as a separator, "
            "and start comments with a backslash."
        )
    return None
