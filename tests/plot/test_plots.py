import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fieldfit as ff
from fieldfit import plot, starma

MODEL = ff.ARMA(ar={(1, 0): 0.6, (1, -1): 0.2})
HOSTILE = r"$\nonsense{$ <b>"


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def res():
    y = ff.simulate(MODEL, (24, 20), rng=0) + np.arange(20)
    y[3, 4] = np.nan
    return ff.fit(y, MODEL, trend="linear")


@pytest.fixture(scope="module")
def space_time():
    sites, w = [HOSTILE, *"bcdef"], starma.grid_neighbors((2, 3))
    x = starma.simulate(starma.STARMA(w, ar=[[0.5, 0.2]]), 60, rng=0)
    x[50, 1] = np.nan
    return starma.fit(x, starma.STARMA(w, ar=1, sites=sites))


def image(ax):
    return ax.images[0].get_array().filled(np.nan)


def test_a_field_shows_its_gaps_coordinates_and_names_as_text(ax):
    y = np.array([[1, np.nan, 3], [4, 5, 6]])
    coords = {HOSTILE: np.array([30.0, 20.0]), "bed": np.array(["a", HOSTILE, "c"], object)}
    assert plot.field(ff.Grid(y, coords, HOSTILE), ax=ax) is ax
    assert_array_equal(image(ax), y)
    assert ax.images[0].get_extent() == [-0.5, 2.5, 15, 35]
    assert ax.images[0].cmap.get_bad()[3] == 1
    ax.figure.draw_without_rendering()  # This fails if a name is parsed as mathematics.
    assert ax.get_xlabel() == "bed"


def test_one_dimension_is_a_line_and_three_are_a_slice(ax):
    assert_array_equal(plot.field([1, np.nan, 2], ax=ax).lines[0].get_ydata(), [1, np.nan, 2])
    cube = xr.DataArray(np.arange(24).reshape(3, 2, 4), {"t": [5, 6, 7]}, ["t", "y", "x"])
    assert_array_equal(image(plot.field(cube, ax=ax)), cube[1])
    assert (ax.get_title(), ax.get_xlabel()) == ("t = 6", "x")


@pytest.mark.parametrize("draw", [plot.field, plot.autocorrelation, plot.spectrum])
def test_a_huge_field_is_read_only_in_part(ax, draw):
    line = np.random.default_rng(0).normal(size=60_000).astype(np.float32)
    y = np.lib.stride_tricks.sliding_window_view(line, 30_000)  # 900 million sites
    tracemalloc.start()
    title = draw(y, ax=ax).get_title()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert "thinned" in title or "central" in title


def test_autocorrelations_are_those_of_the_residuals_and_the_model(ax, res):
    lines = [line.get_ydata() for line in plot.autocorrelation(res, 3, ax=ax).lines]
    x, table = res._sample.field.read(np.s_[:, :]) - res.mean, res.model.autocovariance(3)
    assert lines[0][0] == pytest.approx(np.nanmean(x[1:] * x[:-1]) / np.nanmean(x**2))
    assert lines[3][1] == pytest.approx(np.nanmean(x[2:, :-2] * x[:-2, 2:]) / np.nanmean(x**2))
    assert_allclose(lines[7], np.diag(np.fliplr(table))[3:] / table[3, 3])


def test_the_two_halves_of_a_good_spectrum_agree(ax):
    power = image(plot.spectrum(ff.simulate(MODEL, (128, 125), rng=0), model=MODEL, ax=ax))
    assert abs(np.log(power / power[::-1, ::-1])).mean() < 0.15
    assert abs(np.log(power / power[:, ::-1])).mean() > 0.25


def test_a_spectrum_in_one_dimension_has_its_closed_form(ax):
    frequency, power = plot.spectrum(ff.ARMA(ma={1: 0.5}), ax=ax).lines[0].get_data()
    assert_allclose(frequency[[0, -1]], [0, np.pi])
    assert_allclose(power, 1.25 + np.cos(frequency))


