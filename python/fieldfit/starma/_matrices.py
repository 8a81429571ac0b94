"""Reading one weight matrix: dense, sparse, a DataFrame or a libpysal object."""

from typing import Any

import numpy as np

from .._errors import ModelError, warn
from .._types import Array
from ._tables import Labels, axis_labels, is_positional, match_labels, name_sites, real_array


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
    if not np.isfinite(stored_entries(matrix)).all():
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


def stored_entries(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.data
