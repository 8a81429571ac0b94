"""How often an information criterion chooses too high an order."""

import numpy as np

from .._checks import check_integer, check_real
from .._errors import LimitError, ModelError
from .._types import Array


def overfit_probabilities(
    max_order: int, true_order: int = 0, *, penalty: float = 2.0, matrices: int = 1
) -> Array:
    """The limiting probabilities that a constant penalty chooses each order from the true one up.

    Theorem 8 of Antunes, Quinn & Subba Rao (2005): entry j is p_j·q_(K − k₀ − j), where
    Σ p_j·zʲ = exp Σ Pr(χ²_dj > c·d·j)·zʲ/j, and q is the same with ≤. Here c is the penalty and
    d = ``matrices`` + 1 is the number of coefficients that each order adds.

    Parameters
    ----------
    max_order, true_order : int
        K and k₀.
    penalty : float
        The value of f(T), as in `select_order`. The default is AIC's.
    matrices : int
        The number of weight matrices.

    Returns
    -------
    ndarray
        Entry j is the probability of order ``true_order + j``. They sum to 1.

    Examples
    --------
    >>> ff.starma.overfit_probabilities(2, 1).round(4)  # exp(-2) for one order too many
    array([0.8647, 0.1353])
    """
    from scipy.special import chdtr, chdtrc

    spare = check_integer(max_order, "max_order") - check_integer(true_order, "true_order")
    if spare < 0:
        raise ModelError(f"max_order ({max_order}) must be at least true_order ({true_order}).")
    if spare > 10_000:
        raise LimitError("max_order may exceed true_order by at most 10,000.")
    df = (check_integer(matrices, "matrices") + 1.0) * np.arange(1, spare + 1)
    limits = check_real(penalty, "penalty", 0) * df
    return _exponentiate(chdtrc(df, limits)) * _exponentiate(chdtr(df, limits))[::-1]


def _exponentiate(a: Array) -> Array:
    """The coefficients b of exp Σ a[j − 1]·zʲ/j, from n·b[n] = Σ a[j − 1]·b[n − j]."""
    b = np.ones(len(a) + 1)
    for n in range(1, len(b)):
        b[n] = a[:n] @ b[n - 1 :: -1] / n
    return b
