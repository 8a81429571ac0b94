"""The peers' jobs for ``harness.child``, each in its own Python, where fieldfit is absent.

As in ours, imports and a small first case are not timed. Estimates take fieldfit's names.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..harness.measure import Job


def warmed_up(fit: Callable[[Any], dict[str, Any]], y: Any) -> Job:
    fit(y[(slice(round(256 ** (1 / y.ndim))),) * y.ndim].copy())
    return partial(fit, y)


def moment_start(y: Any) -> tuple[float, float]:
    """An exponential field's length and variance, from the correlation of adjacent rows."""
    variance = float(y.var())
    return -1 / np.log(1 - np.mean(np.diff(y, axis=0) ** 2) / (2 * variance)), variance


def moments(y: Any) -> dict[str, Any]:
    """The variance of a field of mean 0, and its semivariances at two lags down the rows."""
    semivariances = {f"lag {h}": np.mean((y[h:] - y[:-h]) ** 2) / 2 for h in (1, 5)}
    return {"variance": np.mean(y * y)} | semivariances


def debiased_whittle(y: Any, good_start: bool) -> Job:
    from debiased_spatial_whittle.grids.base import RectangularGrid
    from debiased_spatial_whittle.inference.likelihood import DebiasedWhittle, Estimator
    from debiased_spatial_whittle.inference.periodogram import ExpectedPeriodogram, Periodogram
    from debiased_spatial_whittle.models.univariate import ExponentialModel
    from debiased_spatial_whittle.sampling.samples import SampleOnRectangularGrid

    def fit(y: Any) -> dict[str, Any]:
        model, grid, periodogram = ExponentialModel(), RectangularGrid(y.shape), Periodogram()
        if good_start:
            length, variance = moment_start(y)
            model = ExponentialModel(rho=length, sigma=variance**0.5)
        likelihood = DebiasedWhittle(periodogram, ExpectedPeriodogram(grid, periodogram))
        # Given as a sample object, the field is transformed only once.
        Estimator(likelihood)(model, SampleOnRectangularGrid(grid, y))
        return {"params": {"length": model.rho, "sigma2": model.sigma**2}}

    return warmed_up(fit, y)


def gpboost(y: Any, neighbours: int) -> Job:
    from gpboost import GPModel

    def fit(y: Any) -> dict[str, Any]:
        seen = ~np.isnan(y)
        model = GPModel(
            gp_coords=np.argwhere(seen).astype(float),
            cov_function="exponential",
            gp_approx="vecchia",
            num_neighbors=neighbours,
        )
        model.fit(y[seen])
        estimates = np.ravel(model.get_cov_pars(format_pandas=False))
        return {"params": dict(zip(("nugget", "sigma2", "length"), estimates, strict=True))}

    return warmed_up(fit, y)


def gpboost_competition(y: Any, held_out: Any) -> Job:
    """Its defaults, which add a nugget, with a linear trend."""
    from gpboost import GPModel

    def sites(mask: Any) -> tuple[Any, Any]:
        places = np.argwhere(mask).astype(float)
        return places, np.column_stack([np.ones(len(places)), places / y.shape])

    def work() -> dict[str, Any]:
        (places, trend), (targets, beyond) = sites(~np.isnan(y)), sites(held_out)
        start = time.perf_counter()
        model = GPModel(
            gp_coords=places, cov_function="exponential", gp_approx="vecchia", num_neighbors=20
        )
        model.fit(y[~np.isnan(y)].astype(float), X=trend)
        seconds = time.perf_counter() - start
        found = model.predict(gp_coords_pred=targets, X_pred=beyond, predict_var=True)
        return {
            "fit": seconds,
            "length": np.ravel(model.get_cov_pars(format_pandas=False))[2],
            "mean": found["mu"].tolist(),
            "stderr": np.sqrt(found["var"]).tolist(),
        }

    return work


def spreg(y: Any, method: str) -> Job:
    import spreg
    from libpysal.weights import lat2W

    weights = {shape: lat2W(*shape) for shape in [(16, 16), y.shape]}
    for w in weights.values():
        w.transform = "r"  # Its search over (−1, 1) presumes rows that sum to 1.

    def fit(y: Any) -> dict[str, Any]:
        w, column, row = weights[y.shape], y.reshape(-1, 1), np.indices(y.shape)[0].reshape(-1, 1)
        if method == "moments":
            found = spreg.GM_Error(column, 1.0 * row, w)
        else:
            found = spreg.ML_Error(column, 1.0 * row, w, method=method)
        return {"params": {"ar(1,0)": found.betas[-1, 0] / 4, "sigma2": np.ravel(found.sig2)[0]}}

    return warmed_up(fit, y)


def statsmodels(y: Any, method: str) -> Job:
    from statsmodels.tsa.arima.model import ARIMA

    def fit(y: Any) -> dict[str, Any]:
        found = ARIMA(y, order=(2, 0, 1)).fit(method=method)
        names = ("const", "ar(1)", "ar(2)", "ma(1)", "sigma2")
        return {"params": dict(zip(names, found.params, strict=True))}

    return warmed_up(fit, y)


def dense(y: Any) -> Job:
    """Exact ML of an exponential field of mean 0, as one would write it with SciPy alone."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import minimize_scalar
    from scipy.spatial.distance import cdist

    def fit(y: Any) -> dict[str, Any]:
        seen = ~np.isnan(y)
        distances, x, variances = cdist(*[np.argwhere(seen)] * 2), y[seen], {}

        def criterion(log_length: float) -> float:
            """With the variance profiled out."""
            correlations = np.exp(distances * -np.exp(-log_length))
            factor = cholesky(correlations.T, lower=True, overwrite_a=True, check_finite=False)
            white = solve_triangular(factor, x, lower=True, check_finite=False)
            variances[log_length] = np.mean(white**2)
            return np.log(variances[log_length]) + 2 * np.log(factor.diagonal()).mean()

        best = minimize_scalar(criterion, bounds=(-2, 5), options={"xatol": 1e-3}).x
        return {"params": {"length": np.exp(best), "sigma2": variances[best]}}

    return warmed_up(fit, y)


def gstools(length: float, side: int, modes: int) -> Job:
    import gstools

    def draw(side: int) -> Any:
        model = gstools.Exponential(dim=2, var=1, len_scale=length)
        return gstools.SRF(model, seed=0, mode_no=modes).structured([np.arange(side)] * 2)

    draw(16)
    return lambda: moments(draw(side))
