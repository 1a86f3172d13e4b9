"""Splitting the lines of an LP or PIP file into names, numbers and operators.

People write ``2x-y`` and mean arithmetic. Gurobi, SCIP and HiGHS put spaces between terms, and
write names as they are, so in their files such a word can be a name. A comment tells who wrote a
file.
"""

import re
from collections.abc import Iterator
from itertools import takewhile

NAME_SYMBOLS = r"""!"#$%&?@'`{}|~"""
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME_REST = rf"(?:[^\W²³]++|[{NAME_SYMBOLS}(),.;]|\[[^\s\[\]*^]*+\])*+"
_NAME = rf"(?:[^\W\d²³]|[{NAME_SYMBOLS}]){_NAME_REST}"
_GUROBI_NAME = rf"{_NAME}(?:(?:->|[-+/])(?:{_NAME_REST}))*+"
_SLASHED_NAME = rf"{_NAME}(?:/(?=[\w({NAME_SYMBOLS}]){_NAME_REST})*+"
#: CPLEX also starts names with punctuation, and leaves superscripts in them.
_CPLEX_NAME = rf"(?:{_SLASHED_NAME}|[(,;]{_NAME_REST})(?:[²³]{_NAME_REST})*+"
_CPLEX_HEADER = re.compile(r"\\ENCODING=\S*\s*\\Problem name:")
_GUROBI_HEADER = re.compile(r"LP\W+format\W+for\W+model\W+browsing")
_SCIP_OR_HIGHS_HEADER = re.compile(r"SCIP STATISTICS|File written by HiGHS")
#: The first word of a line is a label if a colon follows it.
_LABEL = re.compile(r"\s*+([^\s:<>=]++)\s*+(?=:)")
_WRITTEN_LABEL = re.compile(r"\s*+([^\s:]++)(?=:)")
_WORD = re.compile(r"[^\s:]+|:")
_SCIP_WORD = re.compile(r"[^\s:*^]+|\S")
#: Words that are read as several tokens, though their author may have meant one name.
_HYPHENATED = re.compile(rf"(?<!\S){_NAME}-\w[^\s<>=]*(?!\S)")
_SPACED_SIGN = re.compile(r"\s[-+]\s")
_NOT_VARIABLES = ("inf", "infinity")


class Words:
    """Splits the lines of one file. ``code`` has those lines without their comments."""

    def __init__(self, lines: list[str]) -> None:
        comments = "".join(takewhile(lambda line: line.lstrip()[:1] in ("", "\\"), lines))
        self.by_gurobi = bool(_GUROBI_HEADER.search(comments))
        self.by_solver = self.by_gurobi or bool(_SCIP_OR_HIGHS_HEADER.search(comments))
        name = _CPLEX_NAME if _CPLEX_HEADER.search(comments) else _SLASHED_NAME
        name = _GUROBI_NAME if self.by_gurobi else name
        self._name = re.compile(name)
        self._token = re.compile(rf"{NUMBER}|{name}|<?->|[<>=]=|=[<>]|\S")
        self._word = _WORD if self.by_gurobi else _SCIP_WORD
        self._label = _WRITTEN_LABEL if self.by_solver else _LABEL
        self.code = [line.partition("\\")[0] for line in lines]
        #: The words of a solver's file that look like arithmetic: those that are taken for names,
        #: and those that are not.
        self.odd_names: set[str] = set()
        self._arithmetic: set[str] = set()
        if self.by_solver:
            self._sort_odd_words()

    def split(self, line: str) -> list[str]:
        if ":" in line and (label := self._label.match(line)):
            return [label[1], *self._split_terms(line[label.end() :])]
        return self._split_terms(line)

    def is_name(self, token: str) -> bool:
        return token in self.odd_names or bool(self._name.fullmatch(token))

    def doubtful_arithmetic(self, line: str) -> str | None:
        """A word of the line that is split, but may be one name."""
        if self.by_solver:
            words = self._terms(line) if self._arithmetic else ()
            return next((word for word in words if word in self._arithmetic), None)
        if "-" in line and _SPACED_SIGN.search(line):
            found = _HYPHENATED.search(line.rpartition(":")[2])
            return found[0] if found else None
        return None

    def _split_terms(self, text: str) -> list[str]:
        if not self.odd_names:
            return self._token.findall(text)
        return [
            token
            for word in self._word.findall(text)
            for token in ([word] if word in self.odd_names else self._token.findall(word))
        ]

    def _terms(self, line: str) -> list[str]:
        label = self._label.match(line)
        return self._word.findall(line[label.end() :] if label else line)

    def _sort_odd_words(self) -> None:
        """A word of several tokens is a name, unless all names in it also stand alone."""
        words, linear = set(), set()
        for word, in_brackets in self._all_terms():
            words.add(word)
            if not in_brackets:
                linear.add(word)
        for word in words:
            tokens = self._token.findall(word)
            names = [
                t for t in filter(self._name.fullmatch, tokens) if t.lower() not in _NOT_VARIABLES
            ]
            parenthesised = word[0] == "(" and word.count("(") == word.count(")")
            if len(tokens) == 1 or not (names or parenthesised):
                continue
            is_product = word not in linear and ("*" in word or "^" in word)
            is_name = parenthesised or (word[0] != "(" and not words.issuperset(names))
            (self.odd_names if is_name and not is_product else self._arithmetic).add(word)

    def _all_terms(self) -> Iterator[tuple[str, bool]]:
        in_brackets = False
        for line in self.code:
            for word in self._terms(line):
                if word in ("[", "]", "]/2"):
                    in_brackets = word == "["
                yield word, in_brackets
