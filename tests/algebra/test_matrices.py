"""The compiled sparse operations against SciPy's, and the tables against Python's sorting."""

import pickle

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array
from scipy.sparse.csgraph import connected_components

from pyomo_polycuts.algebra import matrices, monomials
from pyomo_polycuts.kernels.algebra.components import component_labels


def sparse(random, shape):
    return csr_array(random.integers(-2, 3, shape) * (random.random(shape) < 0.4), dtype=float)


def assert_same(ours, dense):
    ours.check_format(full_check=True)
    assert np.array_equal(pickle.loads(pickle.dumps(ours)).toarray(), dense)


def test_a_matrix_has_all_that_scipy_gives_one():
    ours = matrices.csr(np.ones(1), np.array([1]), np.array([0, 1], np.int32), 2)
    assert vars(ours).keys() == vars(csr_array(np.array([[0.0, 1.0]]))).keys()
    assert "1.0" in str(ours)
    assert (ours @ ours.T).toarray().tolist() == [[1]]


@pytest.mark.parametrize("seed", range(40))
def test_operations_agree_with_dense_arithmetic(seed):
    random = np.random.default_rng(seed)
    rows, inner, columns = random.integers(0, 7, 3).tolist()
    left, right = sparse(random, (rows, inner)), sparse(random, (inner, columns))
    assert_same(matrices.product(left, right), left.toarray() @ right.toarray())
    assert_same(matrices.absolute(left), np.abs(left.toarray()))
    for which in (random.random(rows) < 0.5, slice(1, None), np.arange(rows)[::-1] - rows):
        assert_same(matrices.take_rows(left, which), left.toarray()[which])


@pytest.mark.parametrize("seed", range(20))
def test_entries_are_added_up_and_zeros_dropped(seed):
    random, dense = np.random.default_rng(seed), np.zeros((4, 3))
    rows, columns, values = (random.integers(*ends, seed) for ends in ((0, 4), (0, 3), (-1, 2)))
    np.add.at(dense, (rows, columns), values)
    ours = matrices.from_entries(rows, columns, values, dense.shape)
    assert_same(ours, dense)
    assert ours.has_canonical_format
    assert ours.nnz == np.count_nonzero(dense)


@pytest.mark.parametrize("column", [-1, 3])
def test_an_entry_outside_the_matrix_is_refused(column):
    with pytest.raises(IndexError):
        matrices.from_entries(np.array([0]), np.array([column]), np.ones(1), (1, 3))


@pytest.mark.parametrize("seed", range(20))
def test_tables_are_sorted_as_tuples_are(seed):
    random = np.random.default_rng(seed)
    words = [random.integers(0, 4, random.integers(5)).tolist() for _ in range(seed)]
    expected = [tuple(sorted(word, reverse=True)) for word in words]
    table, point = monomials.from_tuples(words), random.normal(size=4)
    distinct, places = monomials.unique(table)
    assert monomials.to_tuples(distinct) == sorted(set(expected))
    assert monomials.to_tuples(distinct[places]) == expected
    assert monomials.evaluate(table, point) == pytest.approx([point[w].prod() for w in words])
    starts, variables, powers = monomials.factor_arrays(table)
    factors = [
        np.repeat(variables[a:b], powers[a:b]) for a, b in zip(starts, starts[1:], strict=False)
    ]
    assert [tuple(own) for own in factors] == expected
    assert np.array_equal(monomials.exponents(table)[monomials.exponents(table) > 0], powers)


@pytest.mark.parametrize("seed", range(20))
def test_components_are_those_of_scipy(seed):
    graph = random_array((40, 40), density=0.002 * seed, rng=seed)
    expected = connected_components(graph, directed=False)[1]
    assert np.array_equal(component_labels(40, *graph.coords), expected)
