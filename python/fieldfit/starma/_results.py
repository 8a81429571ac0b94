"""What `fit` returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import check_choice, check_integer
from .._errors import DataError
from .._results.estimates import Estimates
from .._summary import Summary
from .._types import Array
from ._forecast import Forecast, forecast
from ._gaps import complete
from ._model import STARMA
from ._season import check_season
from ._series import Series, check_series


class STARMAResults(Estimates):
    """A fitted space-time model, with the names that the lattice results have.

    `fit` builds it. The constructor takes only small plain values, besides the model and a
    reference to the data, so a stored result can be rebuilt; without ``data`` it has everything but
    ``mean``, ``resid`` and ``forecast``.

    Attributes
    ----------
    model : STARMA
        The fitted model, with its sites in the order of the data's columns.
    method : str
    converged : bool
    nobs : int
        The number of observed values.

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((5, 5))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.5, 0.3]]), 200, rng=0)
    >>> res = ff.starma.fit(x, ff.starma.STARMA(W, ar=1))
    >>> list(res.bse), res.resid.shape
    (['ar(1,0)', 'ar(1,1)', 'sigma2'], (200, 25))
    """

    def __init__(
        self,
        model: STARMA,
        *,
        method: str,
        covariances: Mapping[str, Any],
        llf: float,
        steps: int,
        nobs: int,
        demean: bool = True,
        period: Sequence[float] = (),
        harmonics: Sequence[int] = (),
        fixed: Iterable[str] = (),
        converged: bool = True,
        notes: Iterable[str] = (),
        data: Array | None = None,
        fingerprint: Sequence[float] | None = None,
    ) -> None:
        self.model, self.method, self.converged, self.nobs = model, method, converged, nobs
        self._params, self._fixed = model.params, frozenset(fixed)
        self._covariances = {kind: np.array(c, dtype=float) for kind, c in covariances.items()}
        self._llf, self._steps, self._notes = llf, steps, tuple(notes)
        self._season = check_season(demean, period, harmonics)
        self._data, self._fingerprint = data, fingerprint

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of all steps, given zeros before the first.

        Every model thus scores the same steps, so the criteria compare between orders. The noise
        variance is concentrated out, unless it was fixed.
        """
        return self._llf

    def cov_params(self, kind: str = "gaussian") -> Array:
        """The covariance of the estimates, in the order of ``params``.

        ``"gaussian"`` takes the noise to be independent between sites, with one variance.
        ``"sandwich"`` allows any correlation between sites, unequal variances and heavy tails.
        """
        return self._covariances[check_choice(kind, self._covariances, "kind")].copy()

    @cached_property
    def mean(self) -> Array:
        """Each site's fitted mean and season, with the data's shape."""
        series = self._filled()
        return series.design @ series.coefficients

    @cached_property
    def resid(self) -> Array:
        """One-step prediction errors, with the data's shape and units, and NaN in the gaps.

        The first few are larger than the rest, since their past is taken as 0.
        """
        series = self._filled()
        errors = self.model._errors(series.centred())
        if series.gaps is not None:
            errors[series.gaps] = np.nan
        return errors

    def forecast(self, steps: int = 1, *, kind: str = "gaussian") -> Forecast:
        """Forecast every site, with its mean and season put back.

        Parameters
        ----------
        steps : int
        kind : {"gaussian", "sandwich"}
            The noise behind the standard errors: the model's, or with ``"sandwich"`` the
            residuals', with each site's own variance and their correlation between sites.

        Examples
        --------
        >>> W = ff.starma.grid_neighbors((5, 5))
        >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.5, 0.3]]), 200, rng=0)
        >>> lower, upper = ff.starma.fit(x, ff.starma.STARMA(W, ar=1)).forecast(24).conf_int()
        >>> lower.shape
        (24, 25)
        """
        steps = check_integer(steps, "steps", 1)
        series, noise = self._filled(), None
        if check_choice(kind, ("gaussian", "sandwich"), "kind") == "sandwich":
            # The errors of a random completion: those of the conditional mean are too small.
            noise = self.model._errors(self._completions[0].centred())[len(self.model.ar) :]
        return forecast(self.model, series, steps, noise)

    def summary(self, alpha: float = 0.05, *, kind: str = "gaussian") -> Summary:
        """A report, as text and as HTML in a notebook."""
        model, sites = self.model, self.model._network.sites
        p, q = len(model.ar), len(model.ma)
        facts = [
            ("Method", self.method),
            ("Steps x sites", f"{self._steps} x {sites}"),
            ("Observations", str(self.nobs)),
            ("Covariance", kind),
            ("Log-likelihood", f"{self.llf:.2f}"),
            ("AIC", f"{self.aic:.2f}"),
            ("BIC", f"{self.bic:.2f}"),
            ("HQIC", f"{self.hqic:.2f}"),
        ]
        notes = list(self._notes)
        if removed := self._season.describe():
            notes.append(f"Removed from each site: its {removed}.")
        if gaps := self._steps * sites - self.nobs:
            notes.append(
                f"{gaps:,} gaps were filled by the EM algorithm; the log-likelihood and the "
                "standard errors allow for them approximately."
            )
        title = f"Space-time ARMA({p}, {q})" if q else f"Space-time AR({p})"
        return Summary._build(title, facts, self._parameter_rows(alpha, kind), notes)

    def __repr__(self) -> str:
        return f"<STARMAResults: {self.model!r}, by {self.method}>"

    def __getstate__(self) -> dict[str, Any]:
        """Everything but the values computed on first use."""
        return {name: value for name, value in vars(self).items() if not hasattr(type(self), name)}

    def _checked_series(self) -> Series:
        """The data, if they are still those that were fitted."""
        if self._data is None:
            raise DataError("This result was loaded without its data. Use load(path, y=x).")
        series = check_series(self._data, self.model._network, self._season, 0)
        found = fingerprint(series)
        expected = found if self._fingerprint is None else self._fingerprint
        # Sums over another layout of the same values may round differently.
        rounding = 1e-12 * (np.abs(found).max() + np.sqrt(self.model.sigma2))
        if series.steps != self._steps or not np.allclose(found, expected, rtol=0, atol=rounding):
            raise DataError(
                "The data differ from those fitted, or have changed since. Use the same data, or "
                "fit again."
            )
        return series

    @cached_property
    def _completions(self) -> tuple[Series, ...]:
        return complete(self._checked_series(), working_order(self.model)).series

    def _filled(self) -> Series:
        """The data with each gap at its conditional mean, and still marked."""
        series = self._checked_series()
        if series.gaps is None:
            return series
        first, second = self._completions
        return replace(series.with_data((first.data + second.data) / 2), gaps=series.gaps)


def working_order(model: STARMA) -> int:
    """The order of the autoregression that stands in for a model while gaps are filled."""
    return len(model.ar) + len(model.ma) + (4 if model.ma.size else 1)


def fingerprint(series: Series) -> tuple[float, ...]:
    """Weighted averages of the sites' means and of the last step, and that step's size."""
    data, ramp = series.data, np.linspace(1, 2, series.network.sites)
    if series.season.demean:
        means = series.coefficients[0]
    else:
        means = data.sum(axis=0, where=True if series.gaps is None else ~series.gaps) / len(data)
    last = np.nan_to_num(data[-1])
    return tuple(float(np.mean(ramp * values)) for values in (means, last, np.abs(last)))
