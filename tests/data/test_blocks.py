"""Fields on disk and in Dask give what they give in memory, and are never held whole."""

import pickle
import tracemalloc
from collections import Counter
from unittest.mock import patch

import dask
import dask.array as da
import h5py
import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import reference
from fieldfit import _checks
from fieldfit._data import blocks
from fieldfit._data.sample import Sample

MODEL = ff.ARMA(ar={(1, 0): 0.2, (0, 1): 0.15})


@pytest.fixture(scope="module", autouse=True)
def small_blocks():
    with patch.object(blocks, "_SITES_PER_BLOCK", 8000), dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def y():
    return (3 + ff.simulate(MODEL, (310, 283), rng=0)).astype("f4")


@pytest.fixture(scope="module")
def fitted(y):
    return ff.fit(y, MODEL)


@pytest.fixture(params=["memmap", "zarr", "hdf5", "netcdf", "dask", "xarray"])
def stored(request, y, tmp_path):
    if request.param == "memmap":
        np.save(tmp_path / "y.npy", np.asfortranarray(y))
        yield np.load(tmp_path / "y.npy", mmap_mode="r")
    elif request.param == "zarr":
        yield zarr.create_array(tmp_path / "y.zarr", data=y, chunks=(97, 60))
    elif request.param == "hdf5":
        with h5py.File(tmp_path / "y.h5", "w") as file:
            yield file.create_dataset("y", data=y, chunks=(3, 100))
    elif request.param == "netcdf":
        xr.DataArray(y).to_netcdf(tmp_path / "y.nc", engine="scipy")
        with xr.open_dataarray(tmp_path / "y.nc", engine="scipy") as array:
            yield array
            assert not array.variable._in_memory
    else:
        array = da.from_array(y, ((100, 2, 1, 90, 117), (140, 141, 2)))
        yield xr.DataArray(array) if request.param == "xarray" else array


def test_every_store_gives_the_same_fit(stored, y, fitted):
    res = ff.fit(stored, MODEL)
    assert res.params == pytest.approx(fitted.params, abs=1e-9)
    assert res.bse == pytest.approx(fitted.bse, abs=1e-9)
    assert res.llf == pytest.approx(fitted.llf, abs=1e-7)
    assert res._fingerprint == fitted._fingerprint
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(res)).mean, res.mean)


