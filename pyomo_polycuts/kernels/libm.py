"""The C library's functions, for kernels that run as plain Python.

Those of ``math`` raise errors where C gives an infinity or NaN. NumPy's behave like C's.
"""

from math import frexp, isfinite, isinf, isnan

from numpy import (
    acos,
    acosh,
    asin,
    atanh,
    ceil,
    copysign,
    cos,
    cosh,
    exp,
    fabs,
    floor,
    fmax,
    fmin,
    fmod,
    ldexp,
    log,
    nextafter,
    pow,
    sin,
    sqrt,
    tanh,
)  # fmt: skip

__all__ = [
    "acos", "acosh", "asin", "atanh", "ceil", "copysign", "cos", "cosh", "exp", "fabs", "floor",
    "fmax", "fmin", "fmod", "ilogb", "isfinite", "isinf", "isnan", "ldexp", "log", "nextafter",
    "pow", "sin", "sqrt", "tanh",
]  # fmt: skip


def ilogb(x: float) -> int:
    return frexp(x)[1] - 1
