"""Feasible points and proven bounds for non-convex Pyomo models.

Importing the package registers the solver "polycuts" and the "polycuts.*" transformations.
The numerical libraries load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pyomo_polycuts import old_pickles as _old_pickles
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.models.reader import read_model
from pyomo_polycuts.plugins import solver as _solver  # noqa: F401
from pyomo_polycuts.plugins import transformations as _transformations  # noqa: F401
from pyomo_polycuts.version import __version__

if TYPE_CHECKING:
    from pyomo_polycuts.algebra.rows import Rows
    from pyomo_polycuts.cuts.protocol import Separator
    from pyomo_polycuts.plugins.conflicts.explain import explain_infeasibility

_old_pickles.install()

__all__ = [
    "PolycutsError",
    "Rows",
    "Separator",
    "__version__",
    "explain_infeasibility",
    "read_model",
]

_ON_DEMAND = {
    "Rows": "algebra.rows",
    "Separator": "cuts.protocol",
    "explain_infeasibility": "plugins.conflicts.explain",
}


def __getattr__(name: str) -> object:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_ON_DEMAND[name]}"), name)
