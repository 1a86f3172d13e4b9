"""Lets pickles of earlier releases find the classes that have since moved to other modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The module that a pickle names, and the one that holds its classes today.
MOVED = {
    "algebra.digits": "reformulation.accuracy",
    "algebra.footprints": "algebra.supports",
    "plugins.grid_options": "plugins.transformations.grid_options",
    "plugins.split_model": "plugins.transformations.npo_split_block",
    "power.losses": "power.dispatch.losses",
    "power.scenarios": "power.studies.scenarios",
    "power.study": "power.studies.study",
}
#: The old name of a class in a module that has moved, and its name today.
RENAMED = {"Footprints": "Supports"}
_PREFIX = f"{__package__}."


class _MovedModules:
    """An import hook that serves each old name with the contents of today's module."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        """An ordinary empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        today = import_module(_PREFIX + MOVED[module.__name__.removeprefix(_PREFIX)])
        vars(module).update((k, v) for k, v in vars(today).items() if not k.startswith("__"))
        for old, new in RENAMED.items():
            if hasattr(today, new):
                setattr(module, old, getattr(today, new))


def install() -> None:
    sys.meta_path.append(_MovedModules())
