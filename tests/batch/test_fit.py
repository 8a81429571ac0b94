"""A batch gives what single fits give, whatever runs it and whatever goes wrong in it."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import zarr

import fieldfit as ff
from fieldfit import _progress
from fieldfit._batch import dispatch

MODEL = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2})


@pytest.fixture(autouse=True)
def default_threads():
    yield
    ff.set_num_threads(None)


@pytest.fixture(scope="module")
def stack():
    return 2 + ff.simulate(MODEL, (9, 8), size=5, rng=0)


@pytest.fixture(scope="module")
def singles(stack):
    return [ff.fit(y, MODEL) for y in stack]


def assert_rows(batch, fits):
    for place, res in fits.items() if isinstance(fits, dict) else enumerate(fits):
        for column in ("params", "bse"):
            row = {name: getattr(batch, column)[name][place] for name in res.params}
            assert row == pytest.approx(getattr(res, column), abs=1e-9, nan_ok=True)
        for name in ("llf", "llf_exact", "aic", "bic", "converged", "nobs"):
            assert getattr(batch, name)[place] == pytest.approx(getattr(res, name), abs=1e-9)


@pytest.mark.parametrize("threads", [1, 3])
def test_rows_are_single_fits(stack, singles, threads):
    ff.set_num_threads(threads)
    batch = pickle.loads(pickle.dumps(ff.fit_many(stack, MODEL)))
    assert_rows(batch, singles)
    assert (len(batch), batch.errors, batch.warnings) == (5, {}, {})


def reusing_one_array(stack):
    buffer = np.empty_like(stack[0])
    for buffer[...] in stack:
        yield buffer


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        reusing_one_array,
        lambda stack: map(pd.DataFrame, stack),
        lambda stack: zarr.create_array({}, data=stack, chunks=(2, 4, 4)),
        lambda stack: da.from_array(stack, 2),
    ],
)
def test_every_source_of_fields(stack, singles, form):
    assert_rows(ff.fit_many(form(stack[:3]), MODEL), singles[:3])


def test_every_option_reaches_the_fits(stack):
    rng = np.random.default_rng(1)
    shared, own = rng.choice(["a", "b", "c"], (9, 8)), rng.standard_normal((2, 9, 8))
    options = {
        "method": "trimmed",
        "trend": "linear",
        "fixed": {"ar(0,1)": 0.1, "kind[T.b]": 0.0},
        "start": {"ar(1,0)": 0.2},
    }
    batch = ff.fit_many(stack[:2], MODEL, exog={"kind": shared, "x": own}, **options)
    fits = [ff.fit(stack[i], MODEL, exog={"kind": shared, "x": own[i]}, **options) for i in (0, 1)]
    assert_rows(batch, fits)


def test_bad_fields_leave_nan_rows(stack, singles):
    bad = [np.ones((5, 5)), "text", np.full((4, 4), np.inf), [[1, 2], [3]], None, stack[0, :1]]
    batch = ff.fit_many([stack[0], *bad, stack[1, :7]], MODEL)
    assert_rows(batch, {0: singles[0], 7: ff.fit(stack[1, :7], MODEL)})
    assert list(batch.errors) == [1, 2, 3, 4, 5, 6]
    assert all(isinstance(error, ff.FieldfitError) for error in batch.errors.values())
    assert all(error.__traceback__ is None for error in batch.errors.values())
    assert np.isnan([batch.llf[1:7], batch.params["const"][1:7], batch.bse["const"][1:7]]).all()
    assert not batch.converged[1:7].any()
    frame = batch.to_frame()
    assert frame.loc[1, "error"].startswith("DataError: y is constant")
    assert frame.loc[0, "se(const)"] == batch.bse["const"][0]
    assert repr(batch) == "<BatchResults: 8 fields, 6 failed, 0 with warnings>"


def test_nothing_to_fit():
    assert ff.fit_many([], MODEL).params["ar(1,0)"].shape == (0,)
    assert ff.fit_many(np.empty((0, 4, 4)), MODEL).to_frame().empty
    with pytest.warns(UserWarning, match="Every fit failed.*constant"):
        assert np.isnan(ff.fit_many(np.ones((2, 4, 4)), MODEL).params["sigma2"]).all()


def test_warnings_are_counted_once():
    noise = np.random.default_rng(0).standard_normal(31)
    zigzag = (-1.0) ** np.arange(31) + noise / 10
    fields = [zigzag, noise, -zigzag]
    with pytest.warns(ff.BoundaryWarning, match="2 of 3 fits") as caught:
        batch = ff.fit_many(fields, ff.ARMA(ma=[1]))
    assert [warning.filename for warning in caught] == [__file__]
    assert list(batch.warnings) == [0, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"trend": "cubic"}, "Unknown trend"),
        ({"fixed": {"ar(1,1)": 0}}, "Unknown parameter"),
        ({"start": {"sigma2": -1}}, "sigma2"),
        ({"fixed": 3}, "must map names"),
        ({"exog": np.ones(3)}, "must map names"),
        ({"executor": 4}, "executor must be"),
        ({"model": "ARMA"}, "model"),
        ({"fields": np.ones((4, 4))}, "one axis more"),
        ({"fields": {"a": np.ones((4, 4))}}, "values"),
        ({"fields": 3}, "Pass a stack"),
    ],
)
def test_what_suits_no_field_is_refused_at_once(stack, options, message):
    with pytest.raises(ff.FieldfitError, match=message):
        ff.fit_many(**{"fields": stack, "model": MODEL} | options)


@pytest.mark.parametrize("store", [np.asarray, lambda y: da.from_array(y, (5, 13))])
def test_tiles_are_single_fits(store):
    y, x = ff.simulate(MODEL, (19, 15), size=2, rng=2)
    maps = ff.fit_tiles(store(y), MODEL, (9, 8), exog={"x": store(x)})
    boxes = {(i, j): np.s_[9 * i : 9 * i + 9, 8 * j : 8 * j + 8] for i, j in np.ndindex(2, 2)}
    assert_rows(maps, {at: ff.fit(y[box], MODEL, exog={"x": x[box]}) for at, box in boxes.items()})
    assert maps.nobs.tolist() == [[72, 63], [72, 63], [0, 0]]
    assert list(maps.errors) == [(2, 0), (2, 1)]  # A single row is too thin for the model.
    row = maps.to_frame().loc[1, 1]
    assert (row["start0"], row["start1"], row["x"]) == (9, 8, maps.params["x"][1, 1])


def test_tiles_keep_masks_and_categories():
    y = np.ma.masked_greater(np.random.default_rng(3).standard_normal(70), 1.5)
    kind = pd.Series([2, 10] * 20 + [2, 10, 30] * 10, dtype="category")
    maps = ff.fit_tiles(y, ff.ARMA(ar=[1]), 30, exog={"kind": kind}, partial="drop")
    assert_rows(maps, {1: ff.fit(y[30:60], ff.ARMA(ar=[1]), exog={"kind": kind[30:60]})})
    assert np.isnan(maps.params["kind[T.30]"]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tile": 0}, "at least 1"),
        ({"tile": (2, 2, 2)}, "one entry for each"),
        ({"tile": 20, "partial": "drop"}, "No whole tile"),
        ({"partial": "pad"}, "Choose from"),
        ({"exog": {"x": np.ones((4, 4))}}, "same tiles"),
        ({"y": np.ones((3, 4, 4))}, "fit_many"),
    ],
)
def test_bad_tiles_are_refused(stack, options, message):
    with pytest.raises(ff.FieldfitError, match=message):
        ff.fit_tiles(**{"y": stack[0], "model": MODEL, "tile": 4} | options)


@dataclass(frozen=True)
class Watched(ff.methods.Exact):
    """Calls a function in place of each fit, and so does not pickle."""

    call: object = None

    def _estimate(self, problem):
        self.call()
        raise ff.LimitError("Only watched.")


@pytest.mark.filterwarnings("ignore:Every fit failed")
def test_a_generator_is_read_only_a_little_ahead(stack):
    done, ahead = [], []

    def fields():
        for count in range(300):
            ahead.append(count - len(done))
            yield stack[0]

    ff.set_num_threads(2)
    ff.fit_many(fields(), MODEL, method=Watched(call=lambda: done.append(ff.get_num_threads())))
    assert len(done) == 300
    assert max(ahead) < 60
    assert done == [1] * 300  # No fit starts threads of its own.


def test_large_fields_are_fitted_on_all_threads(stack, monkeypatch):
    monkeypatch.setattr(dispatch, "LARGE_FIELD", 1)
    ff.set_num_threads(2)
    seen = []
    with pytest.warns(UserWarning, match="Every fit failed"):
        ff.fit_many(stack, MODEL, method=Watched(call=lambda: seen.append(ff.get_num_threads())))
    assert seen == [2] * 5


def test_the_progress_bar_shows_on_a_terminal(stack, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_PAUSE", 0)
    ff.fit_many(stack[:1], MODEL)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ff.fit_many(stack[:2], MODEL)
    assert "] 1/2" in capsys.readouterr().err


def test_a_lone_field_is_fitted_on_all_threads(stack):
    ff.set_num_threads(2)
    seen = []
    method = Watched(call=lambda: seen.append(ff.get_num_threads()))
    with pytest.warns(UserWarning, match="Every fit failed"):
        ff.fit_many(stack[:1], MODEL, method=method)
    assert seen == [2]


def test_threads_change_no_bit():
    fields, frames = ff.simulate(MODEL, (12, 11), size=40, rng=5), []
    for threads in (1, 3):
        ff.set_num_threads(threads)
        frames.append(ff.fit_many(fields, MODEL).to_frame())
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_fits_overlap_on_threads_that_end_with_the_call(stack):
    ff.set_num_threads(2)
    both, threads = threading.Barrier(2, timeout=60), []

    def meet():
        threads.append(threading.current_thread())
        both.wait()

    with pytest.warns(UserWarning, match="Every fit failed.*Only watched"):
        ff.fit_many(stack[:2], MODEL, method=Watched(call=meet))
    assert [thread.is_alive() for thread in set(threads)] == [False, False]


ENDLESS_SCRIPT = """
import itertools, signal
import numpy as np
import fieldfit as ff

