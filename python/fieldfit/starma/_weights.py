"""Weight matrices from coordinates, distances and grids."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, check_real
from .._errors import ModelError
from ._distances import point_distances, read_distances, read_points, refuse_coincident
from ._matrices import check_neighbours, is_matrix_list, read_matrix


def inverse_distance(
    coordinates: Any = None,
    *,
    distances: Any = None,
    metric: str = "euclidean",
    power: float = 1.0,
    cutoff: float | None = None,
    standardize: bool = True,
) -> Any:
    """Weights W[i, j] ∝ distance(i, j)^(−power), as in Antunes, Quinn & Subba Rao (2005, §7).

    Parameters
    ----------
    coordinates : array_like, shape (sites, dimensions)
    distances : array_like, shape (sites, sites)
        In place of ``coordinates``.
    metric : {"euclidean", "great-circle"}
        Great-circle distances are in km, from latitude and longitude in degrees: in that order,
        or by name from a DataFrame's columns ``lat...`` and ``lon...``.
    power : float
    cutoff : float, optional
        Sites further apart are not neighbours.
    standardize : bool
        Scale each row to sum to 1.

    Returns
    -------
    ndarray, or scipy.sparse.csr_array if there is a ``cutoff``

    Examples
    --------
    >>> ff.starma.inverse_distance([[0, 0], [1, 0], [4, 0]]).round(2)
    array([[0.  , 0.8 , 0.2 ],
           [0.75, 0.  , 0.25],
           [0.43, 0.57, 0.  ]])
    """
    from scipy import sparse

    power = check_real(power, "power", 0, closed=True)
    cutoff = None if cutoff is None else check_real(cutoff, "cutoff", 0)
    if (coordinates is None) == (distances is None):
        raise ModelError("Give either coordinates or distances=, and not both.")
    if distances is None:
        points, labels = read_points(coordinates, metric)
        refuse_coincident(points, labels)
        matrix = point_distances(points, metric, cutoff)
    else:
        matrix, labels = read_distances(distances)
        if cutoff is not None:
            matrix = sparse.csr_array(np.where(matrix <= cutoff, matrix, 0.0))
    values = matrix if cutoff is None else matrix.data
    if not values.size:
        raise ModelError(f"No two sites are within cutoff={cutoff:g} of each other. Raise it.")
    if standardize:  # so that no unit of distance overflows
        values /= values.max()
    np.power(values, -power, out=values, where=values > 0)
    check_neighbours(matrix, labels, "the weight matrix")
    return _standardized(matrix) if standardize else matrix


def nearest_neighbors(
    coordinates: Any, k: int, *, metric: str = "euclidean", standardize: bool = True
) -> Any:
    """Sparse weights that are equal on each site's ``k`` nearest other sites.

    ``coordinates``, ``metric`` and ``standardize`` are as in `inverse_distance`. The matrix is
    not symmetric in general, and ties for the last place are broken arbitrarily.

    Examples
    --------
    >>> ff.starma.nearest_neighbors([[0, 0], [1, 0], [4, 0]], 1).toarray()
    array([[0., 1., 0.],
           [1., 0., 0.],
           [0., 1., 0.]])
    """
    from scipy import sparse
    from scipy.spatial import KDTree

    points, labels = read_points(coordinates, metric)
    sites, k = len(points), check_integer(k, "k", 1)
    if k >= sites:
        raise ModelError(f"k is {k}, but each site has only {sites - 1} others. Lower it.")
    check_memory(40.0 * sites * k, f"A network with {k:,} neighbours a site", "Lower k.")
    refuse_coincident(points, labels)
    columns = np.sort(KDTree(points).query(points, k + 1)[1][:, 1:], axis=1).ravel()
    values = np.full(columns.size, 1 / k if standardize else 1.0)
    return sparse.csr_array((values, columns, np.arange(sites + 1) * k), shape=(sites, sites))


def grid_neighbors(shape: Any, orders: int = 1, *, standardize: bool = True) -> list[Any]:
    """A list of sparse weights for the cells of a grid in C order, one matrix per spatial order.

    Order l joins the cells at the l-th smallest distance: in a plane, those that share an edge,
    then those that share a corner, then those two cells along an axis.

    Examples
    --------
    >>> edges, corners = ff.starma.grid_neighbors((3, 3), 2)
    >>> corners.toarray()[4].reshape(3, 3)
    array([[0.25, 0.  , 0.25],
           [0.  , 0.  , 0.  ],
           [0.25, 0.  , 0.25]])
    """
    from scipy import sparse

    lengths = shape if np.iterable(shape) else [shape]
    shape = tuple(check_integer(n, "Each length in shape", 1) for n in lengths)
    orders, sites = check_integer(orders, "orders", 1), math.prod(shape)
    if not shape:
        raise ModelError("shape is empty. Give the number of cells along each axis.")
    check_memory(100.0 * sites * len(shape) * orders, "This grid", "Use fewer cells or orders.")
    # The l-th smallest distance is at most l cells along any axis.
    reach = np.array([min(orders, n - 1) for n in shape])
    steps = np.indices(tuple(2 * reach + 1)).reshape(len(shape), -1).T - reach
    squares = (steps**2).sum(axis=1)
    rings = np.unique(squares)[1:]
    if len(rings) < orders:
        raise ModelError(f"A grid of shape {shape} has only {len(rings)} orders of neighbours.")

    cells, matrices = np.arange(sites).reshape(shape), []

    def having_neighbour(step: Any) -> Any:
        box = (slice(max(-h, 0), n - max(h, 0)) for h, n in zip(step, shape, strict=True))
        return cells[tuple(box)].ravel()

    for ring in rings[:orders]:
        rows = np.concatenate([having_neighbour(step) for step in steps[squares == ring]])
        columns = np.concatenate([having_neighbour(-step) for step in steps[squares == ring]])
        matrix = sparse.csr_array((np.ones(rows.size), (rows, columns)), shape=(sites, sites))
        matrices.append(_standardized(matrix) if standardize else matrix)
    return matrices


def row_standardize(weights: Any) -> Any:
    """Scale each row of a weight matrix, or of each in a list, so that Σⱼ |W[i, j]| = 1.

    A row of zeros stays so, with a warning. A DataFrame or a libpysal object gives another, with
    the same labels; a SciPy sparse matrix gives a CSR array.

    Examples
    --------
    >>> ff.starma.row_standardize([[0, 1, 3], [1, 0, 0], [2, 2, 0]])
    array([[0.  , 0.25, 0.75],
           [1.  , 0.  , 0.  ],
           [0.5 , 0.5 , 0.  ]])
    """
    from scipy import sparse

    if is_matrix_list(weights):
        return [row_standardize(matrix) for matrix in weights]
    matrix, labels = read_matrix(weights)
    check_neighbours(matrix, labels, "the weight matrix")
    matrix = _standardized(matrix)
    if hasattr(weights, "columns"):
        return type(weights)(matrix, index=labels, columns=labels)
    if hasattr(type(weights), "unique_ids"):  # libpysal's Graph
        return type(weights).from_sparse(matrix, ids=labels)
    if hasattr(type(weights), "id_order"):  # and its W and WSP
        kinds = import_module("libpysal.weights")
        thin = kinds.WSP(sparse.csr_matrix(matrix), id_order=labels and list(labels))
        return thin.to_W(silence_warnings=True)
    return matrix


def _standardized(matrix: Any) -> Any:
    """Standardise the rows of our own matrix in place."""
    sums = abs(matrix).sum(axis=1)
    sums[sums == 0] = 1.0
    if isinstance(matrix, np.ndarray):
        matrix /= sums[:, None]
    else:
        matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    return matrix
