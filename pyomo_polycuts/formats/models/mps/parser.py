"""Reading the sections of an MPS file."""

import logging
import math
from collections.abc import Callable, Iterator

from pyomo_polycuts.errors import PolycutsError, listed
from pyomo_polycuts.formats.models.contents import Contents, OrderedSet, Variable
from pyomo_polycuts.formats.models.mps.bounds import Bounds
from pyomo_polycuts.formats.models.mps.entries import (
    BadLine,
    coefficient,
    expect,
    is_number,
    limit,
)
from pyomo_polycuts.formats.models.mps.fields import SPLITTERS, Splitter
from pyomo_polycuts.formats.models.mps.quadratic import FACTORS, QuadraticSection
from pyomo_polycuts.formats.models.mps.rows import ROW_TYPES, MpsRow

logger = logging.getLogger(__name__)

#: Headings that may have more on their line.
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
#: Headings that a number may follow: Gurobi's level of laziness, or its count of scenarios.
_NUMBERED = ("LAZYCONS", "USERCUTS", "SCENARIOS")
_UNSUPPORTED = {
    "GENCONS": "general constraints are not supported. Write the model as an NL file.",
    **dict.fromkeys(
        ("PWLOBJ", "PWLNAM", "PWLCON"),
        "piecewise-linear functions are not supported. Model the pieces with an SOS2.",
    ),
    "NLCONS": "nonlinear constraints are not read from MPS. Write the model as an NL file.",
    "NLOBJ": "a nonlinear objective is not read from MPS. Write the model as an NL file.",
    "CSECTION": "cones are not supported. Write each as a quadratic row, under QCMATRIX.",
    "SCENARIOS": "scenarios are not supported. Write one file for each scenario.",
}
_MAXIMIZES = dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), True)
_MAXIMIZES |= dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE"), False)
_SET_LEVELS = {"S1": 1, "S2": 2}
#: PuLP states the sense in this comment only.
_PULP_MAXIMIZES = "*SENSE:Maximize"
#: Gurobi gives each of several objectives a priority, a weight and two tolerances.
_FIELDS_OF_AN_OBJECTIVE = 6


def parse_mps(source: str, lines: list[str]) -> Contents:
    """Read the free format, or else the fixed one. An error is that of the one that got further."""
    if not any(line.strip().upper().startswith("ENDATA") for line in reversed(lines)):
        raise PolycutsError(
            f"{source}: the file has no 'ENDATA' line. If it is an MPS file that was cut short, "
            "copy it again; otherwise add 'ENDATA'."
        )
    failures = []
    for split in SPLITTERS:
        parser = _Parser(split)
        try:
            contents = parser.parse(lines)
        except BadLine as error:
            failures.append((parser.line, str(error)))
            continue
        for warning in parser.warnings:
            logger.warning("%s: %s", source, warning)
        return contents
    line, message = max(failures, key=lambda failure: failure[0])
    raise PolycutsError(f"{source}, line {line}: {message}")


