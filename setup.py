"""Compiles the kernels. Without a C compiler the package installs with their Python source."""

import os
import runpy
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

builds = runpy.run_path("pyomo_polycuts/kernels/builds.py")
#: A fused multiply-add rounds once and not twice, so answers would depend on the processor.
flags = [] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
is_checked = bool(os.environ.get("POLYCUTS_CHECK_BOUNDS"))
directives = {
    "boundscheck": is_checked,
    "initializedcheck": is_checked,
    "wraparound": False,
    "cdivision": True,
    "infer_types": True,
    "auto_pickle": False,
    "binding": False,
}

name = builds["build_name"]()
folder = Path("build", name + "_checked" * is_checked)
extension = Extension(name, [builds["write_unit"](folder).as_posix()], extra_compile_args=flags)
(extension,) = cythonize(extension, compiler_directives=directives)
extension.optional = True

setup(ext_modules=[extension], options={"build_ext": {"force": True}})
