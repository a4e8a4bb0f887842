"""LU factors of I - discount × P, in the form that suits P."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spilu, splu

from mdp.arrays import Floats, Integers
from mdp.krylov import Operator

if TYPE_CHECKING:
    from mdp.pairs import Matrix

# Up to this many states, dense factors cost less than the overhead of anything else.
_SMALL = 150
# A band, and incomplete factors, may hold this many times the entries of the matrix.
_BAND_FILL, _FILL = 8, 40


def factors_cheaply(matrix: Matrix) -> bool:
    """Whether `factor` costs no more than a few dozen products with the matrix."""
    if matrix.shape[0] <= _SMALL:
        return True
    return not isinstance(matrix, np.ndarray) and _band(matrix) is not None


def factor(matrix: Matrix, discounts: Floats) -> Operator:
    """The inverse of I - diag(discounts) P; only approximate if the exact factors would fill up.

    Raises ZeroDivisionError if a pivot vanishes.
    """
    size = discounts.size
    if isinstance(matrix, np.ndarray) or size <= _SMALL:
        dense = -discounts[:, None] * (
            matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        )
        dense[np.diag_indices(size)] += 1
        # LAPACK reads the rows as columns, so it factors the transpose.
        factors, pivots, singular = lapack.dgetrf(dense.T, overwrite_a=True)
        if singular:
            raise ZeroDivisionError
        return lambda rhs: lapack.dgetrs(factors, pivots, rhs, trans=1)[0]

    rows = _entry_rows(matrix)
    entries = -discounts[rows] * matrix.data
    if (band := _band(matrix)) is not None:
        below, above = band
        packed = np.zeros((2 * below + above + 1, size), order="F")
        packed[below + above + rows - matrix.indices, matrix.indices] = entries
        packed[below + above] += 1
        factors, pivots, singular = lapack.dgbtrf(packed, below, above, overwrite_ab=True)
        if singular:
            raise ZeroDivisionError
        return lambda rhs: lapack.dgbtrs(factors, below, above, rhs, pivots)[0]

    scaled = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
    system = sparse.csc_array(sparse.eye_array(size) + scaled)
    try:
        # The matrix is diagonally dominant, so it needs no pivoting.
        if size * size <= 10 * _FILL * system.nnz:
            return splu(system, diag_pivot_thresh=0.0).solve
        return spilu(system, drop_tol=1e-12, fill_factor=_FILL, diag_pivot_thresh=0.0).solve
    except RuntimeError as error:
        raise ZeroDivisionError from error


def _entry_rows(matrix: sparse.csr_array[np.float64]) -> Integers:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _band(matrix: sparse.csr_array[np.float64]) -> tuple[int, int] | None:
    """The diagonals below and above the main one, if they are few."""
    offsets = matrix.indices - _entry_rows(matrix)
    below, above = -int(offsets.min(initial=0)), int(offsets.max(initial=0))
    size = matrix.shape[0]
    return (below, above) if (below + above) * size <= _BAND_FILL * (matrix.nnz + size) else None
