"""Running a list of operations on intervals, with the rounding that Python gives each of them."""

import numpy as np
from cython import (
    bint,
    cast,
    cclass,
    cfunc,
    declare,
    double,
    exceptval,
    final,
    inline,
    longlong,
    nogil,
    schar,
)

from pyomo_polycuts.kernels.arithmetic import NAN, Pair, product_range, sum_error, times
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.libm import isfinite
from pyomo_polycuts.kernels.link_set import LinkSet
from pyomo_polycuts.kernels.written.operations import division_results, power_results

#: The kinds of step.
SUM_STEP = declare(schar, 0)
PRODUCT_STEP = declare(schar, 1)
DIVISION_STEP = declare(schar, 2)
POWER_STEP = declare(schar, 3)
CALL_STEP = declare(schar, 4)
#: The kinds of step for Python, which cannot read compiled constants.
STEP_KINDS = (SUM_STEP, PRODUCT_STEP, DIVISION_STEP, POWER_STEP, CALL_STEP)
LARGEST_FLOAT = declare(double, np.finfo(float).max)


@final
@cclass
class TapeRunner:
    """Step k fills slot ``first + k`` from the slots in ``operands``, from ``starts[k]`` on.

    A sum multiplies each operand by its weight. A call's one operand is the number of its link.
    A slot with an entry of 1 in ``signs`` may not be negative, and one with -1 not positive.
    """

    first: longlong
    size = declare(longlong, visibility="readonly")
    kinds: schar[::1]
    starts: longlong[::1]
    operands: longlong[::1]
    weights: double[::1]
    calls: LinkSet
    signs: schar[::1]
    #: Whether sums carry their rounding errors along, as ``sum`` does from Python 3.12 on.
    is_compensated: bint

    def __init__(
        self, steps: tuple, calls: LinkSet, signs: schar[::1], is_compensated: bint
    ) -> None:
        self.kinds, self.starts, self.operands, self.weights = steps
        self.calls, self.signs, self.is_compensated = calls, signs, is_compensated
        self.size = signs.shape[0]
        self.first = self.size - self.kinds.shape[0]

    def run(self, slots: Domain) -> bool:
        is_defined: bint = True
        with np.errstate(all="ignore"), nogil:
            is_defined = self.fill(slots)
        return bool(is_defined)

    @cfunc
    @nogil
    @exceptval(check=False)
    def fill(self, slots: Domain) -> bint:
        """Fill the slots after the inputs. False if no input is within all domains.

        A value that overflows is only known to be huge.
        """
        low: double
        high: double
        for slot in range(self.size):
            low, high = slots.lower[slot], slots.upper[slot]
            if slot >= self.first:
                low, high = self.results(slot - self.first, slots)
            if self.signs[slot] > 0:
                low = max(low, 0.0)
            elif self.signs[slot] < 0:
                high = min(high, 0.0)
            if not low <= high:
                return False
            slots.lower[slot], slots.upper[slot] = (
                min(low, LARGEST_FLOAT),
                max(high, -LARGEST_FLOAT),
            )
        return True

    @cfunc
    @inline
    @nogil
    @exceptval(check=False)
    def results(self, step: longlong, slots: Domain) -> Pair:
        kind, start = self.kinds[step], self.starts[step]
        if kind == SUM_STEP:
            return self.least_sum(step, slots, 1.0), -self.least_sum(step, slots, -1.0)
        if kind == CALL_STEP:
            return self.call_results(self.operands[start], slots)
        left, right = self.operands[start], self.operands[start + 1]
        a, b, c, d = slots.lower[left], slots.upper[left], slots.lower[right], slots.upper[right]
        if kind == DIVISION_STEP:
            return division_results(a, b, c, d)
        if kind == POWER_STEP:
            return power_results(a, b, c, d)
        low, high = product_range(a, b, c, d)
        return (max(low, 0.0) if left == right else low), high

    @cfunc
    @nogil
    @exceptval(check=False)
    def least_sum(self, step: longlong, slots: Domain, sign: double) -> double:
        """The least value of the sum times the sign."""
        total, lost = 0.0, 0.0
        for k in range(self.starts[step], self.starts[step + 1]):
            weight, slot = sign * self.weights[k], self.operands[k]
            term = times(weight, slots.lower[slot] if weight > 0 else slots.upper[slot])
            if self.is_compensated:
                lost += sum_error(total, term)
            total += term
        return total + lost if isfinite(lost) else total

    @cfunc
    @nogil
    @exceptval(check=False)
    def call_results(self, link: longlong, slots: Domain) -> Pair:
        argument = self.calls.arguments[link]
        a, b = max(slots.lower[argument], self.calls.lowest[link]), slots.upper[argument]
        if a > b or (a == 0 and b == 0 and self.calls.undefined_at_zero[link]):
            return NAN, NAN
        if a == b:
            value = cast(Function, self.calls.function(link)).value(a, 0.0)
            return value, value
        return cast(Function, self.calls.function(link)).range(a, b, 0.0)
