"""Standard errors for a model that may be wrong: McElroy & Holan's Theorem 4.1.

The true spectrum enters through the ratio I/Ī of the periodogram to its expectation under the
model. That tends to their I/F, and stays near 1 for a right model whatever the edges and the gaps.
"""

import math
from functools import reduce

import numpy as np

from .._data.fourier import multiplicities
from .._data.lags import max_lag_of
from .._data.sample import Sample
from .._data.spectra import LOG_VARIANCE, half_periodogram, ordinary_frequencies, site_weights
from .._data.torus import lag_spectrum, torus_around, unwrapped, wrapped_lags
from .._errors import ConvergenceWarning, warn
from .._models.information import information
from .._search.alternation import Instruments, fits_mean, rough_table
from .._search.problem import Problem
from .._solvers.whittle_debiased import ExpectedPeriodogram
from .._types import Array, BoolArray, Shape
from .covariance import covariance_from
from .leakage import neighbours

_STEP = 1e-4  # Of the differences that give the Hessian, as a change in log F.


class Sandwich:
    """Turns covariances that trust the fitted model into ones that do not."""

    def __init__(self, problem: Problem, residuals: Sample, method: str, taper: float) -> None:
        self._problem, self._model, self._shape = problem, problem.model, residuals.shape
        self._method = method
        weights = site_weights(residuals, taper)
        self._expected = ExpectedPeriodogram(self._shape, weights)
        self._levels = self._expected.on(self._model, self._shape).values
        periodogram = half_periodogram(residuals.residuals(), weights)
        self._ratios = periodogram / self._levels
        self._kept = np.ones_like(self._ratios)
        self._kept.flat[0] = not fits_mean(problem)

    def of_model(self, among: BoolArray, gaussian: Array) -> Array:
        """H⁻¹·V·H⁻¹/N for some of the model's parameters, with F² estimated by I²/2."""
        if self._method == "yule-walker" and any(n.startswith("ma(") for n in self._model.params):
            return gaussian  # It comes from the periodogram already.
        model, shape, sample = self._model, self._shape, self._problem.sample
        phi = information(model, shape).phi
        steps = list(neighbours(model, phi, among, _STEP))
        moved = [self._expected.on(other, shape) for _, other, _ in steps]
        sizes = np.array([step for *_, step in steps])[:, None]
        slopes = np.log([(there.values / self._levels).ravel() for there in moved]) / sizes
        counts = multiplicities(shape) * self._kept
        if self._method == "log-periodogram":
            counts *= ordinary_frequencies(shape)

        def sums(weights: Array) -> Array:
            return (slopes * weights.ravel()) @ slopes.T

        every = np.ones(len(steps), bool)
        trusting = covariance_from(sums(counts), every, every)
        if self._method == "log-periodogram":
            errors = np.log(np.where(counts > 0, self._ratios, 1)) + np.euler_gamma
            hessian, meat = sums(counts), sums(counts * errors**2 / LOG_VARIANCE)
        else:
            # The estimate minimises another criterion, so this one's slope is taken out.
            misfit = counts * (1 - self._ratios)
            offset = np.nan_to_num(trusting / 2) @ slopes @ misfit.ravel()
            misfit -= counts * (offset @ slopes).reshape(counts.shape)
            here = self._expected.on(model, shape).gradient(misfit)
            bends = np.array([(there.gradient(misfit) - here)[among] for there in moved]) / sizes
            hessian = sums(counts * self._ratios) + (bends + bends.T) / 2
            meat = sums(counts * self._ratios**2 / 2)

        bread = covariance_from(hessian, every, every)
        if np.isnan(bread).any() or np.isnan(trusting).any():
            text = (
                'The Whittle criterion is not convex at this estimate, so kind="sandwich" has no '
                'standard errors for the model. Use kind="gaussian", or a smaller model.'
            )
            warn(text, ConvergenceWarning)
            return np.full_like(gaussian, np.nan)
        if self._method in ("exact", "reml") and sample.nobs == sample.size:
            # Their own covariance may be an observed Hessian, which must not count twice.
            gaussian = covariance_from(sample.size * phi[np.ix_(among, among)], every, every)
        return _changed(gaussian, trusting, bread @ meat @ bread / 2)

    def of_regression(self, gaussian: Array) -> Array:
        """The free terms' sandwich, with the true spectrum taken as F times the smoothed I/Ī."""
        table = rough_table(self._model, "covariance", self._shape)
        window = _lag_window(self._shape)
        lags = max_lag_of(window, window.ndim)
        mesh = torus_around(self._shape, tuple(map(max, lags, max_lag_of(table, table.ndim))))

        def smoothed(ratios: Array, mesh: Shape) -> Array:
            top, bottom = (
                lag_spectrum(window * unwrapped(wrapped_lags(values, self._shape), lags), mesh)
                for values in (ratios * self._kept, self._kept)
            )
            return np.maximum(top / np.maximum(bottom, 1e-12), 1e-12)

        # Smoothing flattens a peak, and a second pass over what is left restores most of it.
        left = self._ratios / smoothed(self._ratios, self._shape)
        spectrum, regression = lag_spectrum(table, mesh), self._problem.regression
        spectra = [spectrum, spectrum * smoothed(self._ratios, mesh) * smoothed(left, mesh)]
        covariances = Instruments(self._problem).sandwich(self._model, mesh, spectra)[1]
        free = np.ix_(regression.free, regression.free)
        return _changed(gaussian, *(regression.covariance(of_u)[free] for of_u in covariances))


def _lag_window(shape: Shape) -> Array:
    """Parzen's window, of a width that averages about 2√N ordinates, and so is consistent."""
    axes = sum(n > 1 for n in shape)
    share = (2 * math.sqrt(math.prod(shape))) ** (-1 / axes) / 0.54
    windows = []
    for n in shape:
        width = max(min(share * n, n / 2), 1)
        x = abs(np.arange(1 - math.ceil(width), math.ceil(width))) / width
        windows.append(np.where(x < 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3))
    return reduce(np.multiply.outer, windows)


def _changed(covariance: Array, before: Array, after: Array) -> Array:
    """A·covariance·A′, for the symmetric stretch A of unit errors that takes before to after."""
    root = np.linalg.cholesky(before)
    inverse = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(inverse @ after @ inverse.T)
    stretch = root @ (vectors * np.sqrt(values.clip(0))) @ vectors.T @ inverse
    changed = stretch @ covariance @ stretch.T
    return (changed + changed.T) / 2
