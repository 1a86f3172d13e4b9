"""Bag tables: the assignments to each bag that satisfy the constraints at home there."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pyomo_polycuts.algebra.arrays import ROUNDING, Floats, Ints, Mask, SmallInts
from pyomo_polycuts.algebra.discrete import DiscreteProblem, Grid, Lookup, Oracle
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.budget import Budget
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition

#: The most numbers held at once while monomials are evaluated on a table.
_CHUNK = 1 << 18

#: Takes the bag's variables so far and their levels, a row per assignment; marks those to keep.
_Check = Callable[[Ints, Ints], Mask]


@dataclass(frozen=True)
class BagTable:
    """``levels`` has a row per assignment and a column per variable of the bag.

    ``cost`` is the sum of the objective's terms at home in the bag, and ``mass`` the sum of
    their absolute values. Over all bags, the costs of a point add up to its objective value.
    """

    bag: tuple[int, ...]
    levels: SmallInts
    cost: Floats
    mass: Floats

    def keys(self, variables: tuple[int, ...], grid: Grid) -> Ints:
        """A number for each row's assignment to some of the bag's variables, in mixed radix."""
        keys = np.zeros(len(self.levels), np.int64)
        for variable in variables:
            keys = keys * int(grid.counts[variable]) + self.levels[:, self.bag.index(variable)]
        return keys


def bag_tables(
    problem: DiscreteProblem, decomposition: TreeDecomposition, budget: Budget | None = None
) -> Iterator[BagTable]:
    """The table of each bag in turn, while the budget lasts. Constants belong to the last bag."""
    budget = budget or Budget()
    checks = _checks(problem, decomposition, budget)
    _, table, coefficients = problem.objective.terms()
    tops = [decomposition.tops[j] for j in range(len(problem.grid.counts))]
    tops += [decomposition.home(lookup.scope) for lookup in problem.grid.lookups]
    homes = np.array([*tops, len(decomposition.bags) - 1])[table].min(axis=1)
    order = np.argsort(homes, kind="stable")
    starts = np.searchsorted(homes[order], np.arange(len(decomposition.bags) + 1))
    for index, bag in enumerate(decomposition.bags):
        variables, terms = np.array(bag), order[starts[index] : starts[index + 1]]
        levels = _grow(variables, problem.grid, checks.pop(index, {}))
        costs = _Sum(table[terms], coefficients[terms], problem.grid, budget).at(variables, levels)
        if budget.expired:
            return
        yield BagTable(bag, levels, *costs)


@dataclass(frozen=True)
class _Sum:
    """Terms to add up on tables. Once the budget has expired the results mean nothing."""

    table: Ints
    coefficients: Floats
    grid: Grid
    budget: Budget

    def at(self, variables: Ints, levels: Ints) -> tuple[Floats, Floats]:
        """The sum at each row of ``levels``, and the sum of the terms' absolute values."""
        lookups = np.unique(self.table[self.table >= len(self.grid.counts)])
        symbols = np.append(variables, lookups)
        local = np.where(self.table == PAD, len(symbols), np.searchsorted(symbols, self.table))
        total, mass = np.zeros(len(levels)), np.zeros(len(levels))
        step = max(1, _CHUNK // (len(local) + len(symbols)))
        for start in range(0, len(levels), step):
            if self.budget.expired:
                break
            rows = slice(start, start + step)
            columns = np.ones((len(symbols) + 1, len(total[rows])))
            columns[:-1] = self.grid.with_lookups(variables, levels[rows], lookups).T
            terms = columns[local[:, 0]]
            with np.errstate(over="ignore", invalid="ignore"):
                for factor in local.T[1:]:
                    terms *= columns[factor]
                total[rows] = self.coefficients @ terms
                mass[rows] = np.abs(self.coefficients) @ np.abs(terms)
        return total, mass


def _checks(
    problem: DiscreteProblem, decomposition: TreeDecomposition, budget: Budget
) -> dict[int, dict[int, list[_Check]]]:
    """The constraints by their home bag and their last variable; oracles come after rows."""
    checks: dict[int, dict[int, list[_Check]]] = defaultdict(lambda: defaultdict(list))

    def place(scope: tuple[int, ...], check: _Check) -> None:
        scope = scope or decomposition.bags[-1][:1]
        checks[decomposition.home(scope)][max(scope)].append(check)

    _, table, coefficients = problem.rows.terms()
    starts, sides = problem.rows.coefficients.indptr, problem.sides
    for row in range(len(problem.rows)):
        terms = slice(starts[row], starts[row + 1])
        body = _Sum(table[terms], coefficients[terms], problem.grid, budget)
        scope = problem.grid.supports.of(tuple(set(body.table.ravel().tolist()) - {PAD}))
        place(scope, _row_check(body, sides.lower[row], sides.upper[row]))
    for lookup in problem.grid.lookups:
        place(lookup.scope, _domain_check(lookup))
    for oracle in problem.oracles:
        place(oracle.scope, _oracle_check(oracle, problem.grid))
    return checks


def _row_check(body: _Sum, lower: float, upper: float) -> _Check:
    def check(variables: Ints, levels: Ints) -> Mask:
        if body.budget.expired:
            return np.zeros(len(levels), bool)
        total, mass = body.at(variables, levels)
        # Where the terms overflow nothing is known, and the assignment stays.
        with np.errstate(invalid="ignore"):
            return ~((total + ROUNDING * mass < lower) | (total - ROUNDING * mass > upper))

    return check


def _domain_check(lookup: Lookup) -> _Check:
    def check(variables: Ints, levels: Ints) -> Mask:
        own = levels[:, np.searchsorted(variables, lookup.scope)]
        return np.isfinite(lookup.values[tuple(own.T)])

    return check


def _oracle_check(oracle: Oracle, grid: Grid) -> _Check:
    def check(variables: Ints, levels: Ints) -> Mask:
        seen = levels[:, np.searchsorted(variables, oracle.scope)]
        distinct, inverse = np.unique(seen, axis=0, return_inverse=True)
        return oracle.holds(grid.values(list(oracle.scope), distinct))[inverse.ravel()]

    return check


def _grow(variables: Ints, grid: Grid, checks: dict[int, list[_Check]]) -> SmallInts:
    """Add variables, and prune the table whenever a constraint has all of its own."""
    counts = grid.counts[variables].astype(np.int64)
    levels = np.zeros((1, 0), np.min_scalar_type(-int(counts.max()) - 1))
    ends = [k + 1 for k, variable in enumerate(variables.tolist()) if variable in checks]
    for end in sorted({*ends, len(variables)}):
        levels = _extended(levels, counts[levels.shape[1] : end].tolist())
        for check in checks.get(int(variables[end - 1]), []):
            levels = levels[check(variables[:end], levels)]
    return levels


def _extended(levels: SmallInts, counts: list[int]) -> SmallInts:
    """Each row followed by every assignment to further variables, in lexicographic order."""
    old, run = levels.shape[1], math.prod(counts)
    result = np.empty((len(levels) * run, old + len(counts)), levels.dtype)
    result[:, :old] = np.repeat(levels, run, axis=0)
    for column, count in enumerate(counts, old):
        run //= count
        result.reshape(-1, count, run, result.shape[1])[..., column] = np.arange(count)[:, None]
    return result
