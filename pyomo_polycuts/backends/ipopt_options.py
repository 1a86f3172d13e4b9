"""Checking a user's options for Ipopt, against the list that Ipopt itself holds."""

from functools import cache
from typing import Any

import casadi

from pyomo_polycuts.backends.nlp import QUIET
from pyomo_polycuts.errors import PolycutsError

#: Scripts set these for the program that reads NL files, or for linear solvers that the bundled
#: Ipopt lacks. They have no effect here.
_IGNORED = ("halt_on_ampl_error", "wantsol", "linear_solver", "linear_system_scaling")
#: This prefix asks Pyomo to pass an option in a file.
_IN_FILE = "OF_"
_LARGEST_INTEGER = 2**31 - 1


def is_ipopt_option(name: object) -> bool:
    return isinstance(name, str) and (
        name in _IGNORED or _kind_of(name.removeprefix(_IN_FILE)) is not None
    )


def accepted_value(name: str, value: Any) -> Any:
    """The value in the option's type. Ipopt must accept it."""
    if name in _IGNORED:
        return value
    own = name.removeprefix(_IN_FILE)
    try:
        kind = _kind_of(own) or str
        typed = ("yes" if value else "no") if kind is str and isinstance(value, bool) else value
        typed = int(float(typed)) if kind is int and float(typed) % 1 == 0 else kind(typed)
        is_valid = kind is str or typed == float(value)
        if kind is int:
            typed = max(min(typed, _LARGEST_INTEGER), -_LARGEST_INTEGER)
        is_valid = is_valid and not _complaint(own, typed)
    except (TypeError, ValueError, OverflowError):
        is_valid = False
    if not is_valid:
        raise PolycutsError(f"Option '{name}' cannot be {value!r}. See Ipopt's list of options.")
    return typed


def for_ipopt(options: dict[str, Any]) -> dict[str, Any]:
    """Accepted options as Ipopt gets them. The model that it gets is already scaled."""
    found = {n.removeprefix(_IN_FILE): value for n, value in options.items() if n not in _IGNORED}
    if found.get("nlp_scaling_method") == "user-scaling":
        found["nlp_scaling_method"] = "none"
    return found


def _kind_of(name: str) -> type | None:
    """No option takes a list, so the complaint about one names the type that it does take."""
    complaint = _complaint(name, (0, 0))
    kinds = {"is_double": float, "is_int": int, "is_string": str}
    return next((kind for test, kind in kinds.items() if f"{test}()" in complaint), None)


@cache
def _complaint(name: str, value: Any) -> str:
    """Empty if Ipopt takes the option."""
    x = casadi.SX.sym("x")
    try:
        casadi.nlpsol("check", "ipopt", {"x": x, "f": x}, {"ipopt": QUIET | {name: value}})
    except RuntimeError as error:
        return str(error)
    return ""
