"""Fits on a real Dask cluster, with worker processes on loopback."""

import os
import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import fieldfit as ff
from fieldfit._data import blocks

MODEL = ff.ARMA(ar={(1, 0): 0.2, (0, 1): 0.15})


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_SITES_PER_BLOCK", 1)


@pytest.fixture(scope="module")
def y():
    return 1 + ff.simulate(MODEL, (900, 700), rng=0)


@pytest.fixture(scope="module")
def fitted(y):
    return ff.fit(y, MODEL)


def assert_same(res, fitted):
    assert res.params == pytest.approx(fitted.params, abs=1e-9)
    assert res.bse == pytest.approx(fitted.bse, abs=1e-9)
    assert res.llf == pytest.approx(fitted.llf, abs=1e-7)


def test_only_a_summary_reaches_the_client(client, y, fitted, monkeypatch):
    received, gather = [], client.gather

    def counting(*args, **kwargs):
        results = gather(*args, **kwargs)
        received.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(client, "gather", counting)
    assert_same(ff.fit(xr.DataArray(da.from_array(y, ((410, 3, 487), 330))), MODEL), fitted)
    assert 0 < sum(received) < y.nbytes / 3


def test_batches_run_on_the_cluster(client, y):
    part = y[:20, :27]
    expected = ff.fit_tiles(part, MODEL, 10)
    for executor in (client, client.get_executor()):
        maps = ff.fit_tiles(part, MODEL, 10, executor=executor)
        np.testing.assert_allclose(maps.params["ar(1,0)"], expected.params["ar(1,0)"], atol=1e-9)
    batch = ff.fit_many([part, np.ones((4, 4))], MODEL, executor=client)
    assert isinstance(batch.errors[1], ff.DataError)


def test_a_worker_is_lost_in_mid_fit(client, y, fitted, tmp_path):
    def read(chunk, block_id=None):
        # The corner's first reading is the scan's. The worker dies at its second.
        if block_id == (2, 1):
            with open(tmp_path / "readers", "a") as file:
                print(os.getpid(), file=file)
            if len((tmp_path / "readers").read_text().split()) == 2:
                os._exit(1)
        return chunk

    assert_same(ff.fit(da.from_array(y, (300, 350)).map_blocks(read, meta=y), MODEL), fitted)
    readers = (tmp_path / "readers").read_text().split()
    assert len(readers) > 2
    assert readers[1] not in readers[2:]
