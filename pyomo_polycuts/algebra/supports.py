"""The support of a term: the variables it depends on, also through factors that are functions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.polynomials import Polynomials


@dataclass(frozen=True)
class Supports:
    """Symbol j is a function of the variables ``scopes[j]``. Other symbols are variables."""

    scopes: Mapping[int, tuple[int, ...]] = field(default_factory=dict)

    def of(self, monomial: tuple[int, ...]) -> tuple[int, ...]:
        """The monomial with each function's variables in its place."""
        if not self.scopes:
            return monomial
        return tuple(j for symbol in monomial for j in self.scopes.get(symbol, (symbol,)))

    def matrix(self, polynomials: Polynomials, symbol_count: int) -> csr_array:
        """The 0/1 matrix that marks the variables on which each polynomial depends."""
        direct = polynomials.supports(symbol_count)
        if not self.scopes:
            return direct
        pairs = [(symbol, j) for symbol in range(symbol_count) for j in self.of((symbol,))]
        entries = (np.ones(len(pairs)), tuple(np.array(pairs).T))
        return csr_array(direct @ csr_array(entries, shape=(symbol_count,) * 2)).sign()


NO_FUNCTIONS = Supports()
