"""From a model with functions to a polynomial one with more variables, and links between them.

A call and its argument each get a variable. A square root r and a quotient q need no link, since
r**2 = g and q d = n say the same in polynomials.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.links import Call, Links
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.expressions.builder import GraphBuilder, Terms, add_term
from pyomo_polycuts.expressions.graph import Graph
from pyomo_polycuts.expressions.written import WrittenModel
from pyomo_polycuts.kernels.functions.nonzero import Nonzero
from pyomo_polycuts.kernels.functions.power import Power
from pyomo_polycuts.kernels.functions.reciprocal import Reciprocal
from pyomo_polycuts.kernels.functions.xlogx import XLogX

#: A bound past this size is of no use, and its products could overflow.
_FAR = 1e12
#: An interval that lies wholly beyond this size is stretched back to it.
_FARTHEST = 1e30


@dataclass(frozen=True)
class Unfolded:
    """``model`` starts with the written model's variables and rows.

    Its further variables are the ``symbols`` of ``source``, and last those that are always zero.
    """

    model: WrittenModel
    source: Graph
    symbols: Ints

    def point(self, written: Floats) -> Floats:
        """The values of all variables at a point of the written model."""
        if len(written) == len(self.model.box):
            return written
        point = np.append(written, self.source.symbols(written)[self.symbols])
        return np.append(point, np.zeros(len(self.model.box) - len(point)))


def unfold(model: WrittenModel) -> Unfolded:
    if not len(model.graph.calls):
        return Unfolded(model, model.graph, np.zeros(0, np.int64))
    # A polynomial model does not pay for loading these.
    from pyomo_polycuts.expressions.rewrites.registry import rewritten

    return _Unfolding(rewritten(model)).result()


class _Unfolding:
    def __init__(self, model: WrittenModel) -> None:
        graph = model.graph
        self._model, self._ranges, self._calls = model, model.ranges, model.terms[0].calls
        self._sums = model.terms[0].sums
        #: The symbols that get variables, and the polynomial that is zero for each that is no link.
        self._own: set[int] = set()
        self._equations: dict[int, Terms] = {}
        #: The sums that stay nodes, the calls that become links, and the denominators to watch.
        self._inner: set[int] = set()
        self._linked: dict[int, Call] = {}
        self._nonzero: set[int] = set()
        #: The ends of the domains that arguments may pass.
        self._domains: dict[int, tuple[float, float]] = {}
        self._discrete, self._all_calls = (
            ~graph.depending_on(~model.integer),
            set(self._calls.values()),
        )
        self._needed = set(np.unique(graph.outputs.table).tolist())
        for symbol in reversed(list(self._sums)):
            if symbol in self._calls:
                self._plan_call(symbol, self._calls[symbol])
            elif symbol in self._needed:
                self._plan_sum(symbol, self._sums[symbol])

    def _plan_call(self, symbol: int, call: Call) -> None:
        """A call that is not needed still confines its argument to its domain."""
        needed, function = symbol in self._needed, call.function
        low, high = self._ranges.lower[call.argument], self._ranges.upper[call.argument]
        if needed and call == Call(Power(), 0.5, call.argument):
            self._define(symbol, {(symbol, symbol): 1.0, (call.argument,): -1.0})
            self._keep_norm_visible(self._sums.get(call.argument, {}))
            return
        if (low < function.lowest or high > function.highest) and call.scale == PAD:
            least, most = self._domains.get(call.argument, (-np.inf, np.inf))
            self._domains[call.argument] = max(least, function.lowest), min(most, function.highest)
            self._give_variable(call.argument)
        if needed:
            self._linked[symbol] = call
            for part in (symbol, call.argument, call.scale):
                self._give_variable(part)
        elif self._must_watch(call) and low <= 0 <= high:
            self._nonzero.add(call.argument)
            self._give_variable(call.argument)

    def _must_watch(self, call: Call) -> bool:
        """Whether a call that is not needed still has to keep its argument from zero.

        Apart from denominators, that matters only if the argument cannot come close to zero.
        """
        return isinstance(call.function, Reciprocal) or bool(
            self._discrete[call.argument]
            and call.function.is_undefined_at_zero(call.parameter)
            and Call(XLogX(), 0.0, call.argument) not in self._all_calls
        )

    def _keep_norm_visible(self, terms: Terms) -> None:
        """Give variables to the sums of integers that a root's argument multiplies.

        Multiplied out, the square of a binary variable would be reduced, and the cone be lost.
        """
        for symbol in {s for monomial in terms if len(monomial) == 2 for s in monomial}:
            if self._discrete[symbol]:
                self._give_variable(symbol)

    def _is_whole(self, symbol: int) -> bool:
        """Whether it is a sum of integer variables with whole coefficients."""
        count, terms = len(self._model.box), self._sums[symbol]
        plain = bool(terms) and all(s < count for monomial in terms for s in monomial)
        return plain and self._discrete[symbol] and all(c.is_integer() for c in terms.values())

    def _plan_sum(self, symbol: int, terms: Terms) -> None:
        if parts := self._as_quotient(terms):
            self._define(symbol, {(parts[1], symbol): 1.0, (parts[0],): -1.0})
            self._give_variable(parts[1])
        elif symbol in self._own:
            self._define(symbol, {(symbol,): 1.0} | {m: -c for m, c in terms.items()})
        else:
            self._inner.add(symbol)
            self._needed.update(*terms)

    def _as_quotient(self, terms: Terms) -> tuple[int, int] | None:
        """n and d, if the terms are n / d."""
        if list(terms.values()) == [1.0] and len(pair := next(iter(terms))) == 2:
            for above, inverse in (pair, pair[::-1]):
                call = self._calls.get(inverse)
                if call and call == Call(Reciprocal(), 0.0, call.argument):
                    return above, call.argument
        return None

    def _define(self, symbol: int, equation: Terms) -> None:
        self._own.add(symbol)
        self._equations[symbol] = equation
        self._needed.update(*equation)

    def _give_variable(self, symbol: int) -> None:
        if symbol in self._sums:
            self._own.add(symbol)
            self._needed.add(symbol)

    def result(self) -> Unfolded:
        model, count, own = self._model, len(self._model.box), sorted(self._own)
        numbers = {j: j for j in range(PAD, count)} | {s: j for j, s in enumerate(own, count)}
        zeros = range(count + len(own), count + len(own) + len(self._nonzero))
        calls = [
            call._replace(argument=numbers[call.argument], scale=numbers[call.scale])
            for call in [*self._linked.values(), *(Call(Nonzero(), 0.0, d) for d in self._nonzero)]
        ]
        links = Links.of([*map(numbers.__getitem__, self._linked), *zeros], calls)
        domains = np.array(list(self._domains.values())).reshape(-1, 2)
        sides = [Box.full(len(self._equations), 0, 0), Box(*domains.T.copy())]
        added = zeros.stop - count
        # Rounding blurs the range of n - 1, so only its being whole can keep it from zero.
        integer = np.append(model.integer, np.zeros(added, bool))
        for j in links.arguments[links.undefined_at_zero & (links.arguments >= count)].tolist():
            symbol = own[j - count]
            holds_zero = self._ranges.lower[symbol] <= 0 <= self._ranges.upper[symbol]
            integer[j] = holds_zero and self._is_whole(symbol)
        for result, call in links.calls.items():
            integer[result] |= call.function.has_whole_values and call.scale == PAD
            integer[call.argument] |= call.function.needs_whole_argument and call.scale == PAD
        unfolded = WrittenModel(
            self._graph(numbers, zeros.stop),
            Box.stack([model.sides, *sides]),
            Box.stack(
                [
                    self._box_within_domains(),
                    _without_far_ends(self._ranges[own]),
                    Box.full(len(zeros), 0, 0),
                ]
            ),
            integer,
            model.names + ("",) * added,
            links,
        )
        return Unfolded(unfolded, model.graph, np.array(own, np.int64))

    def _box_within_domains(self) -> Box:
        """With a bound at the end of its domain, a point can be put exactly there."""
        box, calls = self._ranges[: len(self._model.box)], self._model.graph.calls
        plain = (calls.arguments < len(box)) & ~calls.scaled
        variables, domains = calls.arguments[plain], calls.domains[plain]
        lower, upper = box.lower.copy(), box.upper.copy()
        np.maximum.at(lower, variables, np.minimum(domains.lower, upper[variables]))
        np.minimum.at(upper, variables, np.maximum(domains.upper, lower[variables]))
        return Box(lower, upper)

    def _graph(self, numbers: dict[int, int], variable_count: int) -> Graph:
        """The model's outputs, the equations, and the arguments that may leave their domains."""
        graph, builder, numbers = self._model.graph, GraphBuilder(variable_count), dict(numbers)

        def converted(terms: Terms) -> Terms:
            new: Terms = {}
            for monomial, coefficient in terms.items():
                add_term(new, tuple(numbers[symbol] for symbol in monomial), coefficient)
            return new

        waiting = sorted(self._inner, reverse=True)
        for row, output in enumerate(self._model.terms[1]):
            while waiting and graph.first_users[waiting[-1] - graph.variable_count] <= row:
                symbol = waiting.pop()
                numbers[symbol] = builder.node(converted(self._sums[symbol]))
            builder.add_output(converted(output))
        defined = sorted(self._equations)
        for symbol in defined:
            builder.add_output(converted(self._equations[symbol]))
        for symbol in self._domains:
            builder.add_output({(numbers[symbol],): 1.0})
        return builder.graph(_Owners(graph, [*defined, *self._domains]))


def _without_far_ends(box: Box) -> Box:
    lower, upper = np.minimum(box.lower, _FARTHEST), np.maximum(box.upper, -_FARTHEST)
    return Box(np.where(lower > -_FAR, lower, -np.inf), np.where(upper < _FAR, upper, np.inf))


@dataclass(frozen=True)
class _Owners:
    """Describes an added row by the component that first uses its symbol."""

    graph: Graph
    symbols: list[int]

    def __call__(self, row: int) -> str:
        added = row - len(self.graph.outputs)
        return self.graph.describe(row) if added < 0 else self.graph.first_user(self.symbols[added])
