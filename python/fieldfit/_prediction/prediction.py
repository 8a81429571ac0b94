"""Imputation and signal extraction: McElroy & Holan (2014) propose their model for both."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, check_rng
from .._data.field import Field
from .._data.sample import Sample
from .._data.tiles import whole
from .._models.access import require_stationary
from .._models.base import Model, check_model
from .._types import Array, Seed
from .kriging import Kriging
from .variances import draw_count, drawn_variances, exact_variances, run_sizes

_BYTES_PER_SITE = 200


def impute(y: Any, model: Model, *, mean: Any = 0.0) -> "Prediction":
    """Fill the gaps g of a field from its observed sites o, by simple kriging.

    The gaps are normal, with mean μ_g + Σ_go·Σ_oo⁻¹·(y_o − μ_o) and covariance
    Σ_gg − Σ_go·Σ_oo⁻¹·Σ_og. Observed values come back unchanged, with standard error 0.

    Parameters
    ----------
    y : array_like
        A field of any size, in 1 to 4 dimensions. NaN and masked cells are its gaps.
    model : Model
        A stationary model, with its parameters.
    mean : float or array_like
        The field's mean μ.

    Returns
    -------
    Prediction
        With ``mean``, ``stderr``, ``stderr_exact`` and ``sample(size, rng=...)``.

    Examples
    --------
    >>> filled = ff.impute([1.0, np.nan, 3.0], ff.ARMA(ar={1: 0.5}))
    >>> filled.mean.round(3), filled.stderr.round(3)
    (array([1. , 1.6, 3. ]), array([0.   , 0.894, 0.   ]))
    """
    return _predict(y, {"model": model}, mean)


def extract_signal(y: Any, signal: Model, noise: Model, *, mean: Any = 0.0) -> "Prediction":
    """Recover μ + S at every site from y = μ + S + N, for independent fields S and N.

    With Σ the covariance of S + N over the observed sites o, and T that of S, the conditional mean
    is μ + T_·o·Σ⁻¹·(y_o − μ_o) and the covariance T − T_·o·Σ⁻¹·T_o·.

    Parameters
    ----------
    y : array_like
        A field of any size, in 1 to 4 dimensions. It may have gaps.
    signal, noise : Model
        The models of S and N, such as the ``parts`` of a fitted sum.
    mean : float or array_like
        The field's mean μ, which counts as part of the signal.

    Returns
    -------
    Prediction
        With ``mean``, ``stderr``, ``stderr_exact`` and ``sample(size, rng=...)``.

    Examples
    --------
    >>> smooth = ff.extract_signal([1.0, 3.0], ff.ARMA(ar={1: 0.5}, sigma2=0.75), ff.WhiteNoise())
    >>> smooth.mean.round(3)
    array([0.867, 1.533])
    """
    return _predict(y, {"signal": signal, "noise": noise}, mean)


def _predict(y: Any, parts: dict[str, Model], mean: Any) -> "Prediction":
    shape = Sample.about(y, mean).shape  # This checks every value.
    for name, part in parts.items():
        require_stationary(check_model(part, shape, name))
    require_room(np.prod(shape, dtype=float))
    return Prediction(Field(y).read(whole(shape)), np.asarray(mean, float), list(parts.values()))


def require_room(sites: float) -> None:
    job = f"Predicting {sites:,.0f} sites"
    check_memory(_BYTES_PER_SITE * sites, job, "Predict a smaller part of the field.")


class Prediction:
    """The normal distribution of a field, given the observed sites and the model's parameters.

    Attributes
    ----------
    mean : ndarray
        The conditional mean at every site.
    """

    def __init__(self, y: Array, mean: Array, parts: Sequence[Model]) -> None:
        observed = ~np.isnan(y)
        y = np.where(observed, y, np.nan)  # A gap may be a signalling NaN.
        self._kriging = Kriging(parts, observed)
        self._mean: Array = mean + self._kriging.means((y - mean)[None])[0]
        if len(parts) == 1:
            np.copyto(self._mean, y, where=observed)  # To the last bit.
        self.mean = self._mean.copy()  # The user's own, to work on in place.

    @cached_property
    def stderr(self) -> Array:
        """The conditional standard deviation at every site, computed on first use.

        It is exact where that is affordable, and ``stderr_exact`` says so. Otherwise it comes from
        draws of the errors, and is wrong by about 2% for a gap and 3.5% for a signal.
        """
        variances = self._exact_variances
        if variances is None:
            variances = drawn_variances(self._kriging)
        return np.where(np.isnan(self._mean), np.nan, np.sqrt(variances))

    @property
    def stderr_exact(self) -> bool:
        """False if exact standard errors are out of reach, and ``stderr`` comes from draws."""
        return self._exact_variances is not None

    def sample(self, size: int | None = None, *, rng: Seed = None) -> Array:
        """Draw whole fields from the conditional distribution, with ``size`` as a first axis."""
        count, shape = 1 if size is None else check_integer(size, "size"), self._mean.shape
        job = f"Drawing {count:,} field(s) of shape {shape}"
        check_memory(8 * count * self._mean.size, job, "Use a smaller size.")
        generator, out, done = check_rng(rng), np.empty((count, *shape)), 0
        for run in run_sizes(count, shape):
            out[done : done + run] = self._mean + self._kriging.errors(run, generator)
            done += run
        return out[0] if size is None else out

    def __repr__(self) -> str:
        grid = " x ".join(map(str, self._mean.shape))
        text = f"<Prediction of {grid} sites from {self._kriging.nobs:,} observed"
        if "_exact_variances" in vars(self):
            text += "; stderr " + (
                "exact" if self.stderr_exact else f"from {draw_count(self._kriging):,} draws"
            )
        return text + ">"

    @cached_property
    def _exact_variances(self) -> Array | None:
        return exact_variances(self._kriging)
