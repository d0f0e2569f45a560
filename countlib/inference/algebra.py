"""The linear algebra of a fit, without the overheads that would be much of a small one's time."""

import numpy as np
from scipy.linalg import lapack

from countlib._types import Array

_CACHED_CELLS = 2**16


def weighted_product(left: Array, weights: Array, right: Array) -> Array:
    """``left.T @ diag(weights) @ right``, in blocks of rows that stay in the processor's cache."""
    if left.shape[1] == 1:
        return ((left[:, 0] * weights) @ right)[None]
    block = max(256, _CACHED_CELLS // left.shape[1])
    total = (left[:block].T * weights[:block]) @ right[:block]
    for first in range(block, len(left), block):
        rows = slice(first, first + block)
        total += (left[rows].T * weights[rows]) @ right[rows]
    return total


def principal_axes(matrix: Array) -> tuple[Array, Array]:
    """A symmetric matrix's eigenvalues and eigenvectors, as from `np.linalg.eigh`."""
    if not matrix.size:
        return np.empty(0), matrix
    sizes, axes, failed = lapack.dsyevd(matrix, lower=1)
    if failed:
        raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return sizes, axes


def block_diagonal(squares: list[Array]) -> Array:
    """As SciPy's `block_diag`."""
    whole, at = np.zeros((sum(map(len, squares)),) * 2), 0
    for square in squares:
        whole[at : at + len(square), at : at + len(square)] = square
        at += len(square)
    return whole
