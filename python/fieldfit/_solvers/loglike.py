"""The Gaussian log-density of a field."""

from typing import Any

from .._checks import check_real
from .._data.sample import Sample
from .._errors import ConvergenceWarning, warn
from .._models.access import require_stationary
from .._models.base import Model, check_model
from .accuracy import evaluate_within_tol, out_of_reach
from .choose import choose_solver
from .criterion import Profile
from .rounding import rounding_of
from .solver import Job


def loglike(y: Any, model: Model, *, mean: Any = 0.0, tol: float = 1e-3) -> float:
    """The exact Gaussian log-density, −(N·log 2π + log|Σ| + x′Σ⁻¹x)/2 for x = y − mean.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. NaN and masked cells are gaps: the density is then that of
        the observed sites. A large lattice with many gaps raises a ``LimitError``.
    model : Model
        A stationary model, with its parameters.
    mean : float or array_like
        The field's mean.
    tol : float
        A bound on the absolute error. Up to 2,500 sites there is only rounding error, which is
        below 1e-8 unless the covariance matrix is nearly singular. If rounding exceeds ``tol``, a
        ``ConvergenceWarning`` says so.

    Examples
    --------
    >>> round(ff.loglike([0.0, 1.0], ff.ARMA(ar={1: 0.5})), 4)
    -2.4817
    >>> round(ff.loglike([0.0, np.nan, 1.0], ff.ARMA(ar={1: 0.5})), 4)
    -2.4933
    """
    tol = check_real(tol, "tol", 0)
    sample = Sample.about(y, mean)
    require_stationary(check_model(model, sample.shape))
    profile = Profile()
    solver, point, error = evaluate_within_tol(
        choose_solver(Job(sample, model, tol)), model, profile
    )
    if error > solver.tol:
        raise out_of_reach(sample, model)
    if message := rounding_of(solver, point, tol).warning:
        warn(message, ConvergenceWarning)
    return -point.value / 2
