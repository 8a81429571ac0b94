"""The debiased Whittle estimator, for any pattern of gaps."""

from dataclasses import dataclass
from typing import ClassVar

from .._data.spectra import check_taper, site_weights
from .._inference.covariance import estimate_at
from .._inference.leakage import leakage_covariance
from .._models.base import Model
from .._search.alternation import alternate, fits_mean
from .._search.problem import Estimate, Problem
from .._search.start import starting_models
from .._search.verdict import find_minimum
from .._solvers.whittle_debiased import ExpectedPeriodogram, debiased_whittle
from ._method import Method


@dataclass(frozen=True)
class DebiasedWhittle(Method):
    """Minimises the mean of log Ī + I/Ī over the Fourier frequencies, for any pattern of gaps.

    I is the periodogram with 0 in the gaps, and Ī its expectation under the model, so neither the
    edges nor the gaps bias the estimate (Guillaumin, Sykulski, Olhede & Simons 2022). Frequency 0
    is left out if a constant is fitted.

    The standard errors allow for the correlation that gaps, edges and the taper cause between the
    periodogram's ordinates. Beyond 600 sites they come from a seeded estimate of a trace, which is
    good to a few percent. Where a smooth field's leakage makes them too small, a fit warns.

    Parameters
    ----------
    taper : float
        The fraction of each axis, from 0 to 0.5, that a cosine bell tapers at each end. It lowers
        the variance for a smooth field without gaps.

    Examples
    --------
    >>> y = ff.simulate(ff.Matern(length=4.0), (128, 128), rng=0)
    >>> y[40:70, 20:90] = np.nan
    >>> res = ff.fit(y, ff.Matern(), method="debiased-whittle")
    >>> abs(res.params["length"] - 4) < 2 * res.bse["length"]
    True
    """

    name: ClassVar[str] = "debiased-whittle"
    taper: float = 0.0

    def __post_init__(self) -> None:
        check_taper(self.taper)

    def _estimate(self, problem: Problem) -> Estimate:
        sample, skip_zero = problem.sample, fits_mean(problem)
        expected = ExpectedPeriodogram(sample.shape, site_weights(sample, self.taper))

        def fit(residuals: Problem, starts: list[Model] | None) -> Estimate:
            starts = starts or starting_models(residuals)
            criterion = debiased_whittle(residuals.sample, starts[0], expected, skip_zero=skip_zero)
            minimum = find_minimum(residuals, criterion, starts=starts)
            covariance = leakage_covariance(minimum, expected, skip_zero=skip_zero)
            return estimate_at(minimum, covariance)

        return alternate(problem, fit)
