"""When the points of a tree get local solves although the heuristics have had their share."""

from unittest.mock import Mock

import numpy as np
import pytest

from pyomo_polycuts.algebra.intervals import Box
from pyomo_polycuts.heuristics.protocol import ReferencePoint
from pyomo_polycuts.search.tree.candidates import EXACT, INTEGRAL, UNSPLIT, Candidates, RankedPoint


@pytest.mark.parametrize(("rank", "solves"), [(INTEGRAL, 0), (EXACT, 5), (UNSPLIT, 7)])
def test_points_that_keep_failing_get_ever_fewer_local_solves(rank, solves):
    search = Mock()
    search.progress.finished = False
    search.heuristics.is_due.return_value = search.heuristics.context.offer.return_value = False
    candidates = Candidates(search)
    for _ in range(100):
        candidates.search_from(RankedPoint(rank, ReferencePoint(np.zeros(1), Box.full(1))))
    assert search.heuristics.round_point.call_count == solves
