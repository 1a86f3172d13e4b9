"""The coefficients of the rows for links. ``relaxation/linear/link_rows.py`` has the method."""

import numpy as np
from cython import bint, cclass, cfunc, declare, double, exceptval, final, longlong, nogil, void

from pyomo_polycuts.kernels.arithmetic import INFINITY, ROUNDING, clip, finite_size, unit_scale
from pyomo_polycuts.kernels.domain import Domain
from pyomo_polycuts.kernels.libm import fabs, isfinite
from pyomo_polycuts.kernels.link_set import LinkSet
from pyomo_polycuts.kernels.relaxation.estimator import Estimator
from pyomo_polycuts.kernels.relaxation.scaling import ColumnScaling
from pyomo_polycuts.kernels.row_store import RowStore

#: An unbounded argument gets its first lines within this distance of its end, or of zero.
LINE_REACH = declare(double, 10.0)


@final
@cclass
class LinkLines:
    """Row k bounds the result of link k from below if ``signs[k]`` is 1, and else from above.

    ``shares`` say where in its input's range each is tight, if no point is given.
    """

    links: LinkSet
    signs: double[::1]
    shares: double[::1]
    scaling: ColumnScaling
    estimator: Estimator

    def __init__(
        self, links: LinkSet, signs: np.ndarray, shares: np.ndarray, scaling: ColumnScaling
    ) -> None:
        self.links, self.scaling, self.estimator = links, scaling, Estimator(links)
        self.signs, self.shares = np.array([signs, shares], float)

    def rows(self, domain: Domain) -> RowStore:
        rows: RowStore = RowStore(None, self.links.count, 3 * self.links.count)
        with np.errstate(all="ignore"), nogil:
            for k in range(self.links.count):
                self.add_pattern(k, rows)
            self.write(domain, rows, 0)
        return rows

    @cfunc
    @nogil
    @exceptval(check=False)
    def add_pattern(self, k: longlong, rows: RowStore) -> void:
        rows.add(1 + self.links.results[k], 0.0)
        rows.add(1 + self.links.arguments[k], 0.0)
        if self.links.scales[k] >= 0:
            rows.add(1 + self.links.scales[k], 0.0)
        rows.finish(-INFINITY, INFINITY)

    @cfunc
    @nogil
    @exceptval(check=False)
    def write(self, domain: Domain, rows: RowStore, first_row: longlong) -> void:
        """Give the rows from ``first_row`` on, which have the pattern, their values on a domain."""
        for k in range(self.links.count):
            a, b = self.links.input_range(k, domain)
            if not isfinite(b - a):
                centre = clip(0.0, a, b)
                a, b = max(a, centre - LINE_REACH), min(b, centre + LINE_REACH)
            self.write_line(k, domain, a + self.shares[k] * (b - a), rows, first_row + k)

    @cfunc
    @nogil
    @exceptval(check=False)
    def write_line(
        self, k: longlong, domain: Domain, place: double, rows: RowStore, row: longlong
    ) -> void:
        """The row sign y - slope u - offset s >= 0 in the scaled columns, where s may be 1."""
        self.estimator.select(k, self.signs[k], domain)
        slope, offset = self.estimator.line(place)
        first, last = rows.starts[row], rows.starts[row + 1]
        is_valid: bint = isfinite(offset)
        offset = offset if is_valid else 0.0
        side = offset if last - first == 2 else 0.0
        mass, largest = fabs(side), 0.0
        for entry in range(first, last):
            j = rows.columns[entry] - 1
            weight = (
                self.signs[k] if entry == first else (-slope if entry == first + 1 else -offset)
            )
            shift, reach = (
                weight * self.scaling.shift[j],
                finite_size(domain.lower[j], domain.upper[j]),
            )
            side -= shift
            mass += fabs(shift) + (fabs(weight) * reach if reach < 1e9 else 0.0)
            rows.values[entry] = weight * self.scaling.scale[j]
            largest = max(largest, fabs(rows.values[entry]))
        scale = unit_scale(largest)
        side = (side - ROUNDING * mass) * scale
        is_valid = is_valid and isfinite(side) and isfinite(largest)
        for entry in range(first, last):
            rows.values[entry] = rows.values[entry] * scale if isfinite(largest) else 0.0
        rows.lower[row] = side if is_valid else -INFINITY
