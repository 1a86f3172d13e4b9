"""Faults found while reading, and the remedies that their messages suggest."""

from pyomo_polycuts.errors import PolycutsError

SPLIT = "Give its largest factors and shared subexpressions variables of their own."
RESTATE = "Restate it with polynomial constraints, or fix the variables involved."


class UnreadableError(PolycutsError):
    """A fault whose message completes a sentence that starts with a component's name."""

    def naming(self, component: str) -> PolycutsError:
        return PolycutsError(f"{component} {self}")


def too_wide(component: str, degree: int, size: int) -> PolycutsError:
    return PolycutsError(
        f"{component} has degree {degree}, which is too high for a model of "
        f"{size:,} terms or more. {SPLIT}"
    )