class Recorded:
    """The least that a stored array must offer, with a count of the readings of each chunk."""

    def __init__(self, values, chunks):
        self._values, self.shape, self.dtype = values, values.shape, values.dtype
        self.chunks, self.readings = chunks, Counter()

    def __getitem__(self, box):
        along = [
            range(s.start // k, -(-s.stop // k)) for s, k in zip(box, self.chunks, strict=True)
        ]
        self.readings.update((i, j) for i in along[0] for j in along[1])
        return self._values[box].copy()


def test_a_pass_reads_each_chunk_once(y):
    stored = Recorded(y, (50, 7))
    ff.sample_autocovariance(stored, 9)
    assert set(stored.readings.values()) == {2}  # The scan, and the products.


@st.composite
def chunkings(draw):
    ndim = draw(st.integers(1, 3))
    sides = st.lists(st.integers(1, 14 - 2 * ndim), min_size=1, max_size=6 - ndim)
    chunks = tuple(tuple(draw(sides)) for _ in range(ndim))
    return chunks, tuple(draw(st.integers(0, min(3, sum(axis) - 1))) for axis in chunks)


@given(chunkings())
def test_any_chunks_give_the_plain_sums(case):
    chunks, max_lag = case
    x, y = np.random.default_rng(0).standard_normal((2, *map(sum, chunks)))
    with patch.object(blocks, "_SITES_PER_BLOCK", 1):
        found = ff.sample_crosscovariance(x, da.from_array(y, chunks), max_lag, demean=False)
    np.testing.assert_allclose(found, reference.lag_products(x, y, max_lag) / y.size, atol=1e-13)


@pytest.mark.parametrize("shape", [(500,), (13, 9, 14), (9, 8, 10, 8)])
def test_seams_in_every_dimension(shape, monkeypatch):
    monkeypatch.setattr(blocks, "_SITES_PER_BLOCK", 1)
    y = np.random.default_rng(1).integers(0, 255, shape, "u1")
    stored = zarr.create_array({}, data=y, chunks=(4 + 40 * (len(shape) == 1),) * len(shape))
    x = y - y.mean()
    expected = reference.lag_products(x, x, (1,) * len(shape)) / y.size
    np.testing.assert_allclose(ff.sample_autocovariance(stored, 1), expected, atol=1e-9)


def test_masked_chunks_are_gaps(y):
    masked = np.ma.masked_greater(y, 4)
    masked[:120, :120] = np.ma.masked
    expected = ff.sample_autocovariance(masked, 3, unbiased=True)
    for stored in (da.from_array(masked, 100), Recorded(masked, (100, 100))):
        found = ff.sample_autocovariance(stored, 3, unbiased=True)
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_regressors_may_each_be_stored_differently(y):
    a, b, c = np.random.default_rng(2).standard_normal((3, *y.shape))
    expected = Sample.of(y, "linear", {"a": a, "b": b, "c": c})
    exog = {"a": a, "b": zarr.create_array({}, data=b, chunks=(200, 90)), "c": da.from_array(c, 70)}
    found = Sample.of(da.from_array(y, 110), "linear", exog)
    assert found.centring.fingerprint == expected.centring.fingerprint
    np.testing.assert_allclose(found.lag_products((2, 3)), expected.lag_products((2, 3)), atol=1e-7)


def test_loglike_with_a_stored_mean(y):
    mean = np.broadcast_to(np.linspace(2.9, 3.1, y.shape[1]), y.shape)
    expected = pytest.approx(ff.loglike(y, MODEL, mean=mean), abs=1e-7)
    assert ff.loglike(da.from_array(y, 150), MODEL, mean=mean[0]) == expected
    assert ff.loglike(Recorded(y, (99, 99)), MODEL, mean=da.from_array(mean, 120)) == expected
    with pytest.raises(ff.DataError, match="mean is missing"):
        ff.loglike(y, MODEL, mean=da.full(y.shape, np.nan))


def test_no_whole_copy_is_made(monkeypatch):
    monkeypatch.setattr(blocks, "_SITES_PER_BLOCK", 1 << 18)
    row = np.random.default_rng(3).standard_normal(3000).astype("f4")
    values = np.lib.stride_tricks.sliding_window_view(np.tile(row, 2), 3000)
    tracemalloc.start()
    try:
        ff.set_num_threads(1)
        for field in (values, Recorded(values, (500, 500))):
            ff.sample_autocovariance(field, 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        ff.set_num_threads(None)
    assert peak < values.nbytes / 4


def test_what_needs_the_whole_field_says_so(y, monkeypatch):
    res = ff.fit(Recorded(y, (400, 400)), MODEL)
    monkeypatch.setattr(_checks, "memory_limit", lambda: 4 * y.nbytes)
    with pytest.raises(ff.LimitError, match="Use part of it"):
        _ = res.resid


def test_a_closed_file_is_opened_again_and_a_lost_one_is_named(y, tmp_path):
    with h5py.File(tmp_path / "y.h5", "w") as file:
        sample = Sample.of(file.create_dataset("y", data=y))
    np.testing.assert_array_equal(sample.residuals(), y)
    (tmp_path / "y.h5").unlink()
    with pytest.raises(ff.DataError, match="could not be read"):
        sample.residuals()


def test_bad_stored_arrays_are_refused(y):
    broken = y.copy()
    broken[201, 17] = np.inf
    lazy = da.from_array(y[0], 100)
    for stored, message in [
        (da.from_array(broken, 100), r"y\[201, 17\] is infinite"),
        (da.from_array(y * 1j), "complex"),
        (lazy[lazy > 3], "compute_chunk_sizes"),
        (da.zeros((0, 4)), "empty"),
    ]:
        with pytest.raises(ff.DataError, match=message):
            ff.sample_autocovariance(stored, 1)


class Guarded(Recorded):
    def __getitem__(self, box):
        assert self._values[box].size < self._values.size / 2
        return super().__getitem__(box)


def test_identification_never_reads_the_whole_field(y, fitted):
    stored, models = Guarded(y, (100, 100)), [ff.ARMA(ar=[(1, 0)]), MODEL]
    np.testing.assert_allclose(ff.gpac(stored, 1, 1).values, ff.gpac(y, 1, 1).values, atol=1e-9)
    assert ff.select(stored, models).best.llf == pytest.approx(fitted.llf, abs=1e-3)
