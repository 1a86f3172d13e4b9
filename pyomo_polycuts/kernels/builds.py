"""The names under which kernels are built. ``setup.py`` runs this file too, so it stands alone."""

from hashlib import sha256
from pathlib import Path

KERNELS = ("propagation", "linear", "tabu", "scores")


def source_of(kernel: str) -> Path:
    return Path(__file__).with_name(f"{kernel}.py")


def build_name(kernel: str) -> str:
    """The extension module's name. It holds a digest of the source, so no stale build is found."""
    digest = sha256(source_of(kernel).read_text("utf-8").encode()).hexdigest()
    return f"pyomo_polycuts.kernels._{kernel}_{digest[:12]}"
