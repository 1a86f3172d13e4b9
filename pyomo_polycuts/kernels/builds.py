"""Joining the kernels' files into one unit for Cython. ``setup.py`` runs this file on its own.

In one unit the classes call each other directly, and need no ``.pxd`` files to declare them.
"""

import ast
from graphlib import TopologicalSorter
from hashlib import sha256
from pathlib import Path

_FOLDER, _PACKAGE = Path(__file__).parent, "pyomo_polycuts.kernels"
_NOT_COMPILED = ("__init__", "builds", "libm")


def sources() -> dict[str, Path]:
    """The files that are compiled, by the names of their modules."""
    paths = sorted(p.relative_to(_FOLDER).with_suffix("").parts for p in _FOLDER.rglob("*.py"))
    return {
        ".".join([_PACKAGE, *parts]): _FOLDER.joinpath(*parts).with_suffix(".py")
        for parts in paths
        if parts[-1] not in _NOT_COMPILED and parts[-1].isidentifier()
    }


def build_name() -> str:
    """The extension module's name. It holds a digest of the sources, so no stale build is found."""
    text = "".join(path.read_text("utf-8") for path in sources().values())
    return f"{_PACKAGE}._built_{sha256(text.encode()).hexdigest()[:12]}"


def write_unit(folder: Path) -> Path:
    """Write a ``.pyx`` file that includes a copy of each source, and return its path.

    The copies keep their line numbers. Their imports of each other are blanked, and those of
    ``libm`` become imports from the C library.
    """
    folder.mkdir(parents=True, exist_ok=True)
    files, needs, owners = sources(), dict[str, list[str]](), dict[str, str]()
    for module, path in files.items():
        text = path.read_text("utf-8").replace(f"{_PACKAGE}.libm", "cython.cimports.libc.math")
        lines, needs[module] = text.split("\n"), []
        for node in ast.parse(text).body:
            if isinstance(node, ast.ImportFrom) and node.module in (*files, "__future__"):
                needs[module] += [node.module] if node.module in files else []
                for number in range(node.lineno - 1, node.end_lineno or 0):
                    lines[number] = ""
            for name in _defined_names(node):
                if owners.setdefault(name, module) != module:
                    raise SystemExit(f"Both {owners[name]} and {module} define {name}. Rename one.")
        (folder / f"{module}.pxi").write_text("\n".join(lines), "utf-8")
    order = TopologicalSorter(needs).static_order()
    unit = folder / "kernels.pyx"
    unit.write_text("".join(f'include "{module}.pxi"\n' for module in order))
    return unit


def _defined_names(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.Assign):
        return [target.id for target in node.targets if isinstance(target, ast.Name)]
    return [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
