"""Reading the sections of an LP or PIP file. The two formats share one grammar."""

import math

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.models.contents import INFINITE, Contents, OrderedSet, Row
from pyomo_polycuts.formats.models.lp import mistakes
from pyomo_polycuts.formats.models.lp.expressions import INFINITY_WORDS, SIGNS, ExpressionReader
from pyomo_polycuts.formats.models.lp.keywords import OBJECTIVES, UNSUPPORTED, Section
from pyomo_polycuts.formats.models.lp.tokens import END_OF_FILE, Tokens

_SET_LEVELS = {"S1": 1, "S2": 2}
_COMPARISONS = {
    **dict.fromkeys(("<", "<=", "=<"), "<="),
    **dict.fromkeys((">", ">=", "=>"), ">="),
    **dict.fromkeys(("=", "=="), "="),
}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}

_Limits = dict[str, float]
"""The sides that a row or a bound states, under the keys "lower" and "upper"."""


def parse_lp(source: str, lines: list[str], implicit_products: bool) -> Contents:
    """Read a whole file. With ``implicit_products``, ``x y`` means ``x * y``."""
    return _Parser(Tokens(source, lines), implicit_products).parse()


class _Parser:
    def __init__(self, tokens: Tokens, implicit_products: bool) -> None:
        self._tokens = tokens
        self._contents = Contents()
        self._variables = self._contents.variables
        self._expressions = ExpressionReader(tokens, self._variables, implicit_products)
        self._lower_given: set[str] = set()
        self._negative_upper_locations: dict[str, str] = {}
        self._only_declared: list[str] = []

    def parse(self) -> Contents:
        tokens = self._tokens
        self._objective()
        while (section := self._section()) is not Section.END:
            if section is None:
                raise tokens.unexpected("'+', '-' or a section such as 'Subject To'")
            if section in OBJECTIVES:
                raise tokens.error(UNSUPPORTED[Section.MULTI_OBJECTIVE])
            tokens.take_heading()
            while self._section() is None:
                self._entry(section)
        tokens.take_heading()
        if tokens.current != END_OF_FILE:
            self._skip_notes()
        if flaw := self._contents.flaw():
            raise tokens.error(flaw)
        if not tokens.words.by_solver:
            self._refuse_quotients()
        self._warn_of_likely_mistakes()
        return self._contents

    def _skip_notes(self) -> None:
        """Text after the end is refused if it could be a part of the model."""
        tokens = self._tokens
        if (
            tokens.has_heading_ahead()
            or tokens.current in self._variables
            or not _COMPARISONS.keys().isdisjoint(tokens.remaining())
        ):
            raise tokens.error("there is text after 'End'. Remove it, or move 'End' below it.")
        mistakes.warn_of_text_after_end(tokens.location())

    def _refuse_quotients(self) -> None:
        for name in self._variables:
            if mistakes.is_quotient(name, self._variables):
                raise PolycutsError(
                    f"{self._tokens.first_location(name)}: {name[:40]!r} may be a name or a "
                    "division, which the format lacks. Write a coefficient, or rename the variable."
                )

    def _section(self) -> Section | None:
        return self._tokens.section(self._variables)

    def _objective(self) -> None:
        tokens = self._tokens
        section = self._section()
        if section is Section.MULTI_OBJECTIVE:
            raise tokens.error(UNSUPPORTED[section])
        if tokens.current == END_OF_FILE:
            raise tokens.error("the file holds no model. Check that it was written completely.")
        if section not in OBJECTIVES:
            raise tokens.unexpected("'Minimize' or 'Maximize' alone, without a colon")
        tokens.take_heading()
        self._label()
        self._contents.maximize = section is Section.MAXIMIZE
        self._contents.objective = self._expressions.polynomial(in_objective=True)

    def _entry(self, section: Section) -> None:
        """Read one entry. Empty sections are fine even if unsupported: some writers emit them."""
        if self._tokens.current == END_OF_FILE:
            raise self._tokens.unexpected("'End'")
        if section in UNSUPPORTED:
            raise self._tokens.error(UNSUPPORTED[section])
        if section is Section.ROWS:
            self._row()
        elif section is Section.BOUNDS:
            self._bound()
        elif section is Section.SOS:
            self._ordered_set(None if self._at_set() else self._label(), one_line=False)
        elif section is Section.SEMI_CONTINUOUS:
            self._variables[self._declared_variable()].semi_continuous = True
        else:
            self._integer(binary=section is Section.BINARIES)

    def _at_label(self) -> bool:
        """Any word can be a label at the start of a line."""
        tokens = self._tokens
        is_word = tokens.current in tokens.names or tokens.current in tokens.numbers
        return tokens.peek(1) == ":" and (is_word or tokens.starts_line())

    def _label(self) -> str | None:
        if not self._at_label():
            return None
        name = self._tokens.take()
        self._tokens.take()
        return name

    def _row(self) -> None:
        tokens = self._tokens
        name = None if self._at_set() else self._label()
        if self._at_set():
            self._ordered_set(name, one_line=True)
            return
        if name is None and tokens.current in _COMPARISONS:
            raise tokens.unexpected("a new row. Write a range as 'lower <= ... <= upper'")
        if name is not None and name.lower() in ("bound", "bounds") and tokens.starts_line():
            raise tokens.error(
                f"'{name}:' would name a row. Remove the colon, or rename the row.", offset=-1
            )
        indicator = self._indicator()
        limits: _Limits = {}
        if indicator is None and self._at_range():
            self._left_limit(limits)
        body = self._expressions.polynomial(in_objective=False)
        if tokens.words.by_gurobi and body.get(()):
            raise tokens.error(
                "in a file that Gurobi wrote, a number on the left may be a variable's name. "
                "Move it to the right, or write the model as MPS."
            )
        self._right_limit(limits)
        self._end_row()
        lower, upper = limits.get("lower", -math.inf), limits.get("upper", math.inf)
        self._contents.rows.append(Row(name, lower, body, upper, indicator))

    def _indicator(self) -> tuple[str, int] | None:
        """Read ``z = 1 ->``, if the row starts so."""
        tokens = self._tokens
        if tokens.peek(3) != "->" or tokens.peek(1) not in ("=", "=="):
            return None
        name = self._expressions.variable()
        tokens.take()
        if tokens.numbers.get(tokens.current) not in (0, 1):
            raise tokens.unexpected("the indicator's value, 0 or 1")
        value = int(tokens.numbers[tokens.take()])
        tokens.take()
        return name, value

    def _at_set(self, offset: int = 0) -> bool:
        peek = self._tokens.peek
        return peek(offset + 1) == peek(offset + 2) == ":" and peek(offset).upper() in _SET_LEVELS

    def _ordered_set(self, name: str | None, one_line: bool) -> None:
        """Read ``S1:: x:1 y:2``. Among rows it ends with its line, as ``y:2`` could start a row."""
        tokens = self._tokens
        if not self._at_set():
            raise tokens.unexpected("an SOS, such as 'name: S1:: x:1 y:2'")
        found = OrderedSet(name, _SET_LEVELS[tokens.take().upper()])
        tokens.take()
        tokens.take()
        while tokens.peek(1) == ":" and not (self._at_set() or self._at_set(2)):
            if one_line and tokens.starts_line():
                break
            member = self._expressions.variable()
            tokens.take()
            if self._value_end(0) is None:
                raise tokens.unexpected("the variable's weight in the SOS")
            found.members.append((member, self._value()))
        if not found.members:
            raise tokens.unexpected("the members of the SOS, such as 'x:1 y:2'")
        if flaw := found.flaw():
            raise tokens.error(flaw, offset=-1)
        self._contents.sets.append(found)

    def _at_range(self) -> bool:
        """Tell ``1 <= 2 x <= 3`` from ``1 <= 2``, a row without variables."""
        tokens = self._tokens
        comparison = self._value_end(0)
        if comparison is None or tokens.peek(comparison) not in _COMPARISONS:
            return False
        end = self._value_end(comparison + 1)
        if end is None or not tokens.starts_line(end):
            return True
        return tokens.peek(end) in _COMPARISONS

    def _end_row(self) -> None:
        """Refuse what follows on the line, or ``x >= 2 y`` would pass for the start of two rows."""
        tokens = self._tokens
        if tokens.current in ("->", "<->") or (tokens.current, tokens.peek(1)) == ("<", "-"):
            raise tokens.error(
                "only indicators of the form 'z = 1 -> row' are supported. "
                "State each direction in that form."
            )
        if not (tokens.starts_line() or self._at_label()):
            raise tokens.unexpected("the end of the row: its right-hand side is a single number")

    def _bound(self) -> None:
        tokens = self._tokens
        location = tokens.location()
        limits: _Limits = {}
        if self._value_end(0) is not None:
            self._left_limit(limits)
        name = self._declared_variable()
        if not limits and tokens.current.lower() == "free":
            tokens.take()
            limits = {"lower": -math.inf, "upper": math.inf}
        elif not limits or tokens.current in _COMPARISONS:
            self._right_limit(limits)
        elif not tokens.starts_line():
            raise tokens.unexpected("a comparison or the end of the line: a bound has one variable")
        variable = self._variables[name]
        variable.lower = limits.get("lower", variable.lower)
        variable.upper = limits.get("upper", variable.upper)
        if "lower" in limits:
            self._lower_given.add(name)
        elif variable.upper < 0:
            self._negative_upper_locations[name] = location

    def _integer(self, binary: bool) -> None:
        variable = self._variables[self._declared_variable()]
        variable.integer = True
        variable.binary |= binary

    def _declared_variable(self) -> str:
        """Read a name in the sections that declare bounds and types."""
        tokens = self._tokens
        name = tokens.current
        if name not in self._variables:
            parts = name.replace(",", " ").replace(";", " ").split()
            if parts and all(part in self._variables for part in parts):
                raise tokens.error(
                    f"{name[:40]!r} would be a new variable, since names can hold ',' and ';'. "
                    "Separate names with spaces, and give each bound its own line."
                )
            self._only_declared.append(name)
        return self._expressions.variable()

    def _left_limit(self, limits: _Limits) -> None:
        value = self._value()
        self._record_limit(limits, _MIRRORED[self._comparison()], value)

    def _right_limit(self, limits: _Limits) -> None:
        self._record_limit(limits, self._comparison(), self._value())

    def _record_limit(self, limits: _Limits, comparison: str, value: float) -> None:
        """Record that the expression stands in ``comparison`` to ``value``."""
        sides = {"<=": ["upper"], ">=": ["lower"], "=": ["lower", "upper"]}[comparison]
        for side in sides:
            if side in limits:
                raise self._tokens.error(
                    "the comparisons disagree. Write a range as 'lower <= ... <= upper'.", offset=-1
                )
            if value == (math.inf if side == "lower" else -math.inf):
                raise self._tokens.error(
                    f"the {side} limit is {value:+}, which no value can meet (magnitudes from "
                    f"{INFINITE:g} up are infinite). Check its sign, or rescale the model.",
                    offset=-1,
                )
            limits[side] = value

    def _comparison(self) -> str:
        if self._tokens.current not in _COMPARISONS:
            raise self._tokens.unexpected("an operator, or a comparison: '<=', '>=' or '='")
        return _COMPARISONS[self._tokens.take()]

    def _value_end(self, offset: int) -> int | None:
        """Return the offset just past the signed number at ``offset``, if there is one."""
        tokens = self._tokens
        if tokens.peek(offset) in SIGNS:
            offset += 1
        text = tokens.peek(offset)
        return offset + 1 if text in tokens.numbers or text.lower() in INFINITY_WORDS else None

    def _value(self) -> float:
        tokens = self._tokens
        if self._value_end(0) is None:
            raise tokens.unexpected("a number: variables belong on the left of the comparison")
        sign = SIGNS[tokens.take()] if tokens.current in SIGNS else 1.0
        magnitude = float(tokens.take())
        return sign * (magnitude if magnitude < INFINITE else math.inf)

    def _warn_of_likely_mistakes(self) -> None:
        crossed = {
            name: location
            for name, location in self._negative_upper_locations.items()
            if name not in self._lower_given
            and self._variables[name].upper < 0
            and not self._variables[name].semi_continuous
        }
        if crossed:
            mistakes.warn(
                next(iter(crossed.values())),
                list(crossed),
                "has a negative upper bound and the default lower bound 0, so the model is "
                "infeasible. Give it a lower bound, such as -inf.",
            )
        if self._tokens.split_word:
            mistakes.warn_of_split_word(*self._tokens.split_word)
        doubts = mistakes.doubtful_names(self._variables, self._tokens.words)
        logical = self._contents.logical_variables()
        if unused := [name for name in self._only_declared if name not in logical]:
            doubts["is in no row and not in the objective. Check its spelling."] = unused
        for complaint, names in doubts.items():
            mistakes.warn(self._tokens.first_location(names[0]), names, complaint)
