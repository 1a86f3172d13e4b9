"""The LP over bag tables: a weight for each row of each table.

The weights of a bag are a probability distribution, and neighbouring bags agree on the variables
that they share. On a tree such distributions are the marginals of one distribution over feasible
points, so the LP's vertices are those points.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Ints
from pyomo_polycuts.algebra.discrete import Grid
from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.sparsity.decomposition import TreeDecomposition
from pyomo_polycuts.sparsity.tables import BagTable


@dataclass(frozen=True)
class TreeLp:
    tree: TreeDecomposition
    tables: Sequence[BagTable]
    grid: Grid

    @cached_property
    def starts(self) -> Ints:
        """The first column of each bag, and then the number of columns."""
        return np.cumsum([0, *(len(table.levels) for table in self.tables)])

    @property
    def cost(self) -> Floats:
        return np.concatenate([table.cost for table in self.tables])

    def rows(self, formulation: str) -> Rows:
        """The weights of each root add up to 1, and each other bag agrees with its parent.

        In "lp_gb" two bags give the same weight to each assignment of their shared variables.
        In "lpz" they give the same mean to each product of those variables' indicators.
        """
        events = self._products if formulation == "lpz" else self._assignments
        parts: list[tuple[Floats, Ints, Ints]] = []
        sides: list[float] = []
        for index, parent in enumerate(self.tree.parents):
            shared = self.tree.separator(index)
            columns, keys = events(index, shared)
            signs = np.ones(len(columns))
            if parent >= 0:
                others, other_keys = events(parent, shared)
                columns, keys = np.append(columns, others), np.append(keys, other_keys)
                signs = np.append(signs, -np.ones(len(others)))
            distinct, rows = np.unique(keys, return_inverse=True)
            parts.append((signs, rows + len(sides), columns))
            sides += [1.0] if parent < 0 else [0.0] * len(distinct)
        return Rows(self._matrix(parts, len(sides)), Box(np.array(sides), np.array(sides)))

    def means(self, polynomials: Polynomials) -> csr_array:
        """Each polynomial's mean as a function of the weights. Each monomial must be in a bag."""
        at_home = defaultdict(list)
        for row, monomial in enumerate(monomials.to_tuples(polynomials.table)):
            scope = self.grid.supports.of(monomial)
            at_home[self.tree.home(scope) if scope else 0].append((row, monomial))
        parts = []
        for index, wanted in at_home.items():
            table = self.tables[index]
            lookups = sorted({j for _, monomial in wanted for j in monomial} - set(table.bag))
            symbols = [*table.bag, *lookups]
            values = self.grid.with_lookups(np.array(table.bag), table.levels, np.array(lookups))
            for row, monomial in wanted:
                products = values[:, [symbols.index(j) for j in monomial]].prod(axis=1)
                found = np.flatnonzero(products)
                parts.append(
                    (products[found], np.full(len(found), row), found + self.starts[index])
                )
        return polynomials.coefficients @ self._matrix(parts, len(polynomials.table))

    def _assignments(self, index: int, shared: tuple[int, ...]) -> tuple[Ints, Ints]:
        """The bag's columns, and a key for what each assigns to the shared variables."""
        columns = np.arange(self.starts[index], self.starts[index + 1])
        return columns, self.tables[index].keys(shared, self.grid)

    def _products(self, index: int, shared: tuple[int, ...]) -> tuple[Ints, Ints]:
        """Pairs of a column and a product of indicators [level of j = a > 0] that is 1 there."""
        table = self.tables[index]
        rows = np.arange(len(table.levels))
        keys = np.zeros(len(rows), np.int64)
        for variable in shared:
            levels = table.levels[rows, table.bag.index(variable)]
            keys, raised = keys * int(self.grid.counts[variable]), levels > 0
            rows, keys = np.append(rows, rows[raised]), np.append(keys, (keys + levels)[raised])
        return rows + self.starts[index], keys

    def _matrix(self, parts: list[tuple[Floats, Ints, Ints]], row_count: int) -> csr_array:
        shape = (row_count, int(self.starts[-1]))
        if not parts:
            return csr_array(shape)
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        return csr_array((values, (rows, columns)), shape=shape)
