"""Sites' coordinates, and the distances between them in a plane or on the globe."""

import math
from typing import Any

import numpy as np

from .._checks import check_choice, check_memory
from .._errors import DataError
from .._types import Array
from ._matrices import read_matrix
from ._tables import Labels, axis_labels, name_sites, real_array

_EARTH_RADIUS_KM = 6371.0088


def read_points(coordinates: Any, metric: str) -> tuple[Array, Labels | None]:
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


def point_distances(points: Array, metric: str, cutoff: float | None) -> Any:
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


def read_distances(distances: Any) -> tuple[Array, Labels | None]:
    matrix, labels = read_matrix(distances, "The distances")
    if not isinstance(matrix, np.ndarray) or matrix.min() < 0 or matrix.diagonal().any():
        raise DataError("distances must be a dense matrix, non-negative and 0 on the diagonal.")
    if (pairs := np.argwhere((matrix == 0) & ~np.eye(len(matrix), dtype=bool))).size:
        raise _coincident(pairs[0], labels)
    return matrix, labels


def refuse_coincident(points: Array, labels: Labels | None) -> None:
    order = np.lexsort(points.T)
    if (ties := np.flatnonzero((points[order[1:]] == points[order[:-1]]).all(axis=1))).size:
        raise _coincident(order[ties[0] : ties[0] + 2], labels)


def _coincident(pair: Any, labels: Labels | None) -> DataError:
    return DataError(
        f"Sites {name_sites(pair, labels)} are coincident: the distance between them is 0. "
        "Average their series into one site, or drop one."
    )