class _Parser:
    def __init__(self, split: Splitter) -> None:
        self.line = 0
        self.warnings: dict[str, None] = {}
        self._split = split
        self._contents = Contents()
        self._variables = self._contents.variables
        self._bounds = Bounds(self._variables)
        self._rows: dict[str, MpsRow] = {}
        self._objective_name: str | None = None
        self._maximize: bool | None = None
        self._section = ""
        self._quadratic: QuadraticSection | None = None
        self._in_integers = False
        #: By section, the name of its first set of values. Only that set counts.
        self._first_sets: dict[str, str] = {}
        self._readers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(("", "NAME", "ENDATA"), self._stray_text),
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            **dict.fromkeys(("RHS", "RANGES"), self._sides),
            **dict.fromkeys(FACTORS, self._product),
            "OBJNAME": self._name_objective,
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            "SOS": self._set_entry,
            "INDICATORS": self._indicator,
        }

    def parse(self, lines: list[str]) -> Contents:
        for self.line, text in enumerate(lines, 1):
            words = text.split()
            if not words or text[0] == "*":
                continue
            if self._section == "ENDATA":
                self._after_the_end(text, words)
            elif self._is_heading(text, words):
                self._open(words[0].upper(), text.strip()[len(words[0]) :].strip())
            elif words[0] != "*":
                fields = self._split(text)
                if fields := self._without_remark(fields) if "$" in text else fields:
                    self._readers[self._section](fields)
        if self._section != "ENDATA":
            raise BadLine("the file stops before its 'ENDATA' line. Put that on a line of its own.")
        if self._maximize is None and lines[0].strip() == _PULP_MAXIMIZES:
            self._maximize = True
        return self._finished()

    def _is_heading(self, text: str, words: list[str]) -> bool:
        keyword = words[0].upper()
        if keyword not in self._readers and keyword not in _UNSUPPORTED:
            return False
        if len(words) == 1 or (keyword in _NUMBERED and len(words) == 2 and words[1].isdigit()):
            return True
        return not text[0].isspace() and keyword in _WITH_ARGUMENT

    def _open(self, keyword: str, argument: str) -> None:
        if keyword in _UNSUPPORTED:
            raise BadLine(_UNSUPPORTED[keyword])
        if self._quadratic is not None:
            self._quadratic.close()
        self._section, self._quadratic = keyword, None
        if keyword in FACTORS:
            row = self._known_row(argument) if argument or keyword == "QCMATRIX" else self._cost()
            self._quadratic = QuadraticSection(keyword, row.body)
        elif argument and keyword not in ("NAME", *_NUMBERED):
            self._readers[keyword]([argument])

    def _after_the_end(self, text: str, words: list[str]) -> None:
        """Notes are skipped. A section is refused, since old QP files put their matrix there."""
        if self._is_heading(text, words) and words[0].upper() not in ("NAME", "ENDATA"):
            raise BadLine(
                f"there is text after 'ENDATA' with the section {words[0]}. "
                "Remove it, or move 'ENDATA' below it."
            )
        self.warnings["the text after 'ENDATA' is skipped, as in other solvers."] = None

    def _without_remark(self, fields: list[str]) -> list[str]:
        """From the third field on, a '$' that starts no name starts a comment."""
        for k, text in enumerate(fields[2:], 2):
            if text[0] == "$" and text not in self._rows and text not in self._variables:
                return fields[:k]
        return fields

    def _stray_text(self, fields: list[str]) -> None:
        raise BadLine(
            f"found {fields[0][:40]!r}, but expected a section such as 'ROWS'. "
            "Comments start with '*'."
        )

    def _sense(self, fields: list[str]) -> None:
        self._maximize = _MAXIMIZES.get(" ".join(fields).upper())
        if self._maximize is None:
            raise BadLine(f"found {fields[0][:40]!r}, but expected the sense MAX or MIN.")

    def _name_objective(self, fields: list[str]) -> None:
        expect(fields, (1,), "row")
        self._objective_name = fields[0]

    def _row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if kind == "N" and len(fields) == _FIELDS_OF_AN_OBJECTIVE:
            raise BadLine("multiple objectives are not supported. Keep one, or their weighted sum.")
        if not (self._section == "LAZYCONS" and len(fields) == 3 and is_number(fields[2])):
            expect(fields, (2,), "type row")
        if kind not in ROW_TYPES:
            raise BadLine(f"there is no type of row {fields[0][:40]!r}. Use N, L, G or E.")
        if fields[1] in self._rows:
            raise BadLine(f"there are two rows called {fields[1][:40]!r}. Rename one.")
        self._rows[fields[1]] = MpsRow(kind)
        if kind == "N" and self._objective_name is None:
            self._objective_name = fields[1]

    def _column(self, fields: list[str]) -> None:
        if len(fields) == 3 and _unquoted(fields[1]) == "MARKER" and not is_number(fields[2]):
            if _unquoted(fields[2]) not in ("INTORG", "INTEND"):
                raise BadLine("only the markers 'INTORG' and 'INTEND' are read. Use a section SOS.")
            self._in_integers = _unquoted(fields[2]) == "INTORG"
            return
        expect(fields, (3, 5), "column row value [row value]")
        name = fields[0]
        if name not in self._variables:
            self._variables[name] = Variable()
        self._variables[name].integer |= self._in_integers
        for row, text in _pairs(fields[1:]):
            body, value = self._known_row(row).body, coefficient(text)
            earlier = body.get((name,), 0.0)
            if earlier and value:  # SCIP repeats zeros
                raise BadLine(f"{name[:40]!r} has two entries in row {row[:40]!r}. Add them up.")
            body[name,] = earlier + value

    def _sides(self, fields: list[str]) -> None:
        expect(fields, (2, 3, 4, 5), "set row value [row value]")
        named = len(fields) % 2
        if not self._counts(fields[0] if named else ""):
            return
        for row, text in _pairs(fields[named:]):
            values = self._known_row(row).values
            if self._section in values:
                raise BadLine(f"row {row[:40]!r} is in {self._section} twice. Remove one entry.")
            values[self._section] = limit(text)

    def _bound(self, fields: list[str]) -> None:
        set_name, column, text = self._bounds.parts(fields)
        if self._counts(set_name):
            self._bounds.set(fields[0].upper(), column, text)

    def _counts(self, set_name: str) -> bool:
        """Whether a line belongs to its section's first set. One without a name does."""
        if not set_name or self._first_sets.setdefault(self._section, set_name) == set_name:
            return True
        self.warnings[
            f"{self._section} has several named sets. As in other solvers, only the first, "
            f"{self._first_sets[self._section][:40]!r}, is read."
        ] = None
        return False

    def _product(self, fields: list[str]) -> None:
        assert self._quadratic is not None
        expect(fields, (3, 5), "column column value")
        first = self._known_column(fields[0])
        for second, text in _pairs(fields[1:]):
            self._quadratic.add(first, self._known_column(second), coefficient(text))

    def _set_entry(self, fields: list[str]) -> None:
        sets = self._contents.sets
        is_member = len(fields) == 2 and fields[0] in self._variables and is_number(fields[1])
        if fields[0].upper() in _SET_LEVELS and not is_member:
            names = fields[2:] if len(fields) > 2 and fields[1] == "SOS" else fields[1:]
            sets.append(OrderedSet(names[0] if names else None, _SET_LEVELS[fields[0].upper()]))
            return
        if not sets:
            raise BadLine("an SOS starts with 'S1' or 'S2'. Add that line.")
        if not is_number(fields[-1]) and ":" in fields[-1]:
            fields = [*fields[:-1], *fields[-1].rsplit(":", 1)]
        if len(fields) == 3 and fields[0] == sets[-1].name:
            fields = fields[1:]
        expect(fields, (2,), "column weight")
        sets[-1].members.append((self._known_column(fields[0]), coefficient(fields[1])))

    def _indicator(self, fields: list[str]) -> None:
        expect(fields, (4,), "IF row column value")
        if fields[0].upper() != "IF":
            raise BadLine("only indicators of the type IF are supported. State each direction.")
        row, value = self._known_row(fields[1]), coefficient(fields[3])
        if value not in (0, 1) or row.indicator or row.kind == "N":
            raise BadLine("a constraint takes one indicator, of value 0 or 1. Correct the line.")
        row.indicator = self._known_column(fields[2]), int(value)

    def _known_row(self, name: str) -> MpsRow:
        if name not in self._rows:
            raise BadLine(f"there is no row {name[:40]!r}. Correct it, or add it under ROWS.")
        return self._rows[name]

    def _known_column(self, name: str) -> str:
        if name not in self._variables:
            raise BadLine(f"there is no column {name[:40]!r}. Correct it, or add it under COLUMNS.")
        return name

    def _cost(self) -> MpsRow:
        """The objective's row. A file without one gets an empty one."""
        if self._objective_name is None:
            return self._rows.setdefault("", MpsRow("N"))
        row = self._known_row(self._objective_name)
        if row.kind != "N":
            raise BadLine("OBJNAME names a constraint. Name a row of the type N.")
        return row

    def _finished(self) -> Contents:
        contents, cost = self._contents, self._cost()
        contents.maximize, contents.objective = bool(self._maximize), cost.body
        if constant := -cost.values.get("RHS", 0.0):
            if math.isinf(constant):
                raise BadLine("the objective's entry under RHS is infinite. Correct it.")
            cost.body[()] = constant
        contents.rows = [row.finished(name) for name, row in self._rows.items() if row.kind != "N"]
        self.warnings |= dict.fromkeys(self._bounds.complete())
        if self._bounds.undeclared:
            used = contents.used_variables()
            if unused := [name for name in self._bounds.undeclared if name not in used]:
                self.warnings[f"{listed(unused, 5)}: only under BOUNDS. Check the spelling."] = None
        if flaw := contents.flaw():
            raise BadLine(flaw)
        return contents


def _pairs(fields: list[str]) -> Iterator[tuple[str, str]]:
    return zip(fields[::2], fields[1::2], strict=True)


def _unquoted(text: str) -> str:
    return text.strip("'\"").upper()
