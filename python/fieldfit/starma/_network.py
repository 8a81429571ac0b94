"""Checked weight matrices, and the compiled products with them."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._errors import ModelError, warn
from .._types import Array, IntArray
from ._tables import Labels, axis_labels, is_positional, match_labels, name_sites, real_array

# Below this share of non-zero entries, the core multiplies faster in compressed rows.
_SPARSE_SHARE = 0.1


class Network:
    """The matrices W_1, ..., W_L, each a read-only ndarray or CSR array. W_0 is the identity."""

    def __init__(self, matrices: tuple[Any, ...], labels: Labels | None) -> None:
        self.matrices, self.labels = matrices, labels
        self.sites: int = matrices[0].shape[0]
        self.orders = len(matrices) + 1
        for matrix in matrices:
            _entries(matrix).flags.writeable = False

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


def is_matrix_list(weights: Any) -> bool:
    """Whether ``weights`` holds several matrices, rather than the rows of one."""
    if isinstance(weights, np.ndarray):
        return weights.ndim == 3 and len(weights) > 0
    if not isinstance(weights, list | tuple) or not weights:
        return False
    first = weights[0]
    if isinstance(first, list | tuple):
        return bool(first) and not np.isscalar(first[0])
    return getattr(first, "ndim", 0) == 2 or hasattr(first, "sparse")


def read_matrix(weights: Any, what: str = "The weights") -> tuple[Any, Labels | None]:
    """A copy of a square matrix, as an ndarray or a CSR array, and its labels."""
    from scipy import sparse

    labels = None
    for name in ("id_order", "unique_ids"):  # libpysal's W and Graph
        if hasattr(type(weights), name):
            ids = getattr(weights, name)
            weights, labels = weights.sparse, None if ids is None else tuple(ids)
            break
    if sparse.issparse(weights):
        if weights.dtype.kind == "c":
            raise ModelError(f"{what} must be real numbers, not complex ones.")
        matrix = sparse.csr_array(weights, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    else:
        matrix = real_array(weights, what, ModelError).copy()
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] < 2:
        raise ModelError(
            f"{what} must be a square matrix with a row and a column for each of at least two "
            f"sites, not of shape {matrix.shape}. For coordinates, see starma.inverse_distance."
        )
    if not np.isfinite(_entries(matrix)).all():
        raise ModelError(f"{what} hold NaN or infinite values. Replace them with finite numbers.")
    if (rows := axis_labels(weights, 0)) is not None:
        columns = axis_labels(weights, 1) or rows
        if {str(label) for label in rows} == set(columns):  # a CSV file's headings are text
            by_text = {str(label): label for label in rows}
            columns = tuple(by_text[str(label)] for label in columns)
        names = ("the matrix's rows", "its columns")
        if (positions := match_labels(rows, columns, names, ModelError)) is not None:
            matrix = matrix[:, positions]
        labels = columns if positions is None and is_positional(rows) else rows
    return matrix, labels


def check_neighbours(matrix: Any, labels: Labels | None, name: str) -> None:
    """Refuse a site that is its own neighbour, and warn of one that has none."""
    if (selves := np.flatnonzero(matrix.diagonal())).size:
        raise ModelError(
            f"The diagonal of {name} is non-zero at site {name_sites(selves, labels)}. A site's "
            "own past is spatial order 0, which every model has: set the diagonal to 0."
        )
    islands = np.flatnonzero(abs(matrix).sum(axis=1) == 0)
    if len(islands) == matrix.shape[0]:
        raise ModelError(f"Every entry of {name} is 0. Give at least one site a neighbour.")
    if len(islands):
        warn(
            f"There are no neighbours in {name} for site {name_sites(islands, labels)}. "
            "The spatial lag of such a site is 0."
        )


def _compressed(matrix: Any) -> Any:
    """The matrix as a CSR array, or None if it is dense in both form and content."""
    from scipy import sparse

    if sparse.issparse(matrix) or np.count_nonzero(matrix) < _SPARSE_SHARE * matrix.size:
        return sparse.csr_array(matrix)
    return None


def _entries(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.data


def _reorder(matrix: Any, positions: IntArray) -> Any:
    moved = matrix[positions][:, positions]
    return moved if isinstance(moved, np.ndarray) else moved.sorted_indices()
