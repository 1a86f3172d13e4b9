"""What the solver must know about a function of one variable."""

from typing import Any

import numpy as np
from cython import cclass, cfunc, double, exceptval, longlong, nogil

from pyomo_polycuts.kernels import new_instance
from pyomo_polycuts.kernels.arithmetic import NAN, Pair, ordered


@cclass
class Function:
    """The methods take an argument u or an interval [a, b], and a parameter p such as an exponent.

    Intervals lie within the domain and may have infinite ends. The methods may overflow and need
    not round outwards, since their callers see to both.
    """

    #: What messages call a use of it, as in "has a logarithm".
    name = "a function"
    #: The lower end of its domain.
    lowest = -np.inf
    #: Whether it is defined only at whole numbers, and whether all its values are whole.
    needs_whole_argument = False
    has_whole_values = False

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __reduce__(self) -> tuple:
        return new_instance, (type(self).__name__,)

    def expression(self, u: Any, p: Any, casadi: Any) -> Any:
        """The function of CasADi's symbols, which the local solver differentiates."""
        raise NotImplementedError

    def is_undefined_at_zero(self, p: float) -> bool:
        return False

    @cfunc
    @nogil
    @exceptval(check=False)
    def value(self, u: double, p: double) -> double:
        return NAN

    @cfunc
    @nogil
    @exceptval(check=False)
    def slope(self, u: double, p: double) -> double:
        return NAN

    @cfunc
    @nogil
    @exceptval(check=False)
    def curvature(self, a: double, b: double, p: double) -> double:
        """1 if it is convex on the interval, -1 if it is concave, and else 0."""
        return 0.0

    @cfunc
    @nogil
    @exceptval(check=False)
    def range(self, a: double, b: double, p: double) -> Pair:
        """Its values on the interval. This is right for a function that is monotone."""
        return ordered(self.value(a, p), self.value(b, p))

    @cfunc
    @nogil
    @exceptval(check=False)
    def inverse_range(self, low: double, high: double, a: double, b: double, p: double) -> Pair:
        """An interval that holds the arguments in [a, b] whose values are in [low, high]."""
        return a, b

    @cfunc
    @nogil
    @exceptval(check=False)
    def touch_count(self) -> longlong:
        """How many values ``touch_point`` has for one slope."""
        return 1

    @cfunc
    @nogil
    @exceptval(check=False)
    def touch_point(self, slope: double, a: double, b: double, p: double, k: longlong) -> double:
        """Place k of those where a line of this slope can first touch the graph within [a, b].

        It is asked only where the curvature is 0. NaN says that no line is valid.
        """
        return NAN
