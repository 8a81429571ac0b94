"""Slow, obvious NumPy versions of what the library computes quickly."""

import csv
import re

import numpy as np
import scipy.linalg

import fieldfit as ff
from fieldfit._models.access import spectrum_of

BENCHMARK = ff.ARMA(ar={(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}, ma={(0, 1): 0.25, (1, 1): -0.2})
FOUR_NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def spectrum(model, mesh):
    """F of an ARMA or a cepstral model, straight from its definition."""
    frequencies = np.meshgrid(
        *(2 * np.pi * np.fft.fftfreq(m) for m in mesh), indexing="ij", sparse=True
    )

    def power(lag):
        return np.exp(-1j * sum(h * f for h, f in zip(lag, frequencies, strict=True)))

    if isinstance(model, ff.Cepstral):
        terms = {tuple(map(int, re.findall(r"-?\d+", n))): v for n, v in model.params.items()}
        return np.exp(sum((2 if any(h) else 1) * v * power(h).real for h, v in terms.items()))
    values = iter(model.params.values())
    b = 1 - sum(next(values) * sum(map(power, group)) for group in model._ar.groups)
    a = 1 + sum(next(values) * sum(map(power, group)) for group in model._ma.groups)
    return next(values) * abs(a / b) ** 2 * np.ones(mesh)


def wrapped_autocovariance(model, shape, pad=None):
    """γ on a torus so much larger than the lattice that nothing wraps round."""
    pad = pad or {1: 4000, 2: 250, 3: 64, 4: 30}[len(shape)]
    return np.fft.ifftn(spectrum(model, [n + pad for n in shape])).real


def covariance(model, shape, pad=None):
    gamma = wrapped_autocovariance(model, shape, pad)
    sites = np.indices(shape).reshape(len(shape), -1)
    return gamma[tuple(sites[:, :, None] - sites[:, None, :])]


def innovations(x, sigma):
    factor = np.linalg.cholesky(sigma)
    white = scipy.linalg.solve_triangular(factor, x.ravel(), lower=True)
    return (white * np.diag(factor)).reshape(x.shape), (np.diag(factor) ** 2).reshape(x.shape)


def loglike(x, sigma):
    errors, variances = innovations(x, sigma)
    return -np.sum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2


def lag_products(x, y, max_lag):
    """Σ x(s) y(s + h), with lag 0 in the centre."""
    padded = np.pad(y, [(k, k) for k in max_lag])
    out = np.zeros([2 * k + 1 for k in max_lag])
    for cell in np.ndindex(out.shape):
        out[cell] = np.sum(x * padded[tuple(map(slice, cell, np.add(cell, x.shape)))])
    return out


def slopes(function, model, step=1e-6):
    """The gradient of function(model) by central differences."""
    return np.array(
        [
            function(model.with_params({name: value + step}))
            - function(model.with_params({name: value - step}))
            for name, value in model.params.items()
        ]
    ) / (2 * step)


def coefficients(model, kind, max_lag, torus=None):
    """The library's table at full size, and its gradient. A torus keeps some axes in frequency."""
    spectrum = spectrum_of(model, len(max_lag))
    if torus:
        table, gradient = spectrum.partial_coefficients(kind, max_lag, torus)
        first, *others = (lag for lag, size in zip(max_lag, torus, strict=True) if not size)
        pads = [(0, 0), (0, first + 1 - table.shape[1])]
    else:
        (table, gradient), others, pads = spectrum.coefficients(kind, max_lag), max_lag, []
    pads += [(k - n // 2,) * 2 for k, n in zip(others, table.shape[len(pads) :], strict=True)]
    kept = tuple(slice(a, a + n) for (a, _), n in zip(pads, table.shape, strict=True))
    return np.pad(table, pads), lambda weights: gradient(weights[kept])


def coefficients_by_fft(spectrum, kind, max_lag, torus=None):
    """The same table from a spectrum on a mesh that is fine, but where it is the torus."""
    integrand = {"covariance": np.positive, "precision": np.reciprocal, "cepstrum": np.log}[kind]
    periodic = [axis for axis, size in enumerate(torus or ()) if size]
    exact = [axis for axis in range(spectrum.ndim) if axis not in periodic]
    table = np.fft.ifftn(integrand(spectrum), axes=exact)
    for axis in exact:
        first = 0 if periodic and axis == exact[0] else -max_lag[axis]
        table = table.take(range(first, max_lag[axis] + 1), axis)
    if not periodic:
        return table.real
    table = table.take(range(torus[periodic[-1]] // 2 + 1), periodic[-1])
    return table.transpose(periodic + exact).reshape(-1, *np.take(table.shape, exact))


def check_gradient(model, kind, max_lag, torus=None, step=1e-6, rtol=1e-6):
    """Hold the gradient of a weighted sum of coefficients to finite differences."""
    table, gradient = coefficients(model, kind, max_lag, torus)
    weights = np.random.default_rng(0).normal(size=table.shape) * (1 + 2j if torus else 1)
    expected = slopes(
        lambda each: np.sum(weights * coefficients(each, kind, max_lag, torus)[0]).real, model, step
    )
    np.testing.assert_allclose(gradient(weights), expected, atol=rtol * max(abs(expected).max(), 1))


def random_model(rng, ndim, family="arma", strength=0.6):
    """A stationary model with a few random lags, which need not be positive."""
    longest = 2 if ndim < 3 else 1

    def terms(count, total):
        lags = {tuple(rng.integers(-longest, longest + 1, ndim).tolist()) for _ in range(count)}
        lags = sorted(lags - {(0,) * ndim}) or [(1,) * ndim]
        values = rng.uniform(-1, 1, len(lags))
        return dict(zip(lags, total * values / abs(values).sum(), strict=True))

    strength *= 1 if ndim < 4 else 0.5
    if family == "cepstral":
        lags = {max(h, tuple(-i for i in h)): v for h, v in terms(4, strength).items()}
        return ff.Cepstral(lags | {(0,) * ndim: rng.normal()})
    return ff.ARMA(terms(3, strength), terms(2, strength), sigma2=rng.uniform(0.5, 2))


def read_long_table(path, column):
    with open(path, newline="") as file:
        records = list(csv.DictReader(file))
    field = np.full([max(int(r[axis]) for r in records) for axis in ("row", "col")], np.nan)
    for record in records:
        field[int(record["row"]) - 1, int(record["col"]) - 1] = float(record[column] or "nan")
    return field
