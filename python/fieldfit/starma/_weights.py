"""Weight matrices from coordinates, distances and grids."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from .._checks import check_choice, check_integer, check_memory, check_real
from .._errors import DataError, ModelError
from .._types import Array
from ._network import check_neighbours, is_matrix_list, read_matrix
from ._tables import Labels, axis_labels, name_sites, real_array

_EARTH_RADIUS_KM = 6371.0088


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
        points, labels = _read_points(coordinates, metric)
        _refuse_coincident(points, labels)
        matrix = _distances(points, metric, cutoff)
    else:
        matrix, labels = _read_distances(distances)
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

    points, labels = _read_points(coordinates, metric)
    sites, k = len(points), check_integer(k, "k", 1)
    if k >= sites:
        raise ModelError(f"k is {k}, but each site has only {sites - 1} others. Lower it.")
    check_memory(40.0 * sites * k, f"A network with {k:,} neighbours a site", "Lower k.")
    _refuse_coincident(points, labels)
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


def _read_points(coordinates: Any, metric: str) -> tuple[Array, Labels | None]:
    """Points in a plane or on the unit sphere, where chords rank pairs as arcs do."""
    on_sphere = check_choice(metric, ("euclidean", "great-circle"), "metric") == "great-circle"
    if on_sphere and hasattr(coordinates, "columns"):
        by_prefix = {str(name).lower()[:3]: name for name in reversed(coordinates.columns)}
        if "lat" in by_prefix and "lon" in by_prefix:
            coordinates = coordinates[[by_prefix["lat"], by_prefix["lon"]]]
    points = real_array(coordinates, "The coordinates", DataError)
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or len(points) < 2 or not points.size:
        raise DataError(
            f"The coordinates need a row for each of at least two sites, not shape {points.shape}."
        )
    labels = axis_labels(coordinates, 0)
    if (bad := np.flatnonzero(~(np.abs(points) < 1e150).all(axis=1))).size:
        raise DataError(f"Site {name_sites(bad, labels)} lacks finite coordinates. Fix or drop it.")
    if not on_sphere:
        return points, labels
    if points.shape[1] != 2 or np.abs(points[:, 0]).max() > 90:
        raise DataError(
            "Great-circle coordinates are two columns in degrees: latitude, from -90 to 90, and "
            "then longitude. Check their order."
        )
    latitude, longitude = np.radians(points[:, 0]), np.radians(points[:, 1] % 360)
    radius = np.where(np.abs(points[:, 0]) == 90, 0.0, np.cos(latitude))
    axes = [radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)]
    return np.column_stack(axes), labels


def _distances(points: Array, metric: str, cutoff: float | None) -> Any:
    """All distances as an ndarray, or those up to ``cutoff`` as a CSR array."""
    from scipy import sparse
    from scipy.spatial import KDTree, distance

    on_sphere = metric == "great-circle"
    if cutoff is None:
        job = f"A dense matrix for {len(points):,} sites"
        check_memory(24.0 * len(points) ** 2, job, "Give a cutoff, or use nearest_neighbors.")
        matrix = values = distance.cdist(points, points)
    else:
        if on_sphere:
            cutoff = 2 * math.sin(min(cutoff / _EARTH_RADIUS_KM, math.pi) / 2)
        tree = KDTree(points)
        check_memory(64.0 * tree.count_neighbors(tree, cutoff), "This cutoff", "Lower it.")
        pairs = tree.sparse_distance_matrix(tree, cutoff, output_type="ndarray")
        matrix = sparse.csr_array((pairs["v"], (pairs["i"], pairs["j"])), shape=(tree.n, tree.n))
        matrix.eliminate_zeros()
        values = matrix.data
    if on_sphere:
        values[...] = 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(values / 2, 1))
    return matrix


def _read_distances(distances: Any) -> tuple[Array, Labels | None]:
    matrix, labels = read_matrix(distances, "The distances")
    if not isinstance(matrix, np.ndarray) or matrix.min() < 0 or matrix.diagonal().any():
        raise DataError("distances must be a dense matrix, non-negative and 0 on the diagonal.")
    if (pairs := np.argwhere((matrix == 0) & ~np.eye(len(matrix), dtype=bool))).size:
        raise _coincident(pairs[0], labels)
    return matrix, labels


def _refuse_coincident(points: Array, labels: Labels | None) -> None:
    order = np.lexsort(points.T)
    if (ties := np.flatnonzero((points[order[1:]] == points[order[:-1]]).all(axis=1))).size:
        raise _coincident(order[ties[0] : ties[0] + 2], labels)


def _coincident(pair: Any, labels: Labels | None) -> DataError:
    return DataError(
        f"Sites {name_sites(pair, labels)} are coincident: the distance between them is 0. "
        "Average their series into one site, or drop one."
    )
