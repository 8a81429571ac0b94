"""Four views of a fit's residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import ModelError
from .._prediction.innovations import innovations
from .._results.lattice import Results
from .._types import Array
from ..starma import STARMAResults, stacf
from ._canvas import canvas, legend_above, matplotlib, whole_ticks
from ._correlation import MARKERS, autocorrelation, white_noise_band
from ._field import field
from ._plot_data import plot_data
from ._spectrum import spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIZE = (10, 7.5)
_MAX_SITES = 1 << 18
_QUANTILES = 1000


def diagnostics(results: Results | STARMAResults, *, ax: Any = None) -> "Figure":
    """Check a fit by its residuals, which should look like normal white noise.

    The panels are a map of the residuals, their autocorrelation, their normal quantiles, and the
    spectrum of the data beside the model's. For a space-time fit, the last is the residuals' spread
    at each site. A lattice of over 262,144 sites is judged by that many in its middle.

    Parameters
    ----------
    results : Results or starma.STARMAResults
    ax : array of four matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
    >>> ff.plot.diagnostics(res).savefig("checks.png")
    """
    if isinstance(results, STARMAResults):
        resid, remark = results.resid / np.sqrt(results.model.sigma2), ""
    elif isinstance(results, Results):
        values, _, _, remark = plot_data(results, sites=_MAX_SITES)
        errors, variances = innovations(values, results.model)
        resid = errors / np.sqrt(variances)
    else:
        raise ModelError(f"diagnostics takes what fit returns, not a {type(results).__name__}.")
    if ax is None:
        ax = matplotlib("pyplot").subplots(2, 2, figsize=SIZE, layout="constrained")[1]
    if np.size(ax) != 4:
        raise ModelError("ax must be four Matplotlib Axes, as subplots(2, 2) gives.")
    picture, correlation, quantiles, last = map(canvas, np.ravel(ax))

    label, limits = "standardised residual", {"vmin": -3, "vmax": 3} if resid.ndim > 1 else {}
    if isinstance(results, STARMAResults):
        field(resid.T, ax=picture, label=label, aspect="auto", **limits)
        picture.set(xlabel="time", ylabel="site")
        _space_time_correlation(correlation, resid, results.model.weights)
        _spread(last, resid)
    else:
        field(resid, ax=picture, label=label, **limits)
        autocorrelation(resid, ax=correlation)
        spectrum(results, ax=last)
    picture.set_title(", ".join(filter(None, [f"Residuals{remark}", picture.get_title()])))
    correlation.set_title("Residual autocorrelation")
    _normal_quantiles(quantiles, resid)
    return picture.figure.figure


def _normal_quantiles(ax: "Axes", resid: Array) -> None:
    from scipy.special import ndtr, ndtri

    ordered = np.sort(resid[~np.isnan(resid)])
    ranks = np.arange(n := len(ordered))
    if n > _QUANTILES:  # Evenly spread across the picture, so that the tails keep every point.
        across = np.linspace(-1, 1, _QUANTILES) * ndtri(1 - 0.5 / n)
        ranks = np.unique((n * ndtr(across)).astype(int))
    ax.plot(ndtri((ranks + 0.5) / n), ordered[ranks], ".", markersize=4)
    ax.axline((0, 0), slope=1, color="0.5", linewidth=0.8)
    ax.set(xlabel="normal quantile", ylabel="standardised residual", title="Normal quantiles")


def _space_time_correlation(ax: "Axes", resid: Array, weights: tuple[Any, ...]) -> None:
    lags = min(20, max(len(resid) // 4, 1))
    for order, line in enumerate(stacf(resid, list(weights), lags, demean=False).T):
        marker = MARKERS[order % len(MARKERS)]
        ax.plot(range(1, lags + 1), line, f"{marker}:", label=f"spatial order {order}")
    white_noise_band(ax, np.arange(1, lags + 1), np.count_nonzero(~np.isnan(resid)))
    ax.axhline(0, color="0.5", linewidth=0.8)
    whole_ticks(ax.xaxis)
    ax.set(xlabel="time lag", ylabel="autocorrelation")
    legend_above(ax)


def _spread(ax: "Axes", resid: Array) -> None:
    ax.plot(np.sqrt(np.nanmean(resid**2, axis=0)), "o", markersize=4)
    ax.axhline(1, color="0.5", linewidth=0.8)
    whole_ticks(ax.xaxis)
    ax.set(xlabel="site", ylabel="root mean square", title="Residual spread", ylim=(0, None))
