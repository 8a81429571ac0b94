"""The portmanteau test that a fit's residuals are white noise."""

import math

import numpy as np

from .._checks import check_memory
from .._data import fourier
from .._data.autocovariance import observed_pairs
from .._data.lags import check_max_lag
from .._data.sample import Sample
from .._errors import ModelError
from .._models.access import spectrum_of
from .._results.access import FitDetails, fixed_names
from .._results.estimates import HypothesisTest, chi_squared_test
from .._results.lattice import Results
from .._types import Array, Shape
from .candidates import check_results

_USUAL_LAG = {1: 10, 2: 3, 3: 2, 4: 1}
_MESH_SIDE = {1: 3375, 2: 225, 3: 27, 4: 15}  # Odd, so as to miss a zero of F at π.
_NEGLIGIBLE = 1e-4  # A parameter with less of its effect than this on the lags does not count.


def portmanteau(results: Results, max_lag: int | Shape | None = None) -> HypothesisTest:
    """Test that a fit's residuals have no autocorrelation at the lags up to ``max_lag``.

    With r(h) the residuals' autocorrelation over n(h) pairs among N sites, the statistic is Ljung
    and Box's N(N + 2)·Σ r(h)²/n(h), over the m positive lags. Fitting a model shrinks r along the
    derivatives of its cepstrum, so those k directions are left out, and m − k degrees of freedom
    remain. Usually k is the number of free parameters other than the scale. This holds for short
    lags and inefficient estimators too, where subtracting k alone would reject too often.

    Parameters
    ----------
    results : Results
        A fit, which may have gaps.
    max_lag : int or tuple of int, optional
        The longest lag, for all axes or for each. The default is 10, 3, 2 or 1 in one to four
        dimensions, or 2 beyond the model's own lags if that is more, but at most half the axis.

    Examples
    --------
    >>> test = ff.portmanteau(ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0)])))
    >>> test.df, test.pvalue < 0.001
    (23, True)
    """
    shape = FitDetails(check_results(results)).shape
    lags = _default_lags(results) if max_lag is None else check_max_lag(max_lag, len(shape))
    if any(lag >= n for lag, n in zip(lags, shape, strict=True)):
        raise ModelError(
            f"max_lag {lags} is too long for a field of shape {shape}. "
            f"Use at most {tuple(n - 1 for n in shape)}."
        )
    sample = Sample.of(results.resid)
    n, products = sample.nobs, sample.lag_products(lags)[0, 0]
    pairs = _positive(observed_pairs([sample], lags))
    seen = pairs > 0
    roots = np.sqrt(pairs[seen])
    scores = math.sqrt(n * (n + 2)) * _positive(products)[seen] / products[lags] / roots

    effects = _cepstral_effects(results, lags)[seen] * (roots / math.sqrt(n))[:, None]
    directions, sizes, _ = np.linalg.svd(effects, full_matrices=False)
    directions = directions[:, sizes > _NEGLIGIBLE]
    df = len(scores) - directions.shape[1]
    if df < 1:
        raise ModelError(
            f"max_lag {lags} gives {len(scores)} autocorrelation(s), and the model's parameters "
            "use them all up. Raise max_lag, or fit a smaller model."
        )
    scores -= directions @ (directions.T @ scores)
    return chi_squared_test("Portmanteau test", scores @ scores, df)


def _default_lags(results: Results) -> Shape:
    shape = FitDetails(results).shape
    spans = spectrum_of(results.model, len(shape)).span
    return tuple(
        min(max(_USUAL_LAG[len(shape)], span + 2), n // 2)
        for span, n in zip(spans, shape, strict=True)
    )


def _positive(table: Array) -> Array:
    """The entries at the positive lags, which follow lag 0 in C order."""
    return table.ravel()[table.size // 2 + 1 :]


def _cepstral_effects(results: Results, max_lag: Shape) -> Array:
    """The coefficients of ∂log F/∂θ at the positive lags, with a column for each free parameter.

    Each is relative to its size over all lags, so that units do not matter.
    """
    model, ndim = results.model, len(max_lag)
    spectrum = spectrum_of(model, ndim)
    reach = map(max, max_lag, spectrum.span)
    mesh = tuple(max(_MESH_SIDE[ndim], 4 * k + 1) for k in reach)
    check_memory(16 * len(model.params) * math.prod(mesh), "The test", "Lower max_lag.")
    columns = []
    for name, slopes in zip(model.params, spectrum.log_slopes(mesh, half=True), strict=True):
        if name not in fixed_names(results):
            half = np.nan_to_num(slopes, posinf=0, neginf=0)
            table = fourier.irfft(half.astype(complex), range(ndim), mesh[-1])
            table /= abs(table).max() or 1.0
            columns.append(_positive(table[fourier.lag_cells(max_lag, mesh)]))
    count = math.prod(2 * lag + 1 for lag in max_lag) // 2
    return np.array(columns).reshape(len(columns), count).T
