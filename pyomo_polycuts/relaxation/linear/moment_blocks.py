"""The choice of moment blocks.

A block has a basis of monomials b, and its entry (i, j) is the column of b[i] * b[j]. At a true
point it is an outer product, whatever the basis, so this choice affects strength alone.
"""

import math
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_polycuts.algebra import monomials
from pyomo_polycuts.algebra.arrays import Ints, Mask, affordable
from pyomo_polycuts.algebra.polynomials import Polynomials
from pyomo_polycuts.kernels.algebra.components import component_labels
from pyomo_polycuts.sparsity.elimination import decompose
from pyomo_polycuts.sparsity.graph import intersection_matrix

#: A connected part with at most this many variables gets one block on all of them.
_SMALL = 35
#: The largest order of a block, and of one that has every monomial up to its degree.
_MAX_ORDER = 560
_MAX_FULL_ORDER = 130
#: Variables that share products with this many others, on average, make a wide graph.
WIDE = 20
#: The most entries of all blocks together.
_MAX_ENTRIES = 400_000


def moment_bases(products: Ints, rows: Polynomials, binary: Mask, bounded: Mask) -> list[Ints]:
    """Bases whose blocks hold the ``products``, as far as the size limits allow."""
    if not len(products):
        return []
    scopes = Polynomials.from_table(products).supports(len(binary))
    linear = rows[rows.degrees == 1].supports(len(binary))
    degrees = monomials.degrees(products)
    high = np.flatnonzero(degrees > 2)
    users, sizes = scopes[high].tocsc(), np.diff(scopes.indptr)[high]
    bases = []
    for bag in _bags(scopes, linear):
        inside = high[:0]
        if len(high):
            touched, hits = np.unique(users[:, bag].indices, return_counts=True)
            inside = high[touched[hits == sizes[touched]]]
        bases += _bases(bag, products[inside], binary, bounded)
    entries = np.array([len(basis) ** 2 for basis in bases])
    return [bases[k] for k in np.flatnonzero(affordable(entries, np.inf, _MAX_ENTRIES))]


def _bags(scopes: csr_array, linear: csr_array) -> Iterator[list[int]]:
    """Sets of variables that cover each product, and the linear rows worth multiplying."""
    nonlinear = scopes.sum(axis=0) > 0
    lengths = np.diff(linear.indptr)
    wanted = (lengths <= _SMALL) & (linear @ nonlinear == lengths)
    if np.count_nonzero(nonlinear | (linear.sum(axis=0) > 0)) <= _SMALL:
        wanted[:] = True
    adjacency = intersection_matrix(vstack([scopes, linear[wanted]], format="csr"))
    labels = component_labels(adjacency.shape[0], *adjacency.nonzero())
    parts: dict[int, list[tuple[int, ...]]] = {}
    linked = np.flatnonzero(np.diff(adjacency.indptr))
    # Where each variable meets a sixth of the others, or many, no decomposition has small bags.
    degrees = np.diff(adjacency.indptr)[linked]
    dense = len(linked) <= _MAX_ORDER and (6 * degrees.min() > len(linked) or degrees.mean() > WIDE)
    dense &= len(set(labels[linked])) == 1
    for bag in [tuple(linked.tolist())] if dense else decompose(adjacency, 2 * _SMALL).bags:
        if nonlinear[list(bag)].any():
            parts.setdefault(labels[bag[0]], []).append(bag)
    for bags in parts.values():
        whole = sorted(set().union(*bags))
        # One block is cheaper than many that overlap in most of their variables.
        if len(whole) <= max(_SMALL, 3 * max(map(len, bags))):
            yield whole
        else:
            yield from map(list, bags)


def _bases(bag: list[int], products: Ints, binary: Mask, bounded: Mask) -> list[Ints]:
    """All monomials up to half the degree if they are few, else the halves of the products."""
    order = (int(monomials.degrees(products).max(initial=2)) + 1) // 2
    if order == 1:
        basis = np.array(bag)[:, None]
    elif math.comb(len(bag) + order, order) <= _MAX_FULL_ORDER:
        full = [m for d in range(order) for m in combinations_with_replacement(bag, d + 1)]
        basis = monomials.reduce_powers(monomials.from_tuples(full), binary)
    else:
        basis = monomials.stack([np.array(bag)[:, None], *monomials.halves(products)])
    basis = monomials.unique(basis)[0]
    if order > 1 and len(basis) <= _MAX_ORDER and not bounded[bag].all():
        basis = _without_unmatched_squares(basis, products, bounded)
    basis = basis[np.argsort(monomials.degrees(basis), kind="stable")]
    pieces = np.array_split(basis, math.ceil(len(basis) / _MAX_ORDER))
    return [monomials.stack([monomials.from_tuples([()]), piece]) for piece in pieces]


def _without_unmatched_squares(basis: Ints, products: Ints, bounded: Mask) -> Ints:
    """Drop each unbounded product b whose square is neither in the model nor off the diagonal.

    The dual matrix would need an exactly zero row for b, which no solver delivers.
    """
    while True:
        padded = monomials.stack([monomials.from_tuples([()]), basis])
        first, second = np.triu_indices(len(padded), 1)
        others = monomials.canonical(np.hstack([padded[first], padded[second]]))
        squares = monomials.canonical(np.hstack([basis, basis]))
        unmatched = monomials.locate(monomials.stack([products, others]), squares) < 0
        unmatched &= (monomials.degrees(basis) > 1) & ~np.append(bounded, True)[basis].all(axis=1)
        if not unmatched.any():
            return basis
        basis = basis[~unmatched]
