"""The tokens of an LP or PIP file, and a cursor that can say where it is."""

import re
from collections.abc import Container
from dataclasses import dataclass

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.models.lp.keywords import KEYWORD, OBJECTIVES, Section
from pyomo_polycuts.formats.models.lp.words import NUMBER, Words

END_OF_FILE = ""

_LOOKAHEAD = 6
_BACKSLASH_IN_WORD = re.compile(r"[^\s\\]\\\S")
_OPERATORS = ("+", "-", "*", "[")


@dataclass(frozen=True, slots=True)
class _Heading:
    section: Section
    indent: int
    token_count: int


class Tokens:
    """A cursor over a file's tokens. ``current`` is the first one not yet taken."""

    def __init__(self, source: str, lines: list[str]) -> None:
        self._source = source
        self.words = Words(lines)
        #: The location and text of the first word that was split but may be one name.
        self.split_word: tuple[str, str] | None = None
        self._texts: list[str] = []
        self._line_numbers: list[int] = []
        self._headings: dict[int, _Heading] = {}
        for line_number, line in enumerate(self.words.code, start=1):
            if self.words.by_gurobi and _BACKSLASH_IN_WORD.match(
                lines[line_number - 1], len(line) - 1
            ):
                raise PolycutsError(
                    f"{source}, line {line_number}: a backslash within a word may start a comment "
                    "or be part of a name. Put a space before it, or write the model as MPS."
                )
            self._add_line(line_number, line)
        last_line = self._line_numbers[-1] if self._texts else 1
        self._texts += [END_OF_FILE] * _LOOKAHEAD
        self._line_numbers += [last_line] * _LOOKAHEAD
        distinct = set(self._texts)
        self.names = set(filter(self.words.is_name, distinct))
        self.numbers = {t: float(t) for t in filter(re.compile(NUMBER).fullmatch, distinct)}
        self._position = 0
        self._section_indent = 0
        self._in_objective = False
        self.current = self._texts[0]

    def _add_line(self, line_number: int, line: str) -> None:
        if keyword := KEYWORD.match(line):
            self._headings[len(self._texts)] = _Heading(
                Section[str(keyword.lastgroup)],
                len(keyword["indent"]),
                len(self.words.split(keyword[0])),
            )
        if self.split_word is None and (word := self.words.doubtful_arithmetic(line)):
            self.split_word = f"{self._source}, line {line_number}", word
        texts = self.words.split(line)
        self._texts += texts
        self._line_numbers += [line_number] * len(texts)

    def take(self) -> str:
        """Return the current token and move past it."""
        text = self.current
        if text != END_OF_FILE:
            self._position += 1
            self.current = self._texts[self._position]
        return text

    def peek(self, offset: int) -> str:
        return self._texts[self._position + offset]

    def remaining(self) -> list[str]:
        return self._texts[self._position :]

    def has_heading_ahead(self) -> bool:
        return max(self._headings) >= self._position

    def starts_line(self, offset: int = 0) -> bool:
        position = self._position + offset
        return self._line_numbers[position] != self._line_numbers[position - 1]

    def section(self, variables: Container[str]) -> Section | None:
        """Return the section that opens here, if one does.

        A variable that is spelled like a keyword stays a variable as long as it is indented
        further than the heading above it.
        """
        heading = self._headings.get(self._position)
        if heading is None:
            return None
        indented = heading.indent > self._section_indent
        if indented and self.current in variables:
            return None
        if heading.token_count == 1 and self._is_new_variable(heading, indented):
            return None
        return heading.section

    def _is_new_variable(self, heading: _Heading, indented: bool) -> bool:
        """Whether the text around a one-word keyword shows that it opens no section."""
        may_start_signed = heading.section in (Section.ROWS, Section.BOUNDS, *OBJECTIVES)
        before_sign = self.peek(1) in ("+", "-") and not may_start_signed
        if indented and self._position and (self.peek(-1) in _OPERATORS or before_sign):
            return True
        if not self._in_objective:
            return False
        if not indented:
            following = self._headings.get(self._position + 1)
            return bool(following and following.section is Section.ROWS and self._is_used_later())
        outer = (
            later.section
            for position, later in self._headings.items()
            if position > self._position and later.indent < heading.indent
        )
        return next(outer, None) is Section.ROWS or self._is_used_later()

    def _is_used_later(self) -> bool:
        """Whether the current word comes again as neither a keyword nor a row's name."""
        return any(
            self._texts[k] == self.current and k not in self._headings and self._texts[k + 1] != ":"
            for k in range(self._position + 1, len(self._texts))
        )

    def take_heading(self) -> None:
        heading = self._headings[self._position]
        self._section_indent = heading.indent
        self._in_objective = heading.section in OBJECTIVES
        for _ in range(heading.token_count):
            self.take()

    def location(self, offset: int = 0) -> str:
        return f"{self._source}, line {self._line_numbers[self._position + offset]}"

    def first_location(self, text: str) -> str:
        return self.location(self._texts.index(text) - self._position)

    def error(self, message: str, offset: int = 0) -> PolycutsError:
        return PolycutsError(f"{self.location(offset)}: {message}")

    def unexpected(self, expected: str) -> PolycutsError:
        if self.current == END_OF_FILE:
            return self.error(
                "the file stops before its 'End' line. "
                "If it was cut short, copy it again; otherwise add 'End'."
            )
        comment = self.current[0] in "#%" or self.current + self.peek(1) in ("//", "/*")
        hint = " Comments start with a backslash." if comment else ""
        return self.error(f"found {self.current[:40]!r}, but expected {expected}.{hint}")
