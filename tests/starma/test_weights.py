import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import distance

import fieldfit as ff
from fieldfit import starma

POINTS = np.random.default_rng(0).random((30, 2))
APART = distance.cdist(POINTS, POINTS) + np.diag(np.full(30, np.inf))


def test_the_papers_venice_matrix():
    # Table 5. The second row of the printed matrix is 0.002 away from its own distances.
    distances = distance.squareform([1.680, 1.420, 1.356, 0.624, 1.176, 0.672])
    printed = [
        [0, 0.2922, 0.3457, 0.3621],
        [0.1856, 0.4223, 0, 0.3921],
        [0.2398, 0.2764, 0.4838, 0],
    ]
    assert_allclose(starma.inverse_distance(distances=distances)[[0, 2, 3]], printed, atol=1e-4)


def test_great_circle_weights_of_the_irish_stations(data_dir, wind):
    stations = pd.read_csv(data_dir / "irish_wind_stations.csv", index_col=0)
    for coordinates in (stations, stations[["lon", "lat"]], stations[["lat", "lon"]].to_numpy()):
        assert_allclose(starma.inverse_distance(coordinates, metric="great-circle"), wind[1])


def test_great_circle_distances_are_in_km_and_cross_the_date_line():
    places, options = [[0, 179.5], [0, -179.5], [0, 177]], {"metric": "great-circle"}
    matrix = starma.inverse_distance(places, cutoff=300, standardize=False, **options)
    assert_allclose(matrix.toarray()[0], [0, 1 / 111.195, 1 / 277.988], rtol=1e-5)
    assert matrix.nnz == 4
    assert_array_equal(starma.nearest_neighbors(places, 1, **options).indices, [1, 0, 0])


def test_power_and_cutoff():
    expected = (APART <= 0.4) / APART**2
    for source in ({"coordinates": POINTS}, {"distances": np.nan_to_num(APART, posinf=0)}):
        found = starma.inverse_distance(**source, power=2, cutoff=0.4, standardize=False)
        assert_allclose(found.toarray(), expected)
    expected /= expected.sum(axis=1, keepdims=True)
    assert_allclose(starma.row_standardize(found).toarray(), expected)


def test_nearest_neighbors():
    expected = (APART.argsort(axis=1).argsort(axis=1) < 3) / 3
    assert_allclose(starma.nearest_neighbors(POINTS, 3).toarray(), expected)


@pytest.mark.parametrize("shape", [(4, 5), (1, 7), (3, 2, 4), (6,)])
def test_grid_neighbors(shape):
    cells = np.indices(shape).reshape(len(shape), -1).T
    squares = distance.cdist(cells, cells, "sqeuclidean")
    found = starma.grid_neighbors(shape, 4, standardize=False)
    for matrix, ring in zip(found, np.unique(squares)[1:5], strict=True):
        assert_array_equal(matrix.toarray(), squares == ring)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: starma.inverse_distance([[0, 0], [1, 1], [0, 0]]), "0, 2 are coincident"),
        (lambda: starma.inverse_distance(distances=np.zeros((2, 2))), "coincident"),
        (
            lambda: starma.nearest_neighbors([[5, 180], [5, -180]], 1, metric="great-circle"),
            "coinc",
        ),
        (lambda: starma.inverse_distance([[120, 0], [0, 0]], metric="great-circle"), "latitude"),
        (lambda: starma.inverse_distance([[0, np.nan], [0, 0]]), "finite coordinates"),
        (lambda: starma.inverse_distance(POINTS, cutoff=1e-9), "Raise it"),
        (lambda: starma.inverse_distance(distances=-APART.clip(0, 1)), "non-negative"),
        (lambda: starma.inverse_distance(), "either"),
        (lambda: starma.inverse_distance(np.arange(10**6)), "cutoff"),
        (lambda: starma.nearest_neighbors(POINTS, 30), "only 29 others"),
        (lambda: starma.grid_neighbors((2, 2), 3), "only 2 orders"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ff.FieldfitError, match=message):
        call()
