"""The options of the AMPL protocol, split as the AMPL Solver Library splits them."""

import os
import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from pyomo_polycuts.errors import PolycutsError

OPTIONS = {
    "time_limit": "stop after this many seconds (default: no limit)",
    "rel_gap": "stop at this relative gap (default: 1e-4)",
    "abs_gap": "stop at this absolute gap (default: 1e-6)",
    "node_limit": "stop after this many nodes; 1 is the root alone",
    "threads": "threads to use (default: 1)",
    "cuts": "cut families, separated by commas, such as psd,minor",
    "tighten_bounds": "0 keeps the variables' ranges as they are (default: 1)",
    "outlev": "0 prints only the result, and 1 the log too (default: 1)",
    "wantsol": "has no effect, since -AMPL always writes the solution file",
}
#: What other AMPL solvers call these options.
_SYNONYMS = {
    **dict.fromkeys(("timelimit", "timelim", "lim:time"), "time_limit"),
    **dict.fromkeys(("mipgap", "mip:gap"), "rel_gap"),
    **dict.fromkeys(("mipgapabs", "mip:gapabs"), "abs_gap"),
    **dict.fromkeys(("nodelimit", "nodelim", "lim:nodes"), "node_limit"),
    "tech:threads": "threads",
    "tech:outlev": "outlev",
}
_ENVIRONMENT_VARIABLE = "polycuts_options"
#: Within quotes, a doubled quote stands for itself. The last choice is a quote that stays open.
_WORD = re.compile(r"""(["'])((?:(?!\1).|\1\1)*+)\1|=|[^\s="'][^\s=]*|\S""", re.DOTALL)


@dataclass(frozen=True, slots=True)
class _Word:
    text: str
    is_quoted: bool
    #: The position of the argument that holds it.
    argument: int


def given_options(arguments: Sequence[str]) -> dict[str, str]:
    """The options of the environment, overridden by those of the command line."""
    try:
        options = _options([os.environ.get(_ENVIRONMENT_VARIABLE, "")])
    except PolycutsError as error:
        raise PolycutsError(f"{_ENVIRONMENT_VARIABLE}: {error}") from None
    return options | _options(arguments)


def _options(arguments: Sequence[str]) -> dict[str, str]:
    """AMPL allows ``name=value``, ``name = value`` and ``name value``."""
    words = _words(arguments)
    options: dict[str, str] = {}
    while words:
        word = words.popleft()
        if word.is_quoted and _name(word) is None:
            options |= _options([word.text])
            continue
        if (name := _name(word)) is None:
            raise PolycutsError(f"There is no option '{word.text}'. Use: {', '.join(OPTIONS)}.")
        if words and words[0].text == "=":
            words.popleft()
        if not words or _starts_option(words):
            raise PolycutsError(f"Option '{word.text}' has no value. Write {word.text}=VALUE.")
        value = words.popleft()
        options[name] = value.text
        # Pyomo passes a list with spaces as one argument, without quotes.
        while name == "cuts" and words and words[0].argument == value.argument:
            if value.is_quoted or words[0].is_quoted or _starts_option(words):
                break
            options[name] += f" {words.popleft().text}"
    return options


def _words(arguments: Sequence[str]) -> deque[_Word]:
    words: deque[_Word] = deque()
    for position, argument in enumerate(arguments):
        for found in _WORD.finditer(argument):
            if found[0] in ("'", '"'):
                raise PolycutsError(f"A quote in {argument!r:.80} is not closed. Close it.")
            quote = found[1]
            text = found[2].replace(2 * quote, quote) if quote else found[0]
            words.append(_Word(text, bool(quote), position))
    return words


def _name(word: _Word) -> str | None:
    name = _SYNONYMS.get(word.text.lower(), word.text.lower())
    return name if name in OPTIONS else None


def _starts_option(words: deque[_Word]) -> bool:
    return _name(words[0]) is not None or (len(words) > 1 and words[1].text == "=")
