"""The conditional likelihood of a model with MA terms."""

import math
from dataclasses import replace

import numpy as np

from .._checks import check_memory
from .._types import Array
from ._dynamics import Recursion, response_steps
from ._model import STARMA, Term
from ._moments import is_positive_definite
from ._regression import Minimum, degrees_of_freedom, least_squares
from ._series import Series


class ConditionalSquares:
    """½·log of the mean squared error, given the first p steps and no noise during them.

    With A(z)·x = B(z)·e, the error falls by B⁻¹·W_l·x(t − i) per unit of ar(i,l), and by
    B⁻¹·W_l·e(t − j) per unit of ma(j,l). The first ``skipped`` errors are left out of the mean.
    """

    def __init__(self, series: Series, model: STARMA, free: list[Term], skipped: int) -> None:
        self._series, self._model, self._free, self._skipped = series, model, free, skipped
        self._x = series.centred()
        self._first = len(model.ar) + skipped
        self._basis = np.linalg.qr(series.design[self._first :])[0]
        self._latest: tuple[bytes, Array] = (b"?", np.empty(0))

    def minimize(self, start: Array) -> Minimum:
        from scipy.optimize import minimize

        # Scaled so that a unit is the same for any units of the weights.
        scale = self._series.network.norms[[term.order for term in self._free]]
        estimate = start
        if self._free:
            estimate = minimize(
                lambda scaled: self.value(scaled / scale),
                start * scale,
                jac=lambda scaled: self.gradient(scaled / scale) / scale,
                hess=lambda scaled: self._curvature(scaled / scale) / np.outer(scale, scale),
                method="trust-exact",
                options={"gtol": 1e-7, "initial_trust_radius": 0.3, "maxiter": 200},
            ).x
            estimate /= scale
        by_step = self.products(estimate)
        total = by_step.sum(axis=0)
        gram, score, rss = total[:-1, :-1], total[-1, :-1], float(total[-1, -1])
        dof = degrees_of_freedom(self._series, self._first, len(start))
        # Converged if each score is within a hundredth of its standard deviation of 0.
        converged = bool((score**2 <= 1e-4 * np.diag(gram) * rss / dof).all())
        scores, squares = by_step[:, -1, :-1], by_step[:, -1, -1]
        return Minimum(estimate, gram, rss, dof, self._first, scores, squares, converged)

    def value(self, theta: Array) -> float:
        rss = self.products(theta)[:, -1, -1].sum()
        return 0.5 * math.log(rss / self._x.size)

    def gradient(self, theta: Array) -> Array:
        last = self.products(theta)[:, -1].sum(axis=0)
        return -last[:-1] / last[-1]

    def _curvature(self, theta: Array) -> Array:
        """The Gauss–Newton approximation to the Hessian."""
        total = self.products(theta).sum(axis=0)
        return total[:-1, :-1] / total[-1, -1]

    def products(self, theta: Array) -> Array:
        """For each step, the Gram matrix over sites of the derivatives and then the error."""
        if self._latest[0] != theta.tobytes():
            with np.errstate(all="ignore"):
                columns = self._columns(self._model._with_values(self._free, theta))
                products = np.einsum("atn,btn->tab", columns, columns)
            if not np.abs(products).max() < 1e200:  # far from invertible: a flat, high plateau
                products[:] = 1e200 * np.eye(len(columns))
            self._latest = (theta.tobytes(), products)
        return self._latest[1]

    def _columns(self, model: STARMA) -> Array:
        network, x, p, feedback = model._network, self._x, len(model.ar), -model.ma
        moving = network.filter(x, network.polynomial(-model.ar))[p:]
        errors = network.filter(moving, np.eye(1, network.orders), feedback)
        columns = np.empty((len(self._free) + 1, len(errors) - self._skipped, network.sites))
        columns[-1] = errors[self._skipped :]
        for column, (side, lag, order) in zip(columns, self._free, strict=False):
            source = x[p - lag : len(x) - lag] if side == "ar" else errors
            forward = np.zeros((1 if side == "ar" else lag + 1, network.orders))
            forward[-1, order] = 1.0
            column[:] = network.filter(source, forward, feedback)[self._skipped :]
        if self._basis.size:
            for column in columns:
                column -= self._basis @ (self._basis.T @ column)
        return columns


def conditional_likelihood(series: Series, model: STARMA, free: list[Term]) -> Minimum:
    """Maximise it from the least-squares AR part and an MA part of zeros."""
    job = f"An MA model with {len(free)} coefficients"
    check_memory(8.0 * series.data.size * (len(free) + 5), job, "Use fewer, or AR terms only.")
    autoregressive = [term for term in free if term.side == "ar"]
    moving = [term for term in model._terms if term.side == "ma"]
    start = np.zeros(len(free))
    start[: len(autoregressive)] = least_squares(
        series, model._with_values(moving, np.zeros(len(moving))), autoregressive
    ).estimate
    minimum = ConditionalSquares(series, model, free, 0).minimize(start)
    needed = _transient_steps(series, model._with_values(free, minimum.estimate))
    affordable = (series.steps - len(model.ar) - series.design.shape[1]) // 4
    if skipped := min(needed, affordable):
        minimum = ConditionalSquares(series, model, free, skipped).minimize(minimum.estimate)
    return replace(minimum, past_transient=needed <= affordable)


def quadratic_at(
    series: Series, model: STARMA, free: list[Term], minimum: Minimum, theta: Array
) -> Minimum:
    """The minimum of the quadratic that has the true sum of squares and score at θ."""
    squares = ConditionalSquares(series, model, free, minimum.first - len(model.ar))
    total = squares.products(theta).sum(axis=0)
    gram, score = total[:-1, :-1], total[-1, :-1]
    if not (is_positive_definite(gram) and model._with_values(free, theta).is_invertible):
        return minimum
    step = np.linalg.solve(gram, score)
    rss = float(total[-1, -1] - score @ step)
    return replace(minimum, estimate=theta + step, gram=gram, rss=rss)


def _transient_steps(series: Series, model: STARMA) -> int:
    """How many errors to leave out while they still feel the unknown noise before the start.

    That noise lingers as B⁻¹ of an impulse. Every site adds the same bias, while the standard error
    falls as 1/√(sites·steps), so a large network has to wait longer.
    """
    network, steps = series.network, series.steps
    impulse = series.centred([-1])[None]
    horizon = response_steps(network, -model.ma, impulse[0], steps) + 1
    response = Recursion(network, -model.ma, model.ma[:0]).advance(horizon, impulse)
    energy = np.einsum("tbn,tbn->t", response, response)
    remaining = np.cumsum(energy[:0:-1])[::-1]
    bias = math.sqrt(network.sites / steps) * np.arange(1, horizon) * remaining
    return int(np.flatnonzero(bias > 0.02 * energy[0]).max(initial=-1)) + 1
