"""What `fit` returns."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._checks import check_choice, check_integer
from .._errors import DataError
from .._results.estimates import Estimates, parameter_rows, read_only
from .._summary import Summary, build_summary
from .._types import Array
from ._covariance import KINDS
from ._forecast import Forecast, forecast
from ._gaps import complete, working_order
from ._model import STARMA
from ._season import Season
from ._series import Series, check_series


class FitRecord(NamedTuple):
    """What a result knows of its fit, beyond the estimates. A saved file holds all of it."""

    fixed: frozenset[str]
    covariances: dict[str, Array]  # By kind.
    llf: float
    notes: list[str]
    steps: int
    season: Season
    fingerprint: float  # Of the data: see ``Series.fingerprint``.


class STARMAResults(Estimates):
    """A fitted space-time model, with the names that the lattice results have.

    `fit` makes these. They refer to the data without copying them, and what is computed on first
    use raises a ``DataError`` if the data have changed since. ``mean`` and ``resid`` are read-only.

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
        method: str,
        converged: bool,
        nobs: int,
        record: FitRecord,
        data: Array | None,
        imputations: list[Array] | None = None,
    ) -> None:
        super().__init__(model.params, record.fixed, nobs)
        self.model, self.method, self.converged = model, method, converged
        self._record, self._data = record, data
        self._imputations = imputations  # What each completed series has in the gaps, once known.

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of all steps, given zeros before the first.

        Every model thus scores the same steps, so the criteria compare between orders. The noise
        variance is concentrated out, unless it was fixed.
        """
        return self._record.llf

    def cov_params(self, kind: str = "gaussian") -> Array:
        """The covariance of the estimates, in the order of ``params``.

        ``"gaussian"`` takes the noise to be independent between sites, with one variance.
        ``"sandwich"`` allows any correlation between sites, unequal variances and heavy tails.
        """
        covariances = self._record.covariances
        return covariances[check_choice(kind, covariances, "kind")].copy()

    @cached_property
    def mean(self) -> Array:
        """Each site's fitted mean and season, with the data's shape."""
        series = self._at_mean(self._checked_series())
        return read_only(series.design @ series.coefficients)

    @cached_property
    def resid(self) -> Array:
        """One-step prediction errors, with the data's shape and units, and NaN in the gaps.

        The first few are larger than the rest, since their past is taken as 0.
        """
        series = self._at_mean(self._checked_series())
        errors = self.model._errors(series.centred())
        if series.gaps is not None:
            errors[series.gaps] = np.nan
        return read_only(errors)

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
        series, noise = self._checked_series(), None
        if check_choice(kind, KINDS, "kind") == "sandwich":
            # The errors of a random completion: those of the conditional mean are too small.
            drawn = (
                series if series.gaps is None else series.filled(self._gap_imputations(series)[0])
            )
            noise = self.model._errors(drawn.centred())[len(self.model.ar) :]
        return forecast(self.model, self._at_mean(series), steps, noise)

    def summary(self, alpha: float = 0.05, *, kind: str = "gaussian") -> Summary:
        """A report, as text and as HTML in a notebook."""
        model, sites = self.model, self.model._network.sites
        p, q = len(model.ar), len(model.ma)
        facts = [
            ("Method", self.method),
            ("Steps x sites", f"{self._record.steps} x {sites}"),
            ("Observations", str(self.nobs)),
            ("Covariance", kind),
            ("Log-likelihood", f"{self.llf:.2f}"),
            ("AIC", f"{self.aic:.2f}"),
            ("BIC", f"{self.bic:.2f}"),
            ("HQIC", f"{self.hqic:.2f}"),
        ]
        notes = list(self._record.notes)
        if removed := self._record.season.describe():
            notes.append(f"Removed from each site: its {removed}.")
        if gaps := self._record.steps * sites - self.nobs:
            notes.append(
                f"{gaps:,} gaps were filled by the EM algorithm; the log-likelihood and the "
                "standard errors allow for them approximately."
            )
        title = f"Space-time ARMA({p}, {q})" if q else f"Space-time AR({p})"
        return build_summary(title, facts, parameter_rows(self, alpha, kind), notes)

    def __repr__(self) -> str:
        return f"<STARMAResults: {self.model!r}, by {self.method}>"

    def _checked_series(self) -> Series:
        """The data, if they are still those that were fitted."""
        if self._data is None:
            raise DataError("This result was loaded without its data. Use load(path, y=x).")
        series = check_series(self._data, self.model._network, self._record.season, 0)
        # Sums over another layout of the same values may round differently.
        typical = [*series.coefficients, np.nan_to_num(series.data[-1])]
        size = np.abs(typical).max() + abs(self._record.fingerprint) + np.sqrt(self.model.sigma2)
        rounding = 1e-14 * size * np.sqrt(series.data.shape).sum()
        is_same = abs(series.fingerprint() - self._record.fingerprint) <= rounding
        if not is_same or (series.steps, series.nobs) != (self._record.steps, self.nobs):
            raise DataError(
                "The data differ from those fitted, or have changed since. Use the same data, or "
                "fit again."
            )
        return series

    def _gap_imputations(self, series: Series) -> list[Array]:
        if self._imputations is None:
            self._imputations = complete(series, working_order(self.model)).imputations(series)
        return self._imputations

    def _at_mean(self, series: Series) -> Series:
        """The data with each gap at its conditional mean, and still marked."""
        if series.gaps is None:
            return series
        return replace(
            series.filled(np.mean(self._gap_imputations(series), axis=0)), gaps=series.gaps
        )
