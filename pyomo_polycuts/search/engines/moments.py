"""The engine for dense non-convex problems."""

import numpy as np

from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.relaxation.linear.moment_blocks import WIDE
from pyomo_polycuts.search.context import Search
from pyomo_polycuts.search.parallel.trees import tree_of_moments
from pyomo_polycuts.search.shape import Shape
from pyomo_polycuts.search.tree.moment_nodes import MOMENT_METHOD, NODE_FAMILIES

#: A model is dense if it has this many products, and this share of all pairs of its variables.
#: Moment blocks are then likely to be much stronger than McCormick rows.
_DENSE_COUNT = 150
_DENSE_SHARE = 0.15
#: A wide graph of products counts too, if this share of their factors is binary and they are few
#: enough for one block.
_BINARY_SHARE, _MOST_BINARIES = 0.8, 560


class Moments:
    """A tree whose nodes are bounded by semidefinite programs."""

    is_final = True

    def method(self, shape: Shape) -> str | None:
        products = shape.products
        count = len(np.unique(products[products != PAD]))
        is_dense = len(products) >= max(_DENSE_COUNT, _DENSE_SHARE * count**2 / 2)
        is_binary = (
            np.append(shape.convex.binary, True)[products].mean() >= _BINARY_SHARE
            if count
            else False
        )
        is_dense |= is_binary and count <= _MOST_BINARIES and 2 * len(products) > WIDE * count
        return MOMENT_METHOD if is_dense else None

    def run(self, search: Search, shape: Shape) -> None:
        search.run_initial_heuristics()
        tree_of_moments(search, NODE_FAMILIES).run()
