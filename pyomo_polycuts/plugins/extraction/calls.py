"""Pyomo's functions, powers and divisions of variables, as terms of a graph."""

import math

from pyomo_polycuts.expressions.builder import GraphBuilder, Terms
from pyomo_polycuts.expressions.errors import RESTATE, UnreadableError
from pyomo_polycuts.expressions.sums import Monomial, check_degree
from pyomo_polycuts.kernels.functions.absolute import Abs
from pyomo_polycuts.kernels.functions.exp import Exp
from pyomo_polycuts.kernels.functions.function import Function
from pyomo_polycuts.kernels.functions.jumps import IsNegative, Parity
from pyomo_polycuts.kernels.functions.log import Log, LogOfBase
from pyomo_polycuts.kernels.functions.power import Power
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.kernels.functions.tanh import Tanh
from pyomo_polycuts.kernels.functions.waves import Cos, Sin

Term = tuple[float, Monomial]

#: By Pyomo's name: the function, its parameter, and a constant factor.
FUNCTIONS: dict[str, tuple[Function, float, float]] = {
    "abs": (Abs(), 0.0, 1.0),
    "cos": (Cos(), 0.0, 1.0),
    "exp": (Exp(), 0.0, 1.0),
    "log": (Log(), 0.0, 1.0),
    "log10": (Log(), 0.0, 1 / math.log(10)),
    "sin": (Sin(), 0.0, 1.0),
    "sqrt": (Power(), 0.5, 1.0),
    "tanh": (Tanh(), 0.0, 1.0),
}
#: f(-u) is this multiple of f(u), so that both can share a variable.
_SYMMETRIES = {"abs": 1.0, "cos": 1.0, "sin": -1.0}


def function_term(builder: GraphBuilder, name: str, argument: Terms) -> Term:
    """A named function of a sum that depends on variables."""
    if name in _SYMMETRIES and argument[max(argument)] < 0:
        factor, monomial = function_term(builder, name, {m: -c for m, c in argument.items()})
        return _SYMMETRIES[name] * factor, monomial
    symbol = builder.symbol_for(argument)
    if name == "tan":
        inverse = builder.call(Reciprocal(), builder.call(Cos(), symbol))
        return 1.0, tuple(sorted((builder.call(Sin(), symbol), inverse)))
    if name in ("sinh", "cosh"):
        rising, falling = (builder.call(Exp(), builder.symbol_for({(symbol,): s})) for s in (1, -1))
        return 0.5, (builder.node({(rising,): 1.0, (falling,): 1.0 if name == "cosh" else -1.0}),)
    if name not in FUNCTIONS:
        raise UnreadableError(f"applies {name} to a variable. {RESTATE}")
    function, parameter, factor = FUNCTIONS[name]
    return factor, (builder.call(function, symbol, parameter),)


def power_term(builder: GraphBuilder, base: Term, exponent: float) -> Term:
    """A constant power of a term that depends on variables."""
    coefficient, monomial = base
    if not exponent.is_integer():
        if not math.isfinite(exponent):
            raise UnreadableError(f"raises a variable to the power {exponent!r}. Check its data.")
        return 1.0, (builder.call(Power(), builder.symbol_for({monomial: coefficient}), exponent),)
    if exponent < 0:
        inverse = builder.call(Reciprocal(), builder.symbol_for({monomial: 1.0}))
        coefficient, monomial, exponent = 1 / coefficient, (inverse,), -exponent
    check_degree(exponent * len(monomial))
    return math.prod([coefficient] * int(exponent)), tuple(sorted(monomial * int(exponent)))


def exponential_term(builder: GraphBuilder, base: Term, exponent: Terms) -> Term:
    """x**y as exp(y log |x|), times (-1)**y where x < 0, for an exponent with variables."""
    coefficient, monomial = base
    if not monomial:
        if coefficient == 0:
            raise UnreadableError(f"raises 0 to a variable power. {RESTATE}")
        product = {symbols: c * math.log(abs(coefficient)) for symbols, c in exponent.items()}
        signs = [builder.call(Parity(), builder.symbol_for(exponent))] if coefficient < 0 else []
        return 1.0, tuple(sorted([builder.call(Exp(), builder.node(product)), *signs]))
    x, y = builder.symbol_for({monomial: coefficient}), builder.symbol_for(exponent)
    logarithm = builder.call(LogOfBase(), builder.node({(builder.call(Abs(), x),): 1.0}))
    power, sign = (
        builder.call(function, builder.node({tuple(sorted((y, factor))): 1.0}))
        for function, factor in ((Exp(), logarithm), (Parity(), builder.call(IsNegative(), x)))
    )
    return 1.0, tuple(sorted((power, sign)))
