"""Random models with logic, and their optima by SCIP on each choice in turn."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements


def _root_arguments(node):
    if hasattr(node, "args"):
        yield from node.args if node.is_numeric_type() and node.getname() == "sqrt" else ()
        for operand in node.args:
            yield from _root_arguments(operand)


def by_scip(bounds, rows, cost=None):
    """The least cost, or infinity. The rows and the cost are functions of the variables."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda _, j: bounds[j][:2],
        domain=lambda _, j: pyo.Integers if bounds[j][2] else pyo.Reals,
    )
    m.rows, m.unit = pyo.ConstraintList(), pyo.Var(bounds=(0, 1))
    for row in rows:
        m.rows.add(relation := row(m.x))
        # SCIP takes the root of a negative number for defined, once its variables are fixed.
        for argument in _root_arguments(relation):
            m.rows.add(argument >= 0)
    m.cost = pyo.Objective(expr=m.unit + (cost(m.x) if cost else 0))
    results = SolverFactory("scip_direct").solve(
        m,
        time_limit=20,
        rel_gap=1e-6,
        abs_gap=1e-6,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.incumbent_objective is None:
        assert results.termination_condition.name == "provenInfeasible"
        return math.inf
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"
    return results.incumbent_objective


class RandomLogic:
    """x[3] has no bounds, and each disjunct of the first disjunction defines it."""

    def __init__(self, seed):
        random = self._random = np.random.default_rng(seed)
        self.bounds = [(-3, 4, False), (0, 5, False), (-2, 3, seed % 3 == 0), (None, None, False)]
        m = self.model = pyo.ConcreteModel()
        m.x = pyo.Var(
            range(4),
            bounds=lambda _, j: self.bounds[j][:2],
            domain=lambda _, j: pyo.Integers if self.bounds[j][2] else pyo.Reals,
        )
        #: Each disjunction with the disjunct around it, and each disjunct with its rows.
        self._disjunctions, self._disjuncts = [], []
        self._add_disjunction(m, defines=True)
        self._add_disjunction(self._disjuncts[0][0] if seed % 2 else m)
        self._rows = [self._row(kinds=3)]
        m.row, m.flag = pyo.Constraint(expr=self._rows[0](m.x)), pyo.BooleanVar()
        self._booleans = [m.flag, *(disjunct.indicator_var for disjunct, _ in self._disjuncts)]
        self._cases = self._add_complementarity() if seed % 4 < 2 else [[]]
        self._owner = self._disjuncts[1][0] if seed % 5 == 0 else m
        self._owner.logic = pyo.LogicalConstraint(expr=self._proposition(2))
        if seed % 7 == 0:
            self._pick(self._disjuncts)[0].deactivate()
        elif seed % 7 == 1:
            self._pick(self._booleans).fix(True)
        weights, self._prices = random.normal(size=4).tolist(), random.normal(size=9).tolist()
        self._cost = lambda x: (
            sum(w * x[j] for j, w in enumerate(weights)) + weights[0] * x[1] ** 2 / 4
        )
        pairs = zip(self._prices, self._disjuncts, strict=False)
        m.cost = pyo.Objective(
            expr=self._cost(m.x) + sum(price * d.binary_indicator_var for price, (d, _) in pairs)
        )

    def _pick(self, options):
        return options[self._random.integers(len(options))]

    def _term(self, kinds=9):
        i, j = self._random.permutation(3)[:2].tolist()
        a, b = self._random.uniform(-2, 2, 2).round(1).tolist()
        a, b = a or 1, b or 1
        terms = [
            lambda x: a * x[i] + b * x[j],
            lambda x: a * x[i] * x[j] + b * x[j],
            lambda x: (x[i] - a) ** 2 - x[j],
            lambda x: a * x[i] + b * x[j] + 1,
            lambda x: x[j] - 2 * pyo.log(1 + x[1]) + x[1] / 4,
            lambda x: pyo.exp(x[i] / 2) + b * x[j],
            lambda x: b * pyo.sqrt(x[i] + a) + x[j],
            lambda x: x[j] + b * pyo.log(x[i] - x[j] + a),
            lambda x: x[i],
        ]
        return self._pick(terms[:kinds])

    def _row(self, kinds=9):
        term, side = self._term(kinds), round(self._random.uniform(-1, 2), 1)
        rows = [lambda x: term(x) <= side, lambda x: term(x) >= side, lambda x: term(x) == side]
        return self._pick(rows[: 2 if kinds == 3 else 3])

    def _add_disjunction(self, block, defines=False):
        count, name = self._pick([2, 2, 3]), f"choice{len(self._disjunctions)}"
        block.add_component(f"{name}_parts", parts := Disjunct(range(count)))
        for part in parts.values():
            rows = [self._row() for _ in range(self._pick([1, 2]))]
            if self._random.random() < 0.25:
                rows = [lambda x, j=j: x[j] == 0 for j in range(self._pick([2, 3]))]
            if defines:
                term = self._term(7)
                rows.append(lambda x, term=term: x[3] == term(x))
            part.rows = pyo.ConstraintList(rule=[row(self.model.x) for row in rows])
            self._disjuncts.append((part, rows))
        is_exclusive = bool(self._random.random() < 0.8)
        block.add_component(name, choice := Disjunction(expr=[*parts.values()], xor=is_exclusive))
        self._disjunctions.append((choice, None if block is self.model else block))

    def _add_complementarity(self):
        m, term = self.model, self._term(3)
        if self._random.random() < 0.5:
            m.pair = Complementarity(expr=complements(m.x[0] >= -1, term(m.x) <= 1))
            return [
                [lambda x: x[0] == -1, lambda x: term(x) <= 1],
                [lambda x: x[0] >= -1, lambda x: term(x) == 1],
            ]
        m.pair = Complementarity(expr=complements(pyo.inequality(-1, m.x[0], 2), term(m.x)))
        return [
            [lambda x: x[0] == -1, lambda x: term(x) >= 0],
            [lambda x: x[0] == 2, lambda x: term(x) <= 0],
            [lambda x: pyo.inequality(-1, x[0], 2), lambda x: term(x) == 0],
        ]

    def _proposition(self, depth):
        if depth == 0:
            return self._pick(self._booleans)
        a, b, c = (self._proposition(self._random.integers(depth)) for _ in range(3))
        count = int(self._random.integers(1, 3))
        counts = [kind(count, a, b, c) for kind in (pyo.atleast, pyo.atmost, pyo.exactly)]
        return self._pick(
            [~a, a | b | c, a & b, a.implies(b), a.xor(b), a.equivalent_to(b), *counts]
        )

    def logic_holds(self):
        for choice, parent in self._disjunctions:
            count = sum(disjunct.indicator_var.value for disjunct in choice.disjuncts)
            is_on = parent is None or parent.indicator_var.value
            if (count > 0) != is_on or (choice.xor and count > 1):
                return False
        is_on = self._owner is self.model or self._owner.indicator_var.value
        return not is_on or bool(pyo.value(self._owner.logic.expr))

    def chosen_rows(self):
        chosen = [row for part, rows in self._disjuncts if part.indicator_var.value for row in rows]
        return self._rows + chosen

    def optimum(self):
        free, best, known = [b for b in self._booleans if not b.fixed], math.inf, set()
        for values in product((False, True), repeat=len(free)):
            for boolean, value in zip(free, values, strict=True):
                boolean.value = value
            states = tuple(part.indicator_var.value for part, _ in self._disjuncts)
            if states in known or not self.logic_holds():
                continue
            known.add(states)
            price = sum(price * on for price, on in zip(self._prices, states, strict=False))
            for case in self._cases:
                best = min(
                    best, price + by_scip(self.bounds, self.chosen_rows() + case, self._cost)
                )
        for boolean in free:
            boolean.value = None
        return best

    def worst_miss(self):
        def miss(row):
            constraint = pyo.Constraint(expr=row(self.model.x))
            constraint.construct()
            return -constraint.slack()

        misses = [max(map(miss, case), default=0) for case in self._cases]
        return max(min(misses), *map(miss, self.chosen_rows()))


def check_against_enumeration(seed, seconds=20):
    """Returns whether the solve finished."""
    case = RandomLogic(seed)
    best = case.optimum()
    results = SolverFactory("polycuts").solve(case.model, time_limit=seconds)
    margin = 2e-3 * max(1, abs(best)) if best < math.inf else 0
    assert results.objective_bound <= best + margin
    if results.incumbent_objective is not None:
        case.model.flag.value = bool(case.model.flag.value)
        assert case.logic_holds()
        assert case.worst_miss() <= 2.1e-6
        assert abs(results.incumbent_objective - pyo.value(case.model.cost)) < 1e-9
        assert results.incumbent_objective >= best - margin
    return results.termination_condition.name in (
        "convergenceCriteriaSatisfied",
        "provenInfeasible",
    )
