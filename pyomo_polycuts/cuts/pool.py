"""The cuts in the LP: which come in, and which leave again."""

import numpy as np

from pyomo_polycuts.algebra.arrays import Floats, Ints, largest
from pyomo_polycuts.algebra.matrices import take_rows
from pyomo_polycuts.algebra.rows import Rows
from pyomo_polycuts.backends.lp import LinearProgram

_MIN_VIOLATION = 1e-7
#: Two cuts count as parallel when the cosine of their angle is above this.
_PARALLEL = 0.9995
#: Only this many of the best cuts are compared in pairs.
_COMPARED = 300
#: A cut leaves after being slack at more than this many solves in a row.
_MAX_AGE = 5
_PERMANENT = -1


class CutPool:
    """Keeps, for each row of the LP, the family that made it and its age."""

    def __init__(self, lp: LinearProgram) -> None:
        self._lp = lp
        self.families: Ints = np.full(len(lp.rows), _PERMANENT)
        self._ages = np.zeros(len(lp.rows), np.int64)

    def select(self, cuts: Rows, point: Floats) -> Rows:
        """The violated cuts, scaled, the deepest first and without those parallel to a deeper."""
        if not len(cuts):
            return cuts
        cuts = cuts.cleaned(self._lp.box)
        violation, norms = cuts.violation(point), cuts.norms
        ranking = largest(np.where(violation > _MIN_VIOLATION, violation / norms, 0), len(cuts), 0)
        best = ranking[:_COMPARED]
        matrix = take_rows(cuts.matrix, best)
        signs = np.where(matrix @ point < cuts.sides.lower[best], 1.0, -1.0) / norms[best]
        cosines = (matrix @ matrix.T).toarray() * np.outer(signs, signs)
        shadowed = np.flatnonzero(np.tril(cosines > _PARALLEL, -1).any(axis=1))
        return cuts[np.delete(ranking, shadowed)]

    def add(self, cuts: Rows, family: int = _PERMANENT) -> None:
        self._lp.add_rows(cuts)
        self.families = np.append(self.families, np.full(len(cuts), family))
        self._ages = np.append(self._ages, np.zeros(len(cuts), np.int64))

    def age(self, point: Floats) -> None:
        """Age the cuts that are slack at an optimal point, and drop the old ones."""
        slack = (self._lp.rows.violation(point) < -1e-6) & (self.families != _PERMANENT)
        self._ages = np.where(slack, self._ages + 1, 0)
        if self._ages.max(initial=0) > _MAX_AGE:
            # Those nearly as old go too, which makes removals rare.
            old = self._ages > 0.85 * _MAX_AGE
            self._lp.remove_rows(old)
            self.families, self._ages = self.families[~old], self._ages[~old]
