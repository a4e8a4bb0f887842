"""LU factors of I - discount × P, in the form that suits P."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spilu, splu

from mdp.arrays import Floats, Integers, Numbers
from mdp.krylov import Operator

if TYPE_CHECKING:
    from mdp.pairs import Matrix

# Up to this many states, dense factors cost less than the overhead of anything else.
_SMALL = 150
# A band, and incomplete factors, may hold this many times the entries of the matrix.
_BAND_FILL, _FILL = 8, 40


class Factors:
    """I - diag(discounts) P, factored when first needed."""

    def __init__(self, matrix: Matrix, discounts: Floats) -> None:
        self._matrix, self._discounts = matrix, discounts

    @property
    def cheap(self) -> bool:
        """Whether factoring costs no more than a few dozen products with the matrix."""
        return self._discounts.size <= _SMALL or self._band is not None

    @cached_property
    def inverse(self) -> Operator | None:
        """Only approximate if the exact factors would fill up, and None if a pivot vanishes."""
        matrix = self._matrix
        if isinstance(matrix, np.ndarray):
            return self._dense_inverse(matrix)
        if self._discounts.size <= _SMALL:
            return self._dense_inverse(matrix.toarray())
        entries = -self._discounts[self._rows] * matrix.data
        if self._band is not None:
            return self._band_inverse(entries, matrix.indices, *self._band)
        scaled = sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)
        return _sparse_inverse(sparse.csc_array(sparse.eye_array(matrix.shape[0]) + scaled))

    @cached_property
    def _rows(self) -> Integers:
        """The row of each entry."""
        assert not isinstance(self._matrix, np.ndarray)
        return np.repeat(np.arange(self._discounts.size), np.diff(self._matrix.indptr))

    @cached_property
    def _band(self) -> tuple[int, int] | None:
        """The diagonals below and above the main one, if they are few."""
        if isinstance(self._matrix, np.ndarray):
            return None
        offsets, size = self._matrix.indices - self._rows, self._discounts.size
        below, above = -int(offsets.min(initial=0)), int(offsets.max(initial=0))
        narrow = (below + above) * size <= _BAND_FILL * (offsets.size + size)
        return (below, above) if narrow else None

    def _dense_inverse(self, matrix: Floats) -> Operator | None:
        system = -self._discounts[:, None] * matrix
        system[np.diag_indices(len(system))] += 1
        # LAPACK reads the rows as columns, so it factors the transpose.
        factors, pivots, singular = lapack.dgetrf(system.T, overwrite_a=True)
        return None if singular else lambda rhs: lapack.dgetrs(factors, pivots, rhs, trans=1)[0]

    def _band_inverse(
        self, entries: Floats, columns: Numbers, below: int, above: int
    ) -> Operator | None:
        packed = np.zeros((2 * below + above + 1, self._discounts.size), order="F")
        packed[below + above + self._rows - columns, columns] = entries
        packed[below + above] += 1
        factors, pivots, singular = lapack.dgbtrf(packed, below, above, overwrite_ab=True)
        if singular:
            return None
        return lambda rhs: lapack.dgbtrs(factors, below, above, rhs, pivots)[0]


def _sparse_inverse(system: sparse.csc_array[np.float64]) -> Operator | None:
    try:
        # The matrix is diagonally dominant, so it needs no pivoting.
        if system.shape[0] ** 2 <= 10 * _FILL * system.nnz:
            return splu(system, diag_pivot_thresh=0.0).solve
        return spilu(system, drop_tol=1e-12, fill_factor=_FILL, diag_pivot_thresh=0.0).solve
    except RuntimeError:
        return None
