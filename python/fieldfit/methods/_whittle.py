"""Whittle's estimator, plain or tapered."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._checks import check_choice
from .._data.sample import Sample
from .._data.spectra import check_taper, effective_sites, taper_weights
from .._inference.covariance import efficient_covariance, estimate_at
from .._models.base import Model
from .._search.alternation import alternate, fits_mean
from .._search.identification import aliased_direction
from .._search.problem import Estimate, Note, Problem
from .._search.start import starting_models
from .._search.verdict import find_minimum, note_unidentified
from .._solvers.criterion import Criterion
from .._solvers.whittle_integral import IntegralWhittle
from .._solvers.whittle_mesh import periodogram_whittle
from ._method import Method

WITH_GAPS = 'Use method="debiased-whittle" or "exact".'


@dataclass(frozen=True)
class Whittle(Method):
    """Minimises the mean of log F + I/F over the frequencies, where I is the periodogram.

    Without a taper the edges bias this estimate by about its standard error in two dimensions, and
    by more in three. A taper (Dahlhaus & Künsch 1987) reduces that bias, and multiplies the
    variance by N·Σh⁴/(Σh²)², which the standard errors include.

    Parameters
    ----------
    taper : float
        The fraction of each axis, from 0 to 0.5, that a cosine bell tapers at each end.
    form : "mesh" or "exact"
        The mean is over the Fourier frequencies, without 0 if a constant is fitted; or it is the
        integral, ⟨log F⟩ + Σₕ c(h)·γₕ(1/F) for the sample autocovariances c.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> ff.fit(y, ff.ARMA(ar=[(1, 0), (0, 1)]), method=ff.methods.Whittle(taper=0.1)).converged
    True
    """

    name: ClassVar[str] = "whittle"
    taper: float = 0.0
    form: str = "mesh"

    def __post_init__(self) -> None:
        check_taper(self.taper)
        check_choice(self.form, ("mesh", "exact"), "form")

    def _estimate(self, problem: Problem) -> Estimate:
        sample = problem.sample
        sample.require_complete('method="whittle"', WITH_GAPS)
        inflation = sample.size / effective_sites(sample, self.taper)
        skip_zero = self.form == "mesh" and fits_mean(problem)

        def fit(residuals: Problem, starts: list[Model] | None) -> Estimate:
            starts = starts or starting_models(residuals)
            criterion = self._criterion(residuals.sample, starts[0], skip_zero=skip_zero)
            minimum = find_minimum(residuals, criterion, starts=starts)
            if self.form == "mesh" and not minimum.on_boundary:
                aliased = aliased_direction(minimum.model, sample.shape, minimum.interior)
                note_unidentified(minimum, aliased)
            return estimate_at(minimum, inflation * efficient_covariance(minimum))

        estimate = alternate(problem, fit, "all" if self.form == "exact" else "exog")
        if self.taper:
            text = f"The taper {self.taper:g} multiplies the model's variances by {inflation:.3g}."
            estimate.notes.append(Note(text))
        elif sum(n > 1 for n in sample.shape) > 1:
            text = 'The edges bias this estimate; method="modified-whittle" corrects it.'
            estimate.notes.append(Note(text))
        return estimate

    def _criterion(self, sample: Sample, model: Model, *, skip_zero: bool) -> Criterion:
        if self.form == "mesh":
            return periodogram_whittle(sample, model, self.taper, skip_zero=skip_zero)
        if self.taper:
            weights = taper_weights(sample.shape, self.taper)
            sample = Sample.of(sample.residuals() * weights / np.sqrt(np.mean(weights**2)))
        return IntegralWhittle(sample, model, unbiased=False)
