import numpy as np
import pytest

from pyomo_polycuts.algebra.rows import Rows
from tests.support.problems import INF, box_of


def test_cleaning_moves_dropped_terms_into_the_side_at_their_worst():
    box = box_of([(0, 1), (-1, 3), (2, 2)])
    cleaned = Rows.at_least(np.array([[8.0, 8e-12, 4.0]]), 16.0).cleaned(box)
    assert cleaned.matrix.toarray().tolist() == [[1, 0, 0]]
    assert cleaned.sides.lower[0] <= 1 - 3e-12
    assert cleaned.sides.lower[0] == pytest.approx(1 - 3e-12, abs=1e-13)


def test_cleaning_keeps_a_tiny_coefficient_on_an_unbounded_column():
    cleaned = Rows.at_least(np.array([[1.0, 1e-15]]), 1.0).cleaned(box_of([(0, 1), (0, INF)]))
    assert cleaned.violation(np.array([0.0, 2e15]))[0] < 0


def test_cleaning_a_row_of_denormal_coefficients_does_not_overflow():
    cleaned = Rows.at_least(np.array([[1e-310]]), 5e-311).cleaned(box_of([(0, 1)]))
    assert cleaned.violation(np.array([0.75]))[0] < 0 < cleaned.violation(np.array([0.25]))[0]
