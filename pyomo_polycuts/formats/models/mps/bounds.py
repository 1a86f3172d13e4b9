"""The BOUNDS section of an MPS file, and the defaults for what it leaves out."""

import math
from collections.abc import Iterator

from pyomo_polycuts.errors import listed
from pyomo_polycuts.formats.models.contents import Variable
from pyomo_polycuts.formats.models.mps.entries import BadLine, expect, is_number, limit

#: The sides that each type sets to the line's value.
_VALUED = {
    "LO": ("lower",),
    "LI": ("lower",),
    "UP": ("upper",),
    "UI": ("upper",),
    "SC": ("upper",),
    "SI": ("upper",),
    "FX": ("lower", "upper"),
}
#: The sides that a type sets without a value.
_PLAIN = {
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "FR": {"lower": -math.inf, "upper": math.inf},
    "BV": {},
    "SC": {"upper": math.inf},
}
_INTEGER, _SEMI_CONTINUOUS = ("LI", "UI", "BV", "SI"), ("SC", "SI")


class Bounds:
    def __init__(self, variables: dict[str, Variable]) -> None:
        self._variables = variables
        #: By variable that has a line here, the sides that its lines state.
        self._stated: dict[str, set[str]] = {}
        self._binary: set[str] = set()
        #: The variables with a line that some solvers follow and others ignore.
        self._disputed: dict[str, None] = {}
        #: The variables that COLUMNS lacks. Pyomo leaves out those that are only in products.
        self.undeclared: list[str] = []

    def parts(self, fields: list[str]) -> tuple[str, str, str | None]:
        """The name of the bound set, which may be left out, the column, and the value if any."""
        kind, *rest = fields
        if kind.upper() not in _VALUED.keys() | _PLAIN.keys():
            types = ", ".join(_VALUED | _PLAIN)
            raise BadLine(f"there is no type of bound {kind[:40]!r}. Use one of {types}.")
        optional = kind.upper() in _PLAIN
        expect(fields, (2, 3, 4) if optional else (3, 4), "type set column value")
        if len(rest) == 1:
            return "", rest[0], None
        if len(rest) == 3:
            return rest[0], rest[1], rest[2]
        if optional and (rest[1] in self._variables or not is_number(rest[1])):
            return rest[0], rest[1], None
        return "", rest[0], rest[1]

    def set(self, kind: str, name: str, text: str | None) -> None:
        if kind in _VALUED and text is not None:
            sides = dict.fromkeys(_VALUED[kind], limit(text))
        else:
            sides = _PLAIN[kind]
        if sides.get("lower") == math.inf or sides.get("upper") == -math.inf:
            raise BadLine("no value can meet this infinite bound. Check its sign, or rescale.")
        if name not in self._variables:
            self._variables[name] = Variable()
            self.undeclared.append(name)
        variable, stated = self._variables[name], self._stated.setdefault(name, set())
        for side, value in sides.items():
            if name in self._binary:
                earlier = float(side == "upper")
            else:
                earlier = getattr(variable, side) if side in stated else value
            if value != earlier:
                self._disputed[name] = None
            setattr(variable, side, value)
        stated.update(sides)
        variable.integer |= kind in _INTEGER
        variable.semi_continuous |= kind in _SEMI_CONTINUOUS
        if kind == "BV":
            self._binary.add(name)

    def complete(self) -> Iterator[str]:
        """Apply the defaults, and yield a warning for each kind on which solvers differ."""
        opened = []
        for name, variable in self._variables.items():
            if name in self._binary or (variable.integer and name not in self._stated):
                variable.lower, variable.upper = max(variable.lower, 0.0), min(variable.upper, 1.0)
            elif variable.upper < 0 and "lower" not in self._stated[name]:
                variable.lower = -math.inf
                opened.append(name)
            variable.binary = name in self._binary or (
                variable.integer and (variable.lower, variable.upper) == (0, 1)
            )
        if opened:
            yield (
                f"{listed(opened, 5)}: a negative upper bound alone makes the lower bound -inf, "
                "as in CPLEX and Gurobi. Other solvers keep it at 0, so state it."
            )
        if self._disputed:
            yield (
                f"{listed(list(self._disputed), 5)}: a bound is stated twice. The later one "
                "counts, within [0, 1] for BV. Gurobi and HiGHS keep the earlier, so remove one."
            )
