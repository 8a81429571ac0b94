"""Patterns of gaps, and dense conditioning on the sites that they leave."""

import numpy as np

import reference

PATTERNS = ("scattered", "hole", "rows", "outline")


def gaps(pattern, shape, share=0.1, seed=0):
    """True where a site is missing."""
    places = np.indices(shape)
    radius = np.sqrt(sum(((p + 0.5) / n - 0.5) ** 2 for p, n in zip(places, shape, strict=True)))
    if pattern == "scattered":
        return np.random.default_rng(seed).random(shape) < share
    if pattern == "hole":
        return radius <= np.quantile(radius, share)
    if pattern == "rows":
        return np.isin(places[0], [0, shape[0] // 2, shape[0] // 2 + 1])
    wavy = radius + 0.05 * np.sin(places.sum(axis=0) / 2)
    return wavy >= np.quantile(wavy, 1 - share)


def field(sigma, missing, seed=1):
    """A draw with this covariance, and NaN in the gaps."""
    x = np.linalg.cholesky(sigma) @ np.random.default_rng(seed).standard_normal(len(sigma))
    return np.where(missing, np.nan, x.reshape(missing.shape))


def observed_part(y, sigma):
    seen = ~np.isnan(y.ravel())
    return y.ravel()[seen], sigma[np.ix_(seen, seen)]


def loglike(y, sigma):
    return reference.loglike(*observed_part(y, sigma))


def condition(y, sigma, target=None):
    """The mean and covariance, given y, of a field whose covariance with y's is ``target``."""
    target = sigma if target is None else target
    (x, inner), across = observed_part(y, sigma), target[~np.isnan(y.ravel())]
    weights = np.linalg.solve(inner, across)
    return (x @ weights).reshape(y.shape), target - across.T @ weights
