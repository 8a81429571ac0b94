"""The regression terms of a spectral estimator, found in turn with the model.

The coefficients solve A′(y − Xβ) = 0 for instruments A, so their covariance is the sandwich
(A′X)⁻¹·A′ΣA·(X′A)⁻¹ of McElroy & Holan's Theorem 4.1, whatever the size of the lattice. Their (3.2)
takes A = T(1/F)·X. For a polynomial trend A = X is as efficient in the limit, and far more so on a
persistent field, where T(1/F) puts most of its weight on the boundary.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from .._data.design import Design
from .._data.lag_products import array_lag_products, gram
from .._data.lags import max_lag_of
from .._data.sample import Sample
from .._data.spectra import site_weights
from .._data.tiles import whole
from .._data.torus import circulant_forms, lag_spectrum, restored, torus_around, transformed
from .._errors import ConvergenceWarning
from .._models.access import spectrum_of
from .._models.base import Model
from .._solvers.whittle_debiased import ExpectedPeriodogram
from .._types import Array, Shape
from .problem import Estimate, Note, Problem

Weighted: TypeAlias = Literal["all", "exog", "none"]  # The regressors that T(1/F) multiplies.

_ROUNDS = 30
_SETTLED = 1e-3  # A change of the coefficients, in standard errors,
_ROUGHLY_SETTLED = 0.1  # and that for a model whose standard errors do not hold.


def alternate(
    problem: Problem,
    fit: Callable[[Problem, list[Model] | None], Estimate],
    weighted: Weighted = "exog",
) -> Estimate:
    """Estimate the model from the residuals by ``fit(problem, starts)``, then the regression."""
    regression = problem.regression
    instruments = Instruments(problem, weighted)
    u, starts = instruments.least_squares(), None
    for _ in range(_ROUNDS):
        estimate = fit(residual_problem(problem, regression.coefficients(u)), starts)
        before, starts = u, [estimate.model]
        u, covariance = instruments.solve(estimate.model)
        has_warned = any(note.category for note in estimate.notes)
        if (
            (u - before) ** 2
            <= (_ROUGHLY_SETTLED if has_warned else _SETTLED) ** 2 * np.diag(covariance)
        ).all():
            break
    else:
        text = 'The regression and the model did not settle on each other. Use method="exact".'
        estimate.notes.append(Note(text, ConvergenceWarning))
        estimate.converged = False
    return replace(
        estimate,
        coefficients=regression.coefficients(u),
        regression_covariance=regression.covariance(covariance),
    )


def residual_problem(problem: Problem, coefficients: Array) -> Problem:
    """The same problem for y less its mean, with no regression."""
    sample, design = problem.sample, problem.sample.design
    box = whole(sample.shape)
    if design.exog_names:
        mean = np.nan_to_num(design.mean(coefficients, box))  # A regressor may share y's gaps.
    else:
        mean = design.trend.combine(design.trend.to_basis() @ coefficients, box)
    residuals = Sample(sample.field.minus(mean), Design(sample.shape)) if design.names else sample
    fixed = {name: value for name, value in problem.given.items() if name in problem.fixed}
    return Problem(residuals, problem.model, fixed, problem.given)


def fits_mean(problem: Problem) -> bool:
    """Whether a constant is estimated, which empties the periodogram at frequency 0."""
    if len(problem.sample.design.trend):
        return bool(problem.regression.free[0])
    return Instruments(problem).constant is not None


class Instruments:
    """Solves for the free regression terms, in the coordinates u of a problem's ``Regression``."""

    def __init__(self, problem: Problem, weighted: Weighted = "exog") -> None:
        self._sample, self._regression = problem.sample, problem.regression
        self._count, self._weighs_all = self._regression.basis.shape[1], weighted == "all"
        # The free terms of the trend come first among the coordinates.
        self._terms = int(self._regression.free[: len(self._sample.design.trend)].sum())
        self._plain = {"all": 0, "exog": self._terms, "none": self._count}[weighted]

    @cached_property
    def constant(self) -> Array | None:
        """If there is no trend, the coordinates at which the regressors add up to 1, if any."""
        if len(self._sample.design.trend) or not self._count:
            return None
        regressors = self._fields()[1:]
        sums = regressors.reshape(self._count, -1).sum(axis=1)
        u = np.linalg.solve(gram(regressors), sums)
        return u if u @ sums > (1 - 1e-10) * self._sample.nobs else None

    def least_squares(self) -> Array:
        target = self._regression.target
        if not target[1:].any() or not self._count:  # The first column is orthogonal to the rest.
            return np.zeros(self._count)
        products = gram(self._fields())
        return np.linalg.inv(products[1:, 1:]) @ products[1:, 0]

    def solve(self, model: Model) -> tuple[Array, Array]:
        """The coordinates and their covariance, under a model."""
        sample = self._sample
        if not self._count:
            return np.zeros(0), np.zeros((0, 0))
        table = rough_table(model, "covariance", sample.shape)
        if self._plain == self._terms == self._count and sample.nobs == sample.size:
            return self.least_squares(), self._trend_covariance(table)
        mesh = torus_around(sample.shape, max_lag_of(table, sample.ndim))
        u, (covariance,) = self.sandwich(model, mesh, [lag_spectrum(table, mesh)])
        return u, covariance

    def sandwich(
        self, model: Model, mesh: Shape, spectra: list[Array]
    ) -> tuple[Array, list[Array]]:
        """The coordinates, and their covariance if Σ is part of the circulant of each spectrum."""
        fields = self._fields()
        instruments, plain = fields[1:].copy(), self._plain
        if plain < self._count and not self._weighs_all and self.constant is not None:
            # As with a constant trend: the constant is plain, and the others are centred.
            ones = np.tensordot(self.constant, instruments, 1)
            others = np.delete(instruments, abs(self.constant).argmax(), 0)
            means = np.tensordot(others, ones, ones.ndim) / self._sample.nobs
            instruments, plain = np.stack([ones, *(others - np.multiply.outer(means, ones))]), 1
        if plain < self._count:
            instruments[plain:] = self._weighted(model, instruments[plain:])
        products = instruments.reshape(self._count, -1) @ fields.reshape(len(fields), -1).T
        bread, transforms = np.linalg.inv(products[:, 1:]), transformed(instruments, mesh)
        meats = [circulant_forms(transforms, transforms, spectrum, mesh) for spectrum in spectra]
        return bread @ products[:, 0], [bread @ meat @ bread.T for meat in meats]

    def _fields(self) -> Array:
        """The target, then the regressors, with 0 in the gaps."""
        combinations = np.vstack([self._regression.target, self._regression.basis.T])
        fields = np.tensordot(combinations, self._sample.read(), 1)
        fields *= site_weights(self._sample, 0)
        return fields

    def _weighted(self, model: Model, fields: Array) -> Array:
        """T(1/F) times each field. Gaps act as noise, which the expected periodogram allows for."""
        sample, mesh = self._sample, self._sample.shape
        if sample.nobs == sample.size and not spectrum_of(model, sample.ndim).has_zero():
            table = rough_table(model, "precision", sample.shape)
            mesh = torus_around(sample.shape, max_lag_of(table, sample.ndim))
            spectrum = lag_spectrum(table, mesh)
        else:
            spectrum = 1 / ExpectedPeriodogram(mesh, site_weights(sample, 0)).on(model, mesh).values
        weighted = restored(transformed(fields, mesh) * spectrum, mesh, sample.shape)
        return weighted * site_weights(sample, 0) / spectrum.mean()

    def _trend_covariance(self, table: Array) -> Array:
        """X′ΣX/N² from the polynomials' own lag products, without a pass over the lattice."""
        sample, trend = self._sample, self._sample.design.trend
        lags, products = max_lag_of(table, sample.ndim), table
        for values, lag in zip(trend.axis_values(whole(sample.shape)), lags, strict=True):
            along = array_lag_products(values.T, (lag,))
            products = np.tensordot(products, along, ([0], [2]))  # Lags become pairs of degrees.
        pairs = [index for degrees in trend.degrees.T for index in np.ix_(degrees, degrees)]
        basis = self._regression.basis[1 : 1 + len(trend)]
        return basis.T @ products[tuple(pairs)] @ basis / sample.size**2


def rough_table(model: Model, kind: Literal["covariance", "precision"], shape: Shape) -> Array:
    """The coefficients of F or 1/F that a lattice holds, well enough for a standard error."""
    lags, longest = tuple(n - 1 for n in shape), tuple(max(16 * n, 64) for n in shape)
    table = spectrum_of(model, len(shape)).coefficients(kind, lags, 1e-8, longest)[0]
    cells = np.nonzero(abs(table) > 1e-8 * table.max())
    return table[tuple(slice(places.min(), places.max() + 1) for places in cells)]
