"""Each kernel module as it was built, or its Python source where there is no build of it."""

import logging
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from pyomo_polycuts.kernels.builds import build_name

__all__ = ["linear", "propagation", "scores", "tabu"]


def _load(kernel: str) -> ModuleType:
    try:
        return import_module(build_name(kernel))
    except ImportError:
        _warn_once()
        return import_module(f"{__package__}.{kernel}")


@cache
def _warn_once() -> None:
    logging.getLogger("pyomo_polycuts").warning(
        "The inner loops of polycuts are not compiled, or were edited since, so they run as "
        "plain Python: the answers are the same, but come slowly. To compile them, install a C "
        "compiler and then install pyomo-polycuts again."
    )


if TYPE_CHECKING:
    from pyomo_polycuts.kernels import linear, propagation, scores, tabu
else:
    linear, propagation, scores, tabu = map(_load, __all__)
