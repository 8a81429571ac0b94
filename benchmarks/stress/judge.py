"""Whether a fit is what it claims to be, by dense algebra on each estimator's definition.

``llf`` is held to a covariance that fieldfit had no part in. The points beside an estimate take
theirs from the model's ``autocovariance``, which that comparison has vouched for.
"""

import math
from functools import reduce
from typing import Any

import numpy as np
import scipy.linalg

import fieldfit as ff

from .cases import Case

_STEP = 0.02  # In standard errors. It finds a better point if the estimate is 0.01 off.
_GAIN = 2e-5  # In −2·log-likelihood, beside the 4e-4 that such a step should lose.
_CURVATURE = 0.1  # The relative error allowed in a variance.


class Judge:
    def __init__(self, case: Case, res: ff.Results) -> None:
        self.case, self.res, self.method = case, res, case.method
        self.shape, self.y = case.y.shape, np.asarray(case.y, float)
        self.seen = ~np.isnan(self.y)
        self.x = np.where(self.seen, self.y - res.mean, 0)
        self.max_lag = tuple(n - 1 for n in self.shape)
        cells = np.ravel_multi_index(np.nonzero(self.seen), [2 * n - 1 for n in self.shape])
        self._pairs = cells[:, None] - cells + math.prod(2 * n - 1 for n in self.shape) // 2
        self._own = case.family.covariance(list(res.model.params.values()), self.shape)
        self._fineness = 1
        self.is_independent = self._own is not None
        terms = [np.ones(self.shape)] * bool(case.trend) + list(case.exog.values())
        if case.trend == "linear":
            terms += [at for at in np.indices(self.shape) if at.any()]
        self._regressors = np.reshape([t[self.seen] for t in terms], (-1, len(cells))).T

    def value_fault(self) -> str | None:
        """What is wrong with ``llf``, which must hold even for a fit that warned."""
        gamma = self._own if self.is_independent else self.res.model.autocovariance(self.max_lag)
        sigma, x = gamma.take(self._pairs), self.x[self.seen]
        factor = np.linalg.cholesky(sigma)
        white = _solve(factor, x)
        value = len(x) * math.log(2 * math.pi) + 2 * np.log(np.diag(factor)).sum() + white @ white
        if self.method.name == "reml":
            whitened = _solve(factor, self._regressors)
            value += np.linalg.slogdet(whitened.T @ whitened)[1]
            value -= whitened.shape[1] * math.log(2 * math.pi)
        # What an error in the last digits of γ would do.
        inverse = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
        noise = 1e-12 * sigma[0, 0] * (np.trace(inverse) + np.sum(_solve(factor.T, white) ** 2))
        if abs(value / 2 + self.res.llf) > 1e-7 + noise:
            return f"llf is {self.res.llf:.8f}, and the dense one {-value / 2:.8f}"
        return None

    def quiet_fault(self) -> str | None:
        """What is wrong with a fit that did not warn."""
        errors = np.array(list(self.res.bse.values()))
        if not (self.res.converged and np.isfinite(errors).all() and errors.min() > 0):
            return "no warning, yet no convergence or no standard errors"
        if self.method.name == "yule-walker":
            return self._equations_fault()
        if self.method.name == "modified-whittle":
            return self._steps_fault()
        fault = self._minimum_fault()
        if fault and getattr(self.method, "form", "") == "exact":  # Its mesh may be to blame.
            self._fineness = 5 if len(self.shape) == 3 else 10
            return self._minimum_fault()
        return fault

    def _axes(self) -> Any:
        """Rows that are uncorrelated changes of the model's parameters, by one standard error."""
        count = len(self.res.model.params)
        covariance = self.res.cov_params()[-count:, -count:]
        errors = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
        return (vectors * np.sqrt(values.clip(0))).T * errors

    def _minimum_fault(self) -> str | None:
        criterion = getattr(self, "_" + self.method.name.replace("-", "_"))
        least = criterion(self.res.model)
        for axis in self._axes():
            rises = [criterion(m) - least for m in _beside(self.res.model, _STEP * axis)]
            if min(rises, default=0) < -_GAIN:
                return f"a point nearby is better by {-min(rises):.2g}"
            if self.method.name in ("exact", "reml") and not self._has_unit_bend(axis, least):
                return "the standard errors are not those of the likelihood's curvature"
        if self.method.name in ("exact", "reml", "trimmed"):
            basis, residual = self._whitened(self.res.model)[1:]
            if np.sum(_projected(basis, residual) ** 2) > _GAIN:
                return "the regression is not the best for the model"
        return None

    def _has_unit_bend(self, axis: Any, least: float) -> bool:
        """A likelihood that is far from quadratic takes a shorter step to show its curvature."""
        for step in (_STEP, _STEP / 10, _STEP / 100):
            rises = [self._exact(m) - least for m in _beside(self.res.model, step * axis)]
            if len(rises) == 2 and abs(sum(rises) / (2 * step**2) - 1) < _CURVATURE:
                return True
        return False

    # The criteria, on the scale of −2·log-likelihood.

    def _whitened(self, model: ff.Model) -> tuple[Any, Any, Any]:
        """The innovations' deviations, and those of the regressors and of the residuals."""
        factor = np.linalg.cholesky(model.autocovariance(self.max_lag).take(self._pairs))
        white = _solve(factor, np.column_stack([self._regressors, self.x[self.seen]]))
        kept = np.ones(self.shape, bool)
        if self.method.name == "trimmed":
            for axis, (at, n) in enumerate(zip(np.indices(self.shape), self.shape, strict=True)):
                kept &= (at >= math.isqrt(n) // 2) & (at < n - bool(axis) * (math.isqrt(n) // 2))
        kept = kept[self.seen]
        return np.diag(factor)[kept], white[kept, :-1], white[kept, -1]

    def _exact(self, model: ff.Model) -> float:
        deviations, basis, x = self._whitened(model)
        value = 2 * np.log(deviations).sum() + np.sum((x - _projected(basis, x)) ** 2)
        return value + (self.method.name == "reml") * np.linalg.slogdet(basis.T @ basis)[1]

    _reml = _trimmed = _exact

    def _whittle(self, model: ff.Model) -> float:
        weights = self._weights()
        if self.method.form == "mesh":
            return self._on_fourier_mesh(model.spectrum(self.shape), weights)
        products = _lag_products(self.x * weights) / np.sum(weights**2)
        return self._integral(model, products, self._fine_mesh())

    def _unbiased_whittle(self, model: ff.Model) -> float:
        mesh = self._fine_mesh() if self.method.form == "exact" else [2 * n for n in self.shape]
        return self._integral(model, self._unbiased(), mesh)

    def _debiased_whittle(self, model: ff.Model) -> float:
        weights = self._weights()
        table = model.autocovariance(self.max_lag) * _lag_products(weights) / np.sum(weights**2)
        return self._on_fourier_mesh(_transform(table, self.shape), weights)

    def _log_periodogram(self, model: ff.Model) -> float:
        frequencies = np.indices(self.shape).T
        ordinary = (2 * frequencies % self.shape).any(axis=-1).T
        ratios = self._periodogram(self._weights()) / model.spectrum(self.shape)
        return np.sum((np.log(ratios[ordinary]) + np.euler_gamma) ** 2) * 3 / math.pi**2

    def _weights(self) -> Any:
        taper = getattr(self.method, "taper", 0) or 1e-9
        ends = [np.minimum(np.arange(n) + 0.5, n - np.arange(n) - 0.5) / n for n in self.shape]
        bells = [np.sin(np.pi / 2 * np.minimum(end / taper, 1)) ** 2 for end in ends]
        return reduce(np.multiply.outer, bells) * self.seen

    def _periodogram(self, weights: Any) -> Any:
        return abs(np.fft.fftn(self.x * weights)) ** 2 / np.sum(weights**2)

    def _unbiased(self) -> Any:
        return _lag_products(self.x) / _lag_products(np.ones(self.shape))

    def _on_fourier_mesh(self, levels: Any, weights: Any) -> float:
        terms = np.log(levels) + self._periodogram(weights) / levels
        return self.res.nobs * terms.ravel()[bool(self.case.trend) :].mean()

    def _fine_mesh(self) -> list[int]:
        spare = self._fineness * {1: 30_000, 2: 256, 3: 36}[len(self.shape)]
        return [2 * n + spare for n in self.shape]

    def _integral(self, model: ff.Model, autocovariances: Any, mesh: list[int]) -> float:
        levels = model.spectrum(tuple(mesh))
        return self.res.nobs * np.mean(np.log(levels) + _transform(autocovariances, mesh) / levels)

    # The estimators that minimise nothing.

    def _equations_fault(self) -> str | None:
        """The AR filter must leave the field uncorrelated with the shifted lags."""
        params, zero = self.res.model.params, (0,) * len(self.shape)
        lags = {name: tuple(map(int, name[3:-1].split(","))) for name in params if "(" in name}
        ar = {lag: -params[name] for name, lag in lags.items() if name.startswith("ar")}
        shift = np.max([zero, *(lag for name, lag in lags.items() if name.startswith("ma"))], 0)
        every = np.array([zero, *ar, *(shift + lag for lag in ar)])
        table = _lag_products(self.x) / self.x.size if self.method.kind == "biased" else None
        table = self._unbiased() if self.method.kind == "unbiased" else table

        def moment(a: Any, b: Any) -> float:
            if table is not None:
                return table[tuple(np.subtract(a, b) + self.max_lag)]
            starts, stops = every.max(axis=0), self.shape + every.min(axis=0)
            first, second = (self.x[*map(slice, starts - lag, stops - lag)] for lag in (a, b))
            return np.mean(first * second)

        for lag in ar:
            terms = [value * moment(h, shift + lag) for h, value in ({zero: 1} | ar).items()]
            if abs(sum(terms)) > 1e-8 * moment(zero, zero):
                return "the Yule–Walker equations do not hold"
        return None

    def _steps_fault(self) -> str | None:
        """Robinson & Vidal Sanz's (2.2), from the Whittle estimate for the same residuals."""
        if self.case.exog:  # The regression would then differ.
            return None
        first = self.case._replace(method=ff.methods.ModifiedWhittle(steps=0))
        model, axes, shape = first.fit().model, self._axes(), self.shape
        kept = tuple(slice(n - 1 - n // 2, n + n // 2) for n in shape)
        periodogram = _transform(self._unbiased()[kept], shape).ravel()
        shortest = min(n for n in shape if n > 1)
        for _ in range(int(math.log2(math.log(self.y.size, shortest)) + 1e-9)):
            pairs = [[m.spectrum(shape) for m in _beside(model, 1e-6 * axis)] for axis in axes]
            slopes = np.array([np.log(above / below).ravel() / 2e-6 for above, below in pairs])
            ratios = periodogram / model.spectrum(shape).ravel()
            step = np.linalg.lstsq(slopes.T, ratios - 1, rcond=None)[0] @ axes
            if not (moved := _beside(model, step, [1])):  # The estimator then shortens it.
                return None
            model = moved[0]
        miss = np.subtract(list(model.params.values()), list(self.res.model.params.values()))
        if np.linalg.norm(np.linalg.solve(axes.T, miss)) > _STEP:
            return "the steps lead to another estimate"
        return None


def _beside(model: ff.Model, step: Any, signs: Any = (1, -1)) -> list[ff.Model]:
    """The models a step to either side, of those that a fit may return."""
    found = []
    for sign in signs:
        values = np.add(list(model.params.values()), sign * step)
        try:
            moved = model.with_params(dict(zip(model.params, values, strict=True)))
            if moved.spectrum((2,) * (model.ndim or 1)).min() > 0 and _is_like(moved, model):
                found.append(moved)
        except ff.FieldfitError:
            continue
    return found


def _is_like(moved: ff.Model, model: ff.Model) -> bool:
    return getattr(moved, "is_invertible", True) == getattr(model, "is_invertible", True)


def _solve(triangle: Any, right: Any) -> Any:
    return scipy.linalg.solve_triangular(triangle, right, lower=not triangle[0, 1:].any())


def _projected(basis: Any, x: Any) -> Any:
    return basis @ np.linalg.lstsq(basis, x, rcond=None)[0] if basis.size else 0 * x


def _lag_products(x: Any) -> Any:
    """Σ x(s)·x(s + h) at every lag, with lag 0 in the centre."""
    power = abs(np.fft.fftn(x, [2 * n - 1 for n in x.shape], range(x.ndim))) ** 2
    return np.fft.fftshift(np.fft.ifftn(power).real)


def _transform(table: Any, mesh: Any) -> Any:
    """Σ table[h]·exp(−i h·λ) at a mesh's frequencies, for a table with lag 0 in the centre."""
    wrapped = np.zeros(mesh)
    cells = [(np.arange(k) - k // 2) % m for k, m in zip(table.shape, mesh, strict=True)]
    np.add.at(wrapped, np.ix_(*cells), table)
    return np.fft.fftn(wrapped).real
