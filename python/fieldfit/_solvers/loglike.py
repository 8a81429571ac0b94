"""The Gaussian log-density of a field."""

from typing import Any

from .._checks import check_real
from .._data.sample import Sample
from .._errors import ConvergenceWarning, LimitError, warn
from .._models.access import require_stationary
from .._models.base import Model, check_model
from .accuracy import out_of_reach, rounded_up
from .choose import confirmed_value
from .criterion import Profile
from .rounding import rounding_of
from .solver import Job


def loglike(y: Any, model: Model, *, mean: Any = 0.0, tol: float = 1e-3) -> float:
    """The exact Gaussian log-density, −(N·log 2π + log|Σ| + x′Σ⁻¹x)/2 for x = y − mean.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. NaN and masked cells are gaps: the density is then that of
        the observed sites.
    model : Model
        A stationary model, with its parameters.
    mean : float or array_like
        The field's mean.
    tol : float
        A bound on the absolute error. Up to 2,500 sites there is only rounding error, which is
        below 1e-8 unless the covariance matrix is nearly singular. If rounding exceeds ``tol``, a
        ``ConvergenceWarning`` says so. With many gaps or a long range, a large lattice has only a
        Monte Carlo value, whose bound holds 99% of the time. A ``tol`` that is out of reach then
        raises a ``LimitError``, which names one that is not.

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
    if (found := confirmed_value(Job(sample, model, tol), Profile())) is None:
        raise out_of_reach(sample)
    solver, point, error = found
    if error > solver.tol:
        raise LimitError(
            f"The log-likelihood of {model!r} on these {sample.nobs:,} sites is out of reach at "
            f"tol={tol:g}, where it has only a Monte Carlo value. Use tol={rounded_up(error):g}."
        )
    if message := rounding_of(solver, point, tol).warning:
        warn(message, ConvergenceWarning)
    return -point.value / 2
