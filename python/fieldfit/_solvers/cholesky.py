"""Factors of positive definite matrices: dense, or sparse within a band."""

from itertools import pairwise

import numpy as np

from .._errors import LimitError
from .._types import Array, IntArray

BLAS_SHARE = 0.5  # The time of a multiply-add in LAPACK, beside one in the block recursion.
_LEAST_BLOCK = 64


def singular_error() -> LimitError:
    return LimitError(
        "The covariance of the observed sites is singular to working precision. Move the "
        "parameters away from the edge of the valid region, or add WhiteNoise()."
    )


class Cholesky:
    """A = LL′, from the lower triangle of A, which is overwritten."""

    def __init__(self, matrix: Array) -> None:
        from scipy.linalg import lapack

        # LAPACK sees the transpose, and so works in place on its upper triangle.
        upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True) if matrix.size else (matrix, 0)
        self.lower: Array = upper.T
        if failed or not np.isfinite(np.diag(upper)).all():
            raise singular_error()
        self.log_det = 2 * float(np.log(np.diag(upper)).sum())

    def whiten(self, right: Array, *, transposed: bool = False) -> Array:
        """L⁻¹·right, or L′⁻¹·right."""
        from scipy.linalg import solve_triangular

        if not right.size:  # Older versions of SciPy refuse empty arrays.
            return right
        return solve_triangular(self.lower.T, right, "N" if transposed else "T", check_finite=False)

    def solve(self, right: Array) -> Array:
        return self.whiten(self.whiten(right), transposed=True)

    def lower_inverse(self) -> Array:
        """The lower triangle of A⁻¹, with zeros above it."""
        from scipy.linalg import lapack

        return lapack.dpotri(self.lower.T)[0].T

    def inverse(self) -> Array:
        lower = self.lower_inverse()
        return lower + np.tril(lower, -1).T


def band_cuts(places: IntArray, reach: int) -> list[int]:
    """Cut sorted places into blocks, so that ``reach`` never spans a whole block."""
    cuts = [0]
    while cuts[-1] < len(places):
        end = int(np.searchsorted(places, places[max(cuts[-1] - 1, 0)] + reach, "right"))
        cuts.append(min(max(end, cuts[-1] + _LEAST_BLOCK), len(places)))
    return cuts


def band_work(cuts: list[int]) -> float:
    """The multiply-adds of a ``Banded`` factor and its inverse."""
    sizes = np.diff(cuts).astype(float)
    links = sizes[:-1] * sizes[1:] * (sizes[:-1] + sizes[1:])
    return float(BLAS_SHARE * (np.sum(sizes**3) / 2 + 2 * links.sum()) + 2e6 * len(sizes))


class Banded:
    """A matrix that is block tridiagonal at ``cuts``, given by the entries of its upper triangle.

    The entries are sorted by row. Elimination leaves the blocks S_b, and C_b = S_b⁻¹·A[b, b + 1].
    """

    def __init__(self, cuts: list[int], rows: IntArray, columns: IntArray, values: Array) -> None:
        self._blocks = [slice(*ends) for ends in pairwise(cuts)]
        self._entries = [slice(*ends) for ends in pairwise(np.searchsorted(rows, cuts))]
        self._rows, self._columns = rows, columns
        self._inverses: list[Array] = []
        self._links: list[Array] = []
        self.log_det, taken = 0.0, np.zeros(())
        for b, (block, entries) in enumerate(zip(self._blocks, self._entries, strict=True)):
            size, end = block.stop - block.start, cuts[min(b + 2, len(cuts) - 1)]
            strip = np.zeros((size, end - block.start))
            strip[self._cells(block, entries)] = values[entries]
            factor = Cholesky(np.ascontiguousarray(strip[:, :size].T - taken))
            self.log_det += factor.log_det
            self._inverses.append(factor.inverse())
            self._links.append(self._inverses[-1] @ strip[:, size:])
            taken = strip[:, size:].T @ self._links[-1]

    def solve(self, right: Array) -> Array:
        out = right.copy()
        for (block, after), link in zip(pairwise(self._blocks), self._links, strict=False):
            out[after] -= link.T @ out[block]
        for block, inverse, link in reversed(
            list(zip(self._blocks, self._inverses, self._links, strict=True))
        ):
            out[block] = inverse @ out[block] - link @ out[block.stop : block.stop + link.shape[1]]
        return out

    def inverse_entries(self) -> Array:
        """The inverse at the places of the entries, by Takahashi's backward recursion."""
        out, later = np.empty(len(self._rows)), np.zeros((0, 0))
        for b in reversed(range(len(self._blocks))):
            across = -self._links[b] @ later
            later = self._inverses[b] - across @ self._links[b].T
            cells = self._cells(self._blocks[b], self._entries[b])
            out[self._entries[b]] = np.hstack([later, across])[cells]
        return out

    def _cells(self, block: slice, entries: slice) -> tuple[IntArray, IntArray]:
        return self._rows[entries] - block.start, self._columns[entries] - block.start
