"""Correcting least squares for the means and seasons that were fitted to each site.

A site's fitted mean contains its future noise, so its regressors are not orthogonal to its errors.
With P the projection on the mean and season, and d(t) = Σ G_h·e(t − h) a regressor, the expected
score is −Σ c_h·tr(G_h·cov e), where c_h = Σ P[t + h, t]. That holds for any length of series. The
corrected estimate sets the score to this value and not to 0.

The traces are Σ v′·G_h·v over a few rows v of residuals, which need only sparse products, and
which carry the noise's correlation between sites.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np

from .._types import Array
from ._dynamics import Recursion, response_steps
from ._model import STARMA, Term
from ._moments import is_positive_definite
from ._regression import Minimum
from ._series import Series

_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Solution:
    """A root of the estimating equations, minus their derivative, and the sum of squares."""

    estimate: Array
    information: Array
    rss: float
    converged: bool = True


class ScoreBias:
    """Minus the expected score, per site and unit of noise variance, as a function of θ."""

    def __init__(self, series: Series, model: STARMA, free: list[Term], first: int) -> None:
        self._model, self._free = model, free
        basis = np.linalg.qr(series.design[first:])[0]
        power = (np.abs(np.fft.rfft(basis, 2 * len(basis), axis=0)) ** 2).sum(axis=1)
        overlaps = np.fft.irfft(power)[: len(basis)]
        self._probes = _residual_rows(series, model)
        self._steps = len(basis)
        lengths = [
            response_steps(model._network, feedback, self._probes[:1], self._steps)
            for feedback in (model.ar, -model.ma)
        ]
        self._horizon = min(max(lengths) + len(model.ma), self._steps)
        self._overlaps = np.pad(overlaps, (0, max(term.lag for term in free)))

    def __call__(self, theta: Array) -> Array:
        model, probes = self._model._with_values(self._free, theta), self._probes
        group = max(1, (1 << 18) // (self._horizon * probes.shape[1]))
        total = sum(
            self._traces(model, probes[i : i + group]) for i in range(0, len(probes), group)
        )
        return total / np.vdot(probes, probes)

    def derivative(self, theta: Array) -> Array:
        """The symmetric part of ∂bias/∂θ. It only adjusts the standard errors, so it is rough."""
        network, rough = self._model._network, copy.copy(self)
        rough._probes = self._probes[: math.ceil(1000 / network.sites)]
        if self._horizon < self._steps:
            rough._horizon = self._horizon // 2 + 1
        widths = 1e-5 / network.norms[[term.order for term in self._free]]
        changes = np.array([rough(theta + step) for step in np.diag(widths)]) - rough(theta)
        slopes = changes / widths[:, None]
        return (slopes + slopes.T) / 2

    def _traces(self, model: STARMA, probes: Array) -> Array:
        network, horizon = model._network, self._horizon
        response = Recursion(network, model.ar, model.ma, len(probes)).advance(
            horizon, probes[None]
        )
        traces = {}
        for side, order in {(term.side, term.order) for term in self._free}:
            source = response if side == "ar" else probes[None]
            if model.ma.any():
                regressor = network.core.filter(
                    np.eye(1, network.orders, order), -model.ma, source, source[:0], horizon
                )
                traces[side, order] = np.tensordot(regressor, probes, 2)
            else:  # v′·W·x = (W′·v)′·x needs one product, not one for each step
                partner = network.transposed.spatial_lag(probes, order)
                traces[side, order] = np.tensordot(source, partner, 2)
        return np.array(
            [
                traces[side, order] @ self._overlaps[lag:][: len(traces[side, order])]
                for side, lag, order in self._free
            ]
        )


def correct_bias(series: Series, model: STARMA, free: list[Term], minimum: Minimum) -> Solution:
    """Solve gram·(θ − estimate) = sigma2(θ)·sites·bias(θ) by iteration from the estimate.

    Near a unit root there may be no solution; the first step is then returned, as unconverged.
    """
    start, gram = minimum.estimate, minimum.gram
    bias = ScoreBias(series, model._with_values(free, start), free, minimum.first)

    def rss(theta: Array) -> float:
        return float(minimum.rss + (theta - start) @ gram @ (theta - start))

    def bias_scale(theta: Array) -> float:
        return rss(theta) / minimum.dof * series.network.sites

    path, last = [start], math.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ROUNDS):
            path.append(start + np.linalg.solve(gram, bias_scale(path[-1]) * bias(path[-1])))
            step = path[-1] - path[-2]
            # The squared length of the step, in standard errors.
            length = float(step @ gram @ step) * minimum.dof / minimum.rss
            if length < 1e-4:
                information = gram - bias_scale(path[-1]) * bias.derivative(path[-1])
                if is_positive_definite(information):
                    return Solution(path[-1], information, rss(path[-1]))
            if not 1e-4 <= length < 2 * last:
                break
            last = min(last, length)
    theta = path[1] if np.isfinite(path[1]).all() and rss(path[1]) < 2 * minimum.rss else start
    return Solution(theta, gram, rss(theta), converged=False)


def _residual_rows(series: Series, model: STARMA) -> Array:
    """Evenly spaced residuals, enough that their noise is small beside the estimate's own."""
    p, (steps, sites) = len(model.ar), series.data.shape
    count = min(math.ceil(max(400 / steps, 1000 / sites)), 32, steps - p)
    times = p + (2 * np.arange(count) + 1) * (steps - p) // (2 * count)
    if model.ma.any():
        rows = model._errors(series.centred())[times]
    else:
        rows = np.array([model._errors(series.centred(slice(t - p, t + 1)))[-1] for t in times])
    rows = rows[rows.any(axis=1)]
    return rows if len(rows) else np.random.default_rng(0).standard_normal((count, sites))
