"""What the tests of the solvers for complete lattices share."""

import numpy as np

import fieldfit as ff
import reference
from fieldfit._data.sample import Sample
from fieldfit._models.access import spectrum_of
from fieldfit._solvers.solver import Job


def random_sample(shape, columns=3):
    """White noise, with white regressors."""
    y, *exog = np.random.default_rng(0).standard_normal((columns, *shape))
    return Sample.of(y, None, {f"x{i}": x for i, x in enumerate(exog)})


def forms(compiled, model, ndim, rows):
    """log|Σ|, the quadratic forms, and the gradient on some rows."""
    return compiled.forms(spectrum_of(model, ndim), rows)


def dense_covariance(model, shape):
    if isinstance(model, ff.ARMA | ff.Cepstral):
        return reference.covariance(model, shape)
    table = model.autocovariance(tuple(n - 1 for n in shape))
    sites = np.indices(shape).reshape(len(shape), -1)
    return table[tuple(s[:, None] - s + n - 1 for s, n in zip(sites, shape, strict=True))]


def check_gradient(compiled, model, ndim, rows, atol=1e-6):
    def criterion(model):
        log_det, gram, _ = forms(compiled, model, ndim, rows[:0])
        return log_det + np.trace(rows @ gram @ rows.T)

    expected = reference.slopes(criterion, model)
    np.testing.assert_allclose(forms(compiled, model, ndim, rows)[2], expected, 1e-6, atol)


def check_against_dense(solver, model, shape):
    """Hold a solver that has only rounding error to dense algebra and to finite differences."""
    sample, rows = random_sample(shape), np.array([[1.0, 0.3, -0.2], [0.0, 0.5, 0.1]])
    compiled = solver.plan(Job(sample, model, 1e-3)).build().compiled
    log_det, gram, _ = forms(compiled, model, len(shape), rows)
    sigma, x = dense_covariance(model, shape), sample.read().reshape(3, -1)
    np.testing.assert_allclose(log_det, np.linalg.slogdet(sigma)[1], 0, 1e-9)
    np.testing.assert_allclose(gram, x @ np.linalg.solve(sigma, x.T), 0, 1e-9)
    check_gradient(compiled, model, len(shape), rows)
