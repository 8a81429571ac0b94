"""Space-time moments, and the recursion of Antunes, Quinn & Subba Rao on them.

With Z(t) = [X(t), W_1·X(t), ...], ``moments[s]`` estimates E[Z(t)′Z(t + s)] / sites. For one weight
matrix that is the paper's [[γ_s, π_s], [π_−s, λ_s]] / N.
"""

from collections.abc import Sequence

import numpy as np

from .._errors import DataError
from .._types import Array
from ._series import Series


def sample_moments(series: Series, max_lag: int) -> Array:
    """The paper's moments: every lag is divided by the number of steps."""
    return series.products(max_lag).sum(axis=0) / series.data.size


def untapered(moments: Array, steps: int) -> Array:
    """Divide each lag by its own number of products instead."""
    return moments * (steps / (steps - np.arange(len(moments))))[:, None, None]


def corrected_moments(completions: Sequence[Series], max_lag: int) -> Array:
    """The average moments of some series, without their biases of order 1/steps.

    One comes from the divisor. The other is the part of the noise that each site's mean and season
    absorb, which a half-sample jackknife puts back.
    """
    tapered = np.mean([sample_moments(s, max_lag) + _absorbed(s, max_lag) for s in completions], 0)
    moments = untapered(tapered, completions[0].steps)
    # Only the paper's divisor guarantees positive variances, which matters near a unit root.
    return moments if is_positive_definite(toeplitz(moments)) else tapered


def yule_walker_moments(completions: Sequence[Series], max_lag: int) -> Array:
    """The paper's moments for data that came centred, and corrected ones otherwise."""
    if completions[0].design.size:
        return corrected_moments(completions, max_lag)
    return np.mean([sample_moments(series, max_lag) for series in completions], axis=0)


def _absorbed(series: Series, max_lag: int) -> Array:
    """The moments of the error in the fitted mean and season.

    Half the difference between the two halves' coefficients has the variance of that error.
    """
    design, steps, network = series.design, series.steps, series.network
    contrast = np.linalg.pinv(design) * np.sign(np.arange(steps) - (steps - 1) / 2)
    errors = contrast @ series.data - (contrast @ design) @ series.coefficients
    lagged = np.array([network.spatial_lag(errors, order) for order in range(network.orders)])
    in_space = np.tensordot(lagged, lagged, (2, 2))
    in_time = np.array([design[: steps - s].T @ design[s:] for s in range(max_lag + 1)])
    return np.einsum("sab,lakb->slk", in_time, in_space) / series.data.size


def toeplitz(moments: Array) -> Array:
    """The second moments of Z(t), Z(t − 1), ...; row ``lag * orders + order``."""
    lags = np.subtract.outer(np.arange(len(moments)), np.arange(len(moments)))
    blocks = moments[np.abs(lags)]
    blocks[lags < 0] = blocks[lags < 0].swapaxes(1, 2)
    return blocks.swapaxes(1, 2).reshape(len(moments) * moments.shape[1], -1)


def is_positive_definite(matrix: Array) -> bool:
    """Whether a symmetric matrix is safely so, whatever the units of its rows."""
    diagonal = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
        return False
    scale = np.sqrt(diagonal)
    return bool(np.linalg.eigvalsh(matrix / np.outer(scale, scale)).min(initial=1) > 1e-12)


def require_independent(gram: Array) -> None:
    if not is_positive_definite(gram):
        raise DataError(
            "The lagged values are collinear, so the coefficients cannot be told apart. Look for "
            "a repeated weight matrix, sites that all carry the same series, a series without "
            "noise, or more coefficients than the data can bear."
        )


def whittle_recursion(moments: Array) -> tuple[list[Array], Array]:
    """The AR coefficients and the noise variance of every order from 0: Theorem 3 and Lemma 5.

    ``forward[j − 1]`` multiplies Z(t − j) on the right to predict Z(t), and ``backward[j − 1]``
    multiplies Z(t + j). Their error moments are the paper's S and T, and ``cross`` is its P.
    """
    require_independent(moments[0])
    forward = backward = moments[:0]
    forward_error = backward_error = moments[0]
    coefficients, variances = [forward[:, :, 0]], [forward_error[0, 0]]
    for k in range(len(moments) - 1):
        cross = moments[k + 1] - (moments[k:0:-1] @ forward).sum(axis=0)
        ahead = np.linalg.solve(backward_error, cross)
        behind = np.linalg.solve(forward_error, cross.T)
        forward, backward = (
            np.concatenate([forward - backward[::-1] @ ahead, [ahead]]),
            np.concatenate([backward - forward[::-1] @ behind, [behind]]),
        )
        forward_error = forward_error - cross.T @ ahead
        backward_error = backward_error - cross @ behind
        require_independent(forward_error)
        coefficients.append(forward[:, :, 0].copy())
        variances.append(forward_error[0, 0])
    return coefficients, np.array(variances)
