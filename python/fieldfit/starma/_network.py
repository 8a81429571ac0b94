"""Checked weight matrices, and the compiled products with them."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._errors import ModelError
from .._types import Array, IntArray
from ._matrices import check_neighbours, is_matrix_list, read_matrix, stored_entries
from ._tables import Labels, is_positional, match_labels

# Below this share of non-zero entries, the core multiplies faster in compressed rows.
_SPARSE_SHARE = 0.1


class Network:
    """The matrices W_1, ..., W_L, each a read-only ndarray or CSR array. W_0 is the identity."""

    def __init__(self, matrices: tuple[Any, ...], labels: Labels | None) -> None:
        self.matrices, self.labels = matrices, labels
        self.sites: int = matrices[0].shape[0]
        self.orders = len(matrices) + 1
        for matrix in matrices:
            stored_entries(matrix).flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.matrices, self.labels)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Network)
            and (self.sites, self.orders, self.labels) == (other.sites, other.orders, other.labels)
            and not any(
                abs(a - b).max() for a, b in zip(self.matrices, other.matrices, strict=True)
            )
        )

    @cached_property
    def core(self) -> _core.Network:
        parts, none = [], np.empty(0, dtype=np.intp)
        for matrix in self.matrices:
            rows = _compressed(matrix)
            parts.append(
                (matrix, none, none) if rows is None else (rows.data, rows.indices, rows.indptr)
            )
        return _core.Network(self.sites, parts)

    @cached_property
    def links(self) -> Any:
        """A symmetric CSR array that joins two sites if any sparse matrix does."""
        from scipy import sparse

        links = sparse.csr_array((self.sites, self.sites))
        for rows in map(_compressed, self.matrices):
            if rows is not None:
                links = links + abs(rows) + abs(rows.T)
        return links

    def colours(self, count: int) -> IntArray:
        """One of ``count`` colours for each site, such that sites of one colour are far apart."""
        links = self.links
        return _core.Network(self.sites, [(links.data, links.indices, links.indptr)]).colours(count)

    @cached_property
    def transposed(self) -> "Network":
        return Network(tuple(matrix.T for matrix in self.matrices), self.labels)

    @cached_property
    def norms(self) -> Array:
        """The largest absolute row sum of W_0, ..., W_L."""
        return np.array([1.0, *(abs(matrix).sum(axis=1).max() for matrix in self.matrices)])

    def reordered(self, positions: IntArray, labels: Labels | None) -> "Network":
        return Network(tuple(_reorder(matrix, positions) for matrix in self.matrices), labels)

    def polynomial(self, coefficients: Array) -> Array:
        """The coefficients of I + Σ coefficients[i − 1, l]·W_l·zⁱ, from lag 0."""
        return np.vstack([np.eye(1, self.orders), coefficients])

    def filter(self, x: Array, forward: Array, feedback: Array | None = None) -> Array:
        """y(t) = Σ forward[i, l]·W_l·x(t − i) + Σ feedback[j − 1, l]·W_l·y(t − j), from zeros.

        ``x`` has shape ``(time, sites)`` or ``(time, batch, sites)``.
        """
        feedback = forward[:0] if feedback is None else feedback
        series = x[:, None] if x.ndim == 2 else x
        return self.core.filter(forward, feedback, series, series[:0], len(x)).reshape(x.shape)

    def filter_adjoint(self, y: Array, forward: Array, feedback: Array | None = None) -> Array:
        """The transpose of `filter`: its two parts in the other order, backward in time."""
        y = y[::-1]
        if feedback is not None and feedback.any():
            y = self.transposed.filter(y, np.eye(1, self.orders), feedback)
        return self.transposed.filter(y, forward)[::-1]

    def spatial_lag(self, x: Array, order: int) -> Array:
        """W_order times each row of ``x``."""
        return self.filter(x, np.eye(1, self.orders, order)) if order else x


def check_network(weights: Any, sites: Any = None) -> Network:
    """Copy and check one weight matrix or a list of them; ``sites`` labels unlabelled ones."""
    read = [read_matrix(item) for item in (weights if is_matrix_list(weights) else [weights])]
    sizes = [matrix.shape[0] for matrix, _ in read]
    if len(set(sizes)) > 1:
        raise ModelError(f"The weight matrices differ in size: {sizes}. All need the same sites.")
    found = [own for _, own in read if own is not None]
    labels = min(found, key=is_positional, default=None)
    if sites is not None:
        labels = tuple(sites.tolist() if hasattr(sites, "tolist") else np.array(sites, object).flat)
        if len(labels) != sizes[0]:
            raise ModelError(f"sites has {len(labels)} labels for {sizes[0]} sites: give one each.")

    matrices = []
    for order, (matrix, own) in enumerate(read, 1):
        name = f"weight matrix {order}" if len(read) > 1 else "the weight matrix"
        positions = match_labels(labels, own, ("the other labels", name), ModelError)
        matrices.append(matrix if positions is None else _reorder(matrix, positions))
        check_neighbours(matrices[-1], labels, name)
    return Network(tuple(matrices), labels)


def _compressed(matrix: Any) -> Any:
    """The matrix as a CSR array, or None if it is dense in both form and content."""
    from scipy import sparse

    if sparse.issparse(matrix) or np.count_nonzero(matrix) < _SPARSE_SHARE * matrix.size:
        return sparse.csr_array(matrix)
    return None


def _reorder(matrix: Any, positions: IntArray) -> Any:
    moved = matrix[positions][:, positions]
    return moved if isinstance(moved, np.ndarray) else moved.sorted_indices()
