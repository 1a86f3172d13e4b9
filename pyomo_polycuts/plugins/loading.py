"""Loading SciPy without the parts that no solve uses."""

import sys
import threading
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

_LOCK = threading.Lock()


def load_scipy() -> None:
    """Import the top of SciPy straight from the path. Call it before the numerical layers load.

    Pyomo's import hook answers ``import scipy`` by also importing ``scipy.stats``, which doubles
    the time of a small first solve. Pyomo still does that when it first needs SciPy itself.
    """
    with _LOCK:
        spec = None if "scipy" in sys.modules else PathFinder.find_spec("scipy")
        if spec is None or spec.loader is None:
            return
        module = sys.modules["scipy"] = module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules["scipy"]
            raise