class Endless(ff.methods.Exact):
    def _estimate(self, problem):
        print("begun", flush=True)
        while True:
            ff.sample_autocovariance(noise, 20)

signal.signal(signal.SIGINT, signal.default_int_handler)
noise = np.random.default_rng(0).standard_normal((500, 500))
ff.set_num_threads(2)
ff.fit_many(itertools.repeat(ff.datasets.mercer_hall()), ff.ARMA(ar=[(1, 0)]), method=Endless())
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_batch_and_its_running_fits(tmp_path):
    (tmp_path / "script.py").write_text(ENDLESS_SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], **pipes) as script:
        try:
            assert script.stdout.readline().startswith("begun")
            script.send_signal(signal.SIGINT)
            _, errors = script.communicate(timeout=60)  # Python exits only once its threads end.
        finally:
            script.kill()
    assert errors.rstrip().endswith("KeyboardInterrupt")


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_process_pools(stack, singles, start):
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system has no {start}")
    ff.set_num_threads(2)
    large = np.random.default_rng(4).standard_normal((800, 800))
    threaded = ff.sample_autocovariance(large, 3)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert_rows(ff.fit_many(stack[:2], MODEL, executor=pool), singles[:2])
        np.testing.assert_array_equal(
            pool.submit(ff.sample_autocovariance, large, 3).result(), threaded
        )
        res = pool.submit(ff.fit, stack[0], MODEL).result()
    np.testing.assert_allclose(res.resid, singles[0].resid, atol=1e-9)


def test_calls_from_several_threads(stack, singles):
    with ThreadPoolExecutor(3) as pool:
        for batch in pool.map(lambda _: ff.fit_many(stack[:2], MODEL), range(3)):
            assert_rows(batch, singles[:2])


def test_a_field_that_loses_its_worker_costs_only_its_own_row(stack, singles, monkeypatch):
    class Losing(ThreadPoolExecutor):
        def submit(self, function, fitter, group):
            if any(item.place == 1 for item in group):
                return super().submit(lambda: 1 / 0)
            return super().submit(function, fitter, group)

    monkeypatch.setattr(dispatch, "_groups", lambda items, _: [list(items)])
    with Losing(2) as pool:
        batch = ff.fit_many(stack[:3], MODEL, executor=pool)
    assert_rows(batch, {0: singles[0], 2: singles[2]})
    assert list(batch.errors) == [1]
