"""The built-in cut families, by name."""

from collections.abc import Callable, Sequence

from pyomo_polycuts.cuts.ball import BallCuts, StrongBallCuts
from pyomo_polycuts.cuts.cone_duals import ConeDuals
from pyomo_polycuts.cuts.conic import ConicCuts
from pyomo_polycuts.cuts.digit import DigitCuts
from pyomo_polycuts.cuts.lazy import LazyRows
from pyomo_polycuts.cuts.links import LinkCuts
from pyomo_polycuts.cuts.minor import MinorCuts
from pyomo_polycuts.cuts.odd_cycles import OddCycleCuts
from pyomo_polycuts.cuts.perspective import PerspectiveCuts
from pyomo_polycuts.cuts.protocol import Separator
from pyomo_polycuts.cuts.psd import EigenvectorCuts
from pyomo_polycuts.cuts.tangent import TangentCuts
from pyomo_polycuts.cuts.triangle import TriangleCuts
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.relaxation.linear.relaxation import Relaxation

_BUILDERS: dict[str, Callable[[Relaxation], Separator]] = {
    "cone": ConeDuals,
    "triangle": TriangleCuts,
    "tangent": TangentCuts,
    "perspective": PerspectiveCuts,
    "odd_cycle": OddCycleCuts,
    "psd": lambda _: EigenvectorCuts(),
    "minor": lambda _: MinorCuts(),
    "ball": lambda _: BallCuts(),
    "strong_ball": lambda _: StrongBallCuts(),
    "digit": lambda _: DigitCuts(),
}
FAMILIES = ("conic", *_BUILDERS)
DEFAULT_FAMILIES = ("conic", "triangle", "psd", "minor")


def check_families(cuts: Sequence[object]) -> None:
    for item in cuts:
        if not (item in FAMILIES if isinstance(item, str) else isinstance(item, Separator)):
            raise PolycutsError(
                f"Option 'cuts' holds {item!r}. Give names from {', '.join(FAMILIES)}, "
                "or objects with a 'name' and a 'separate' method."
            )


def build_separators(cuts: Sequence[str | Separator], relaxation: Relaxation) -> list[Separator]:
    """The separators for one relaxation, in the order in which the loop asks them."""
    named = {name: build(relaxation) for name, build in _BUILDERS.items() if name in cuts}
    separators: list[Separator] = [LazyRows(), *named.values()]
    if len(relaxation.link_rows):
        separators.insert(1, LinkCuts(relaxation))
    if "conic" in cuts:
        helpers = [s for s in separators if isinstance(s, LazyRows | LinkCuts | TriangleCuts)]
        separators.insert(0, ConicCuts(relaxation, helpers))
    return separators + [item for item in cuts if not isinstance(item, str)]
