"""Covers: sets of variables that, once fixed, leave a problem linear or convex."""

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Floats, Mask
from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.structure.monotonicity import nonconvex_links
from pyomo_polycuts.structure.products import nonconvex_products


class Covers:
    """A binary factor needs no cover, since a MILP holds its products exactly.

    Only the first ``own_count`` variables count. Any others belong to convex squares.
    """

    def __init__(self, problem: Problem, own_count: int) -> None:
        count, two_valued = problem.variable_count, problem.integer & (problem.box.width <= 1)
        table = nonconvex_products(problem)
        table = monomials.canonical(np.where(np.append(two_valued, True)[table], PAD, table))
        links = problem.links[nonconvex_links(problem)]
        forced = np.zeros(count + 1, bool)
        forced[table[monomials.repeats(table)]] = forced[links.table[:, 1:]] = True
        #: The variables that are in every cover.
        self.forced = (forced[:-1] & ~two_valued)[:own_count]
        scopes = Polynomials.from_table(table[monomials.degrees(table) > 1]).supports(count)
        scopes = scopes[:, :own_count]
        self._adjacency = csr_array(scopes.T @ scopes)
        #: How many products each variable is in.
        self.uses = scopes.sum(axis=0)
        self.are_needed = bool(self.forced.any() or self.uses.any())

    def leaving_free(self, priorities: Floats) -> Mask:
        """A minimal cover that spares the variables of highest priority where it can."""
        cover, adjacency = self.forced.copy(), self._adjacency
        candidates = np.flatnonzero((self.uses > 0) & ~cover)
        for j in candidates[np.argsort(-priorities[candidates], kind="stable")].tolist():
            if not cover[j]:
                cover[adjacency.indices[adjacency.indptr[j] : adjacency.indptr[j + 1]]] = True
                cover[j] = False
        return cover

    def draw(self, random: np.random.Generator) -> Mask:
        """A random minimal cover. It usually leaves free the variables in the fewest products."""
        sizes = self.uses * random.uniform(0.8, 1.2, len(self.uses))
        return self.leaving_free(sizes if random.random() < 0.3 else -sizes)

    def opposite(self, cover: Mask, random: np.random.Generator) -> Mask:
        return self.leaving_free(cover + random.random(len(cover)))
