"""The result of fitting a model to a lattice."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import check_choice, check_integer, check_memory, is_sequence
from .._data.sample import Sample
from .._data.spectra import site_weights
from .._data.tiles import box_shape, whole
from .._errors import ConvergenceWarning, DataError, LimitError, ModelError, warn
from .._inference.robust import KINDS, robust_covariance
from .._models.access import title_of
from .._models.base import Model
from .._prediction.innovations import standardised_innovations
from .._prediction.prediction import Prediction, require_room
from .._search.alternation import residual_problem
from .._search.likelihood import log_likelihood
from .._search.problem import LogLikelihood, Problem, Regression
from .._solvers.accuracy import evaluate_within_tol
from .._solvers.choose import confirmed_value, patience_for
from .._solvers.criterion import Profile
from .._solvers.solver import Job
from .._solvers.whittle_debiased import ExpectedPeriodogram, debiased_whittle
from .._summary import Summary, build_summary
from .._types import Array, Shape
from ..methods._method import Method
from .estimates import Estimates, parameter_rows, read_only

_TOL = 1e-3


class Results(Estimates):
    """A fitted model, with its estimates, their uncertainty and its residuals.

    ``fit`` makes these. They refer to ``y`` without copying it, and what is computed on first use
    raises a ``DataError`` if ``y`` has changed since. ``mean`` and ``resid`` are read-only.

    Attributes
    ----------
    model : Model
        The fitted model.
    method : str
        The name of the estimator that was used.
    converged : bool
        Whether its search ended at a minimum.
    nobs : int
        The number of observed sites.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]))
    >>> list(res.params)
    ['const', 'ar(1,0)', 'ar(0,1)', 'sigma2']
    >>> res.resid.shape
    (20, 25)
    """

    def __init__(
        self,
        model: Model,
        estimator: Method,
        *,
        converged: bool,
        nobs: int,
        params: dict[str, float],  # The regression terms, then the model's.
        fixed: frozenset[str],
        covariances: dict[str, Array],  # By kind, as far as they have been computed.
        notes: list[str],
        shape: Shape,
        trend: str | None,
        fingerprint: str,
        llf: LogLikelihood | None,  # If None, it is computed when it is first needed.
        sample: Sample | None,
    ) -> None:
        super().__init__(params, fixed, nobs)
        self.model, self.method, self.converged = model, estimator.name, converged
        self._estimator, self._covariances, self._notes = estimator, covariances, notes
        self._shape, self._trend, self._fingerprint = shape, trend, fingerprint
        self._llf, self._sample = llf, sample

    @property
    def llf(self) -> float:
        """The exact log-likelihood at the estimate, whatever the method, so that fits compare.

        For REML it is the restricted one, and ``"vecchia"`` gives its own. See ``llf_error``.
        """
        return self._log_likelihood().value

    @property
    def llf_exact(self) -> bool:
        """Whether ``llf_error`` is within the method's ``tol``, or 0.001 if it has none.

        A Monte Carlo value seldom is, and compares with others to within its ``llf_error``. Where
        that is NaN, ``llf`` is Vecchia's or debiased Whittle's, as ``solver`` says. Such a value
        compares only with others of its kind, on the same data.
        """
        return self._log_likelihood().is_exact

    @property
    def llf_error(self) -> float:
        """A bound on the error of ``llf``, rounding included; NaN where there is none.

        For a Monte Carlo value, the bound holds 99% of the time.
        """
        return self._log_likelihood().error

    @property
    def solver(self) -> str:
        """The algorithm that evaluated ``llf``; ``"unknown"`` if a file did not record it."""
        return self._log_likelihood().solver

    @cached_property
    def mean(self) -> Array:
        """The fitted trend and regression, of ``y``'s shape; NaN where a regressor is missing."""
        return read_only(self._mean(self._data()))

    @cached_property
    def resid(self) -> Array:
        """The innovations in lexicographic order, each over its standard deviation; NaN in gaps."""
        sample = self._data()
        # A fit that was spared the cost of a direct solver is spared that of exact innovations too.
        is_filtered = self._llf is not None and self._llf.solver in ("iterative", "vecchia")
        patience = patience_for(sample) if is_filtered else math.inf
        white, _ = standardised_innovations(sample, self.model, self._residual(sample), patience)
        return read_only(white)

    def impute(self) -> Prediction:
        """Fill the gaps of ``y`` under the fitted model, as ``fieldfit.impute`` does.

        The standard errors take the estimates as known. A gap stays NaN if a regressor is missing.

        Examples
        --------
        >>> y = ff.datasets.mercer_hall().copy()
        >>> y[3, 4] = np.nan
        >>> filled = ff.fit(y, ff.ARMA(ar=[(1, 0), (0, 1)])).impute()
        >>> print(filled.mean[3, 4].round(2), filled.stderr[3, 4].round(2))
        3.72 0.33
        """
        require_room(math.prod(self._shape))
        sample = self._data()
        return Prediction(sample.field.read(whole(self._shape)), self._mean(sample), [self.model])

    def predict(self, pad: Any, *, exog: Mapping[str, Any] | None = None) -> Prediction:
        """Predict the field on a larger lattice, with its trend continued and its gaps filled.

        Parameters
        ----------
        pad : int, or one entry for each axis
            The slices to add at both ends. An entry may be a pair ``(before, after)``.
        exog : mapping from name to array_like
            Every regressor of the fit, of the padded shape. Where one is missing, so is the
            prediction.

        Examples
        --------
        >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
        >>> res.predict([(0, 3), 0]).mean.shape
        (23, 25)
        """
        sample, pads = self._data(), _check_pad(pad, len(self._shape))
        box = tuple(slice(-a, n + b) for n, (a, b) in zip(self._shape, pads, strict=True))
        require_room(math.prod(box_shape(box)))
        mean = sample.design.mean_beyond(self._coefficients(), box, exog)
        y = np.pad(sample.field.read(whole(self._shape)), pads, constant_values=np.nan)
        # The observed sites keep the regressors that they were fitted with.
        np.copyto(mean, np.pad(self._mean(sample), pads), where=~np.isnan(y))
        return Prediction(y, mean, [self.model])

    def cov_params(self, kind: str = "gaussian") -> Array:
        """The covariance of the estimates, in the order of ``params``; zero for fixed ones."""
        if check_choice(kind, KINDS, "kind of covariance") not in self._covariances:
            problem = self._problem(self._data())
            residual, gaussian = self._residual(problem.sample), self._covariances["gaussian"]
            self._covariances[kind] = robust_covariance(
                kind,
                problem,
                residual,
                gaussian,
                self.method,
                getattr(self._estimator, "taper", 0.0),
            )
        return self._covariances[kind].copy()

    def summary(self, alpha: float = 0.05, *, kind: str = "gaussian") -> Summary:
        """The fit as a table, with intervals of level 1 − ``alpha``; HTML in a notebook."""
        grid = " x ".join(map(str, self._shape))
        gaps = math.prod(self._shape) - self.nobs
        likelihood = "Restricted log-likelihood" if self.method == "reml" else "Log-likelihood"
        value = f"{self.llf:.3f}"
        if math.isnan(self.llf_error) and not self.llf_exact:
            likelihood += " (approximate)"
        elif not self.llf_exact:
            value += f" ± {self.llf_error:.2g}"
        facts = [
            ("Method", self.method),
            ("Solver", self.solver),
            ("Grid", grid),
            ("Sites", f"{self.nobs:,}" + (f" ({gaps:,} missing)" if gaps else "")),
            ("Converged", "yes" if self.converged else "NO"),
            (likelihood, value),
            ("AIC", f"{self.aic:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
            ("HQIC", f"{self.hqic:.3f}"),
        ]
        notes = self._notes + ([] if kind == "gaussian" else [f"Standard errors: {kind}."])
        return build_summary(self._title(), facts, parameter_rows(self, alpha, kind), notes)

    def __repr__(self) -> str:
        return f"<Results: {self.model!r} by {self.method} on {self.nobs:,} sites>"

    def _title(self) -> str:
        trend = f"{self._trend} trend" if self._trend else "no trend"
        return f"{title_of(self.model)} field, {trend}"

    def _data(self) -> Sample:
        """The sample, after a pass that shows it to be unchanged: so ask once for each job."""
        if self._sample is None:
            raise DataError("This result has no data with it. Load it with load(path, y=y).")
        self._sample.require_unchanged()
        return self._sample

    def _problem(self, sample: Sample) -> Problem:
        """The fit's problem again, with the fitted model."""
        return Problem(sample, self.model, {name: self._params[name] for name in self._fixed})

    def _coefficients(self) -> Array:
        return np.array([v for name, v in self._params.items() if name not in self.model.params])

    def _mean(self, sample: Sample) -> Array:
        job, remedy = "The fitted mean", "Evaluate it on part of the field from params."
        check_memory(24 * math.prod(self._shape), job, remedy)
        return sample.design.mean(self._coefficients(), whole(self._shape))

    def _residual(self, sample: Sample) -> Array:
        return Regression(sample, {}).residual(self._coefficients())

    def _log_likelihood(self) -> LogLikelihood:
        if self._llf is None:
            sample = self._data()
            self._llf = self._exact_likelihood(sample) or self._debiased_likelihood(sample)
        return self._llf

    def _exact_likelihood(self, sample: Sample) -> LogLikelihood | None:
        """None if it is out of reach."""
        job = Job(sample, self.model, _TOL, patience=patience_for(sample, is_fit=False))
        profile = Profile(self._residual(sample), np.zeros((sample.columns, 0)))
        try:
            if (found := confirmed_value(job, profile)) is None:
                return None
            llf, doubts = log_likelihood(*found, _TOL)
        except LimitError:  # Another method can end where the covariance is singular to rounding.
            return None
        for doubt in doubts:
            warn(doubt.text, ConvergenceWarning)
        return llf

    def _debiased_likelihood(self, sample: Sample) -> LogLikelihood:
        residuals = residual_problem(self._problem(sample), self._coefficients()).sample
        expected = ExpectedPeriodogram(residuals.shape, site_weights(residuals, 0))
        criterion = debiased_whittle(residuals, self.model, expected)
        point = evaluate_within_tol(criterion, self.model, Profile())[1]
        return LogLikelihood(-point.value / 2, math.nan, False, "debiased-whittle")


def _check_pad(pad: Any, ndim: int) -> list[tuple[int, int]]:
    """The slices before and after each axis."""
    entries = list(pad) if is_sequence(pad) else [pad] * ndim
    if ndim == 1 and len(entries) == 2:
        entries = [entries]
    pairs = [entry if is_sequence(entry) else (entry, entry) for entry in entries]
    if len(pairs) != ndim or any(len(pair) != 2 for pair in pairs):
        raise ModelError(
            f"pad must be one number, or have a number or a (before, after) pair for each of "
            f"{ndim} axes, not {pad!r}."
        )
    return [(check_integer(before, "pad"), check_integer(after, "pad")) for before, after in pairs]