def test_gpac_has_orders_down_and_shifts_across(ax):
    table = ff.gpac(ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.3}), (1, 2), (1, 0))
    assert_array_equal(image(plot.gpac(table, ax=ax)), table.values.reshape(6, 2)[1:])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["(0,0)", "(1,0)"]


def test_tiles_lie_over_their_sites_and_a_failed_one_is_a_gap(ax):
    y = ff.simulate(MODEL, (10, 36), rng=0)
    y[:, 12:24] = 0
    maps = ff.fit_tiles(y, ff.ARMA(), (10, 12))
    assert_array_equal(image(plot.tiles(maps, "const", stderr=True, ax=ax)), maps.bse["const"])
    assert np.isnan(image(ax)).tolist() == [[False, True, False]]
    assert ax.images[0].get_extent() == [-0.5, 35.5, 9.5, -0.5]


def test_a_stored_field_is_thinned_as_one_in_memory_is(ax, tmp_path):
    np.save(tmp_path / "y.npy", y := np.arange(3 * 2500.0).reshape(3, -1))
    assert_array_equal(image(plot.field(np.load(tmp_path / "y.npy", "r"), ax=ax)), y[:, ::3])


def test_diagnostics_show_the_residuals_on_labelled_axes(res, space_time):
    scale = np.sqrt(space_time.model.sigma2)
    for results, resid in ((res, res.resid), (space_time, space_time.resid.T / scale)):
        figure = Figure()
        axes = figure.subplots(2, 2)
        assert plot.diagnostics(results, ax=axes) is figure
        assert_allclose(image(axes[0, 0]), resid, atol=1e-9)
        assert_allclose(
            axes[1, 0].lines[0].get_ydata(), np.sort(resid[~np.isnan(resid)]), atol=1e-9
        )
        assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_title() for ax in axes.flat)


@pytest.mark.parametrize("shape", [(40,), (1, 40), (40, 1), (5, 4, 6), (3, 4, 3, 4)])
def test_diagnostics_take_any_shape(shape):
    y = np.random.default_rng(0).normal(size=shape)
    axes = Figure().subplots(4)
    plot.diagnostics(ff.fit(y, ff.ARMA()), ax=axes)
    assert len(axes[2].lines[0].get_xdata()) == y.size


def test_a_forecast_follows_its_series(ax, space_time):
    plot.forecast(space_time, 4, sites=[HOSTILE, 2], history=5, ax=ax)
    assert_array_equal(ax.lines[2].get_xdata(), range(55, 60))
    assert_array_equal(ax.lines[3].get_data(), [range(60, 64), space_time.forecast(4).mean[:, 2]])
    ax.figure.draw_without_rendering()
    assert ax.get_legend().texts[1].get_text() == "site c"


@pytest.mark.parametrize("kind", [tuple, np.array, pd.Index])
def test_sites_to_forecast_may_be_any_sequence(ax, space_time, kind):
    plot.forecast(space_time, 2, sites=kind(["c", HOSTILE]), ax=ax)
    assert len(ax.get_legend().texts) == 2


def test_bad_input_is_explained(ax, res, space_time):
    for call, message in [
        (lambda: plot.field(pd.DataFrame([["a"]]), ax=ax), "text"),
        (lambda: plot.field([1, 2], ax=[ax]), "one Matplotlib Axes"),
        (lambda: plot.spectrum(np.ones((4, 4)), ax=ax), "constant"),
        (lambda: plot.autocorrelation(np.ones(1), ax=ax), "constant"),
        (lambda: plot.autocorrelation([1, 2, 4], model=MODEL, ax=ax), "dimension"),
        (lambda: plot.autocorrelation(space_time, ax=ax), "for lattices"),
        (lambda: plot.diagnostics(res, ax=ax), "four"),
        (lambda: plot.diagnostics(MODEL), "what fit returns"),
        (lambda: plot.forecast(res), "starma.fit"),
        (lambda: plot.forecast(space_time, sites="z"), "Unknown site"),
        (lambda: plot.tiles(res, "sigma2"), "fit_tiles"),
    ]:
        with pytest.raises(ff.FieldfitError, match=message):
            call()
