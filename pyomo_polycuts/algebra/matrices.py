"""SciPy's CSR arrays, made without SciPy's constructors.

Those check and convert their input, which takes longer than all the arithmetic of a small model.
"""

import numpy as np
from scipy.sparse import csr_array

from pyomo_polycuts.algebra.arrays import Floats, Ints, Mask
from pyomo_polycuts.kernels.algebra.sparse_rows import (
    chosen_entries,
    product_entries,
    summed_entries,
)

#: SciPy's default for the entries that a matrix prints.
_MOST_PRINTED = 50


def csr(values: Floats, columns: Ints, starts: Ints, column_count: int) -> csr_array:
    """The matrix with these arrays, which it does not copy or check."""
    if columns.itemsize != starts.itemsize:
        columns, starts = columns.astype(np.int64), starts.astype(np.int64)
    matrix = object.__new__(csr_array)
    matrix.data, matrix.indices, matrix.indptr = values, columns, starts
    matrix._shape, matrix.maxprint = (len(starts) - 1, int(column_count)), _MOST_PRINTED
    return matrix


def from_entries(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> csr_array:
    """Entries at one place are added up, and zeros are not stored."""
    values, columns, starts = summed_entries(rows, columns, values, shape)
    return csr(values, columns, starts, shape[1])


def with_values(matrix: csr_array, values: Floats) -> csr_array:
    """A matrix of the same pattern."""
    return csr(values, matrix.indices.copy(), matrix.indptr.copy(), matrix.shape[1])


def absolute(matrix: csr_array) -> csr_array:
    return with_values(matrix, np.abs(matrix.data))


def take_rows(matrix: csr_array, which: Ints | Mask | slice | list[int]) -> csr_array:
    places, starts = chosen_entries(matrix.indptr, np.arange(matrix.shape[0])[which])
    return csr(matrix.data[places], matrix.indices[places], starts, matrix.shape[1])


def product(left: csr_array, right: csr_array) -> csr_array:
    rows, columns, values = product_entries(left, right)
    return from_entries(rows, columns, values, (left.shape[0], right.shape[1]))
