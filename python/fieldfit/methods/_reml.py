"""Restricted maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar

from ._exact import Exact


@dataclass(frozen=True)
class REML(Exact):
    """Restricted maximum likelihood, which allows for the regression terms that were estimated.

    With p free regressors X and residuals r over N observed sites, it minimises
    −2·llf = (N − p)·log 2π + log|Σ| + log|X′Σ⁻¹X| + r′Σ⁻¹r. As in R's nlme there is no log|X′X|
    term. So ``llf`` compares only between REML fits with the same regressors.

    Parameters
    ----------
    tol : float
        A bound on the absolute error of the log-likelihood, which is confirmed at the estimate.
    solver : "auto", "dense" or "iterative"
        The algorithm that evaluates the likelihood, as for ``Exact``.

    Examples
    --------
    With no correlation, the variance is the usual unbiased one.

    >>> res = ff.fit([1.0, 2.0, 6.0], ff.ARMA(), method="reml")
    >>> round(res.params["sigma2"], 6)
    7.0
    """

    name: ClassVar[str] = "reml"
