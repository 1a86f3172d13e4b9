"""Splitting a Pyomo model's constraints, and writing the pieces as a block."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import Block, Integers
from pyomo.core.base.block import BlockData
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.problem import Problem
from pyomo_polycuts.errors import PolycutsError
from pyomo_polycuts.expressions.choices import as_written
from pyomo_polycuts.plugins.extraction.atoms import AtomExtraction, extract_atoms
from pyomo_polycuts.plugins.writing import polynomial_constraints, variables_in
from pyomo_polycuts.reformulation.gridding import predict_lp_size
from pyomo_polycuts.reformulation.ranges import with_finite_ranges
from pyomo_polycuts.sparsity.splitting import Splitting, narrowest_splitting, split, width_of
from pyomo_polycuts.sparsity.summands import by_network

#: The sizes of tree LPs are predicted at this coarse tolerance. Discrete models need none.
_EPSILON = 0.1


@dataclass(frozen=True)
class SplitReport:
    """The widths are those of the best tree decompositions found, not proven least.

    The sizes are the predicted numbers of variables of ``polycuts.tree_decompose_to_lp`` with
    ``epsilon=0.1``. They are None if the model has functions or lacks bounds that the LP needs.
    """

    original_width: int
    width: int
    network_width: int | None
    split_constraints: int
    pieces: int
    partial_sums: int
    integer_sums: int
    original_lp_size: float | None = None
    lp_size: float | None = None

    @property
    def enlarges_lp(self) -> bool:
        """Partial sums take many values, so a narrower model can still have a larger tree LP."""
        before, after = self.original_lp_size, self.lp_size
        return before is not None and after is not None and after > before

    def __str__(self) -> str:
        network = "" if self.network_width is None else f" (network: {self.network_width})"
        text = (
            f"Width {self.original_width} -> {self.width}{network}. "
            f"Constraints split: {self.split_constraints}, pieces: {self.pieces}, "
            f"partial sums: {self.partial_sums} ({self.integer_sums} integer)."
        )
        if self.enlarges_lp:
            text += (
                f" Splitting makes the tree LP larger: up to {self.lp_size:.3g} variables against "
                f"{self.original_lp_size:.3g}, at epsilon {_EPSILON}."
            )
        return text


def build_split(model: BlockData, config: ConfigDict) -> tuple[Block, list[Any]]:
    """The block of pieces, and the constraints that it replaces."""
    read = extract_atoms(model, as_written, with_sets=False)
    extraction, supports = read.extraction, read.supports
    count = extraction.problem.variable_count
    problem = with_finite_ranges(extraction.problem, needed=np.zeros(count, bool))
    if config.network is None:
        splitting, network_width = narrowest_splitting(problem, supports), None
    else:
        # Only this case needs networkx, which is slow to import.
        from pyomo_polycuts.plugins.transformations.network import read_network

        summands = by_network(problem, read_network(model, extraction, config), supports)
        splitting, network_width = (
            split(problem, summands, supports),
            summands.decomposition.width,
        )
    block = _written(read, splitting)
    original_lp_size, lp_size = (None, None) if read.atoms else _lp_sizes(problem, splitting)
    block.report = SplitReport(
        original_width=width_of(problem, supports),
        width=splitting.width,
        network_width=network_width,
        split_constraints=len(block.pieces),
        pieces=len(block.rows),
        partial_sums=len(block.sums),
        integer_sums=int(splitting.problem.integer[count:].sum()),
        original_lp_size=original_lp_size,
        lp_size=lp_size,
    )
    return block, [original for original, _ in block.pieces]


def _lp_sizes(problem: Problem, splitting: Splitting) -> tuple[float | None, float | None]:
    """Before and after. In both, the tolerance is to hold for the original rows."""
    before, count = _lp_size(problem), len(splitting.problem.rows)
    if not len(splitting.origins):
        return before, before
    owners = np.unique(splitting.origins, return_inverse=True)[1]
    pieces = csr_array((np.ones(len(owners)), (owners, np.arange(count - len(owners), count))))
    return before, _lp_size(splitting.problem, pieces)


def _lp_size(problem: Problem, pieces: csr_array | None = None) -> float | None:
    try:
        return predict_lp_size(problem, _EPSILON, pieces=pieces)[0].columns
    except PolycutsError:
        return None


def _written(read: AtomExtraction, splitting: Splitting) -> Block:
    """``pieces`` lists each split constraint with its (piece, weight) pairs.

    The constraint's violation is at most the weighted sum of its pieces' violations.
    """
    extraction, factors = read.extraction, read.factors
    problem, added = splitting.problem, slice(len(factors), None)
    block = Block(concrete=True)
    block.sums = variables_in(problem.box[added])
    for index in np.flatnonzero(problem.integer[added]).tolist():
        block.sums[index].domain = Integers
    new = slice(len(problem.rows) - len(splitting.origins), None)
    variables = [*factors, *block.sums.values()]
    block.rows = polynomial_constraints(problem.rows[new], problem.sides[new], variables)
    pieces = defaultdict(list)
    for index, row in enumerate(splitting.origins.tolist()):
        pieces[row].append((block.rows[index], 1.0))
    block.pieces = [(extraction.constraints[row], pieces[row]) for row in sorted(pieces)]
    return block
