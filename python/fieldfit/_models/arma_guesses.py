"""Rough ARMA coefficients from sample autocovariances, to start a search from."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._data.lags import is_positive
from .._types import Array
from .polynomial import Group


def arma_guesses(ar: Sequence[Group], ma: Sequence[Group], autocovariance: Array) -> list[Array]:
    """Guesses at the AR and then the MA coefficients; they need not be valid.

    A mixed model's likelihood often has a maximum on each side of the ridge where its two parts
    cancel, so it gets guesses on both.
    """
    phi, theta = _regression(ar, autocovariance), _regression(ma, autocovariance)
    if not ar or not ma:
        return [np.concatenate([phi, theta / 2])]
    guesses = [np.concatenate([phi, 0 * theta]), np.concatenate([0 * phi, theta / 2])]
    total = sum(abs(value) * len(group) for group, value in zip(ar, phi, strict=True))
    for strength in (0.9, -0.7) if total else ():
        strong = phi * strength / total
        excess = dict(zip(ar, strong - phi, strict=True))
        guesses.append(np.concatenate([strong, [-excess.get(group, 0.0) for group in ma]]))
    return guesses


def _regression(groups: Sequence[Group], autocovariance: Array) -> Array:
    """The Yule–Walker coefficients of a site on its neighbours at these lags.

    With neighbours on both sides, regression gives about twice the simultaneous coefficients.
    """
    lags = [lag for group in groups for lag in group]
    if not lags:
        return np.zeros(0)
    solution = _core.yule_walker(groups, autocovariance)
    return solution if len(set(map(is_positive, lags))) == 1 else solution / 2
