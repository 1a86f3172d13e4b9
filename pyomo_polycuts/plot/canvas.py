"""Making and saving figures, without pyplot and so without a display."""

import os
import warnings
from typing import Any

from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.formats.decoding import as_path
from pyomo_polycuts.formats.names import printable

Destination = str | os.PathLike[str] | None

SUFFIXES = (".png", ".svg", ".pdf")
#: Keywords for any text that holds a name from a file.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def figure_class() -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise PolycutsError(
            f"Pictures need matplotlib ({error}). Install it: pip install matplotlib"
        ) from error
    return Figure


def new_axes(title: str, width: float, height: float) -> Any:
    axes = figure_class()(figsize=(width, height), layout="constrained").add_subplot()
    axes.set_title(title, **PLAIN)
    return axes


def label(name: object, most: int = 24) -> str:
    """A name on one line. A long one loses its middle, since names often differ at the end."""
    text = printable(str(name))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def finished(axes: Any, path: Destination) -> Any:
    """The figure, saved if there is a path."""
    if path is None:
        return axes.figure
    if as_path(path).suffix.lower() not in SUFFIXES:
        raise PolycutsError(f"{path}: unknown picture type. Use one of {', '.join(SUFFIXES)}.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            axes.figure.savefig(path, dpi=130)
    except OSError as error:
        raise PolycutsError(
            f"{path}: cannot write the picture ({error.strerror}). Choose another path."
        ) from error
    return axes.figure
