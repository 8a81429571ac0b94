"""Fields whose covariance is a product of one covariance for each axis."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import check_real
from .._data.fourier import Lines
from .._data.lags import MAX_NDIM
from .._errors import ModelError
from .._types import Array, Lag, Shape
from .base import POSITIVE, Model, Range, check_model
from .composite import Composite, Slot
from .quadrature import Coefficients, Kind, Quadrature, Window


class Separable(Composite):
    """F(λ) = sigma2·Π Fᵢ(λᵢ), so that γ(h) = sigma2·Π γᵢ(hᵢ), with a 1-D model for each axis.

    With two AR(1) factors this is the AR1 × AR1 model of field trials. ``sigma2`` is then the
    variance of the innovations, and that of the field is sigma2 / Π(1 − ρᵢ²).

    Parameters
    ----------
    *models : Model
        One model in one dimension for each axis, with ``WhiteNoise()`` for an axis without
        dependence. Their parameters get the prefixes ``axis0.``, ``axis1.`` and so on.
    sigma2 : float
        The one scale. A factor's own scale is multiplied into it, and is not a parameter.

    Examples
    --------
    >>> model = ff.Separable(ff.ARMA(ar={1: 0.5}), ff.ARMA(ar={1: 0.6}), sigma2=0.48)
    >>> model.params
    {'axis0.ar(1)': 0.5, 'axis1.ar(1)': 0.6, 'sigma2': 0.48}
    >>> model.autocovariance(1)[1:, 1:]
    array([[1. , 0.6],
           [0.5, 0.3]])
    """

    ndim: int

    def __init__(self, *models: Model, sigma2: float = 1.0) -> None:
        if not 1 <= len(models) <= MAX_NDIM:
            raise ModelError(
                f"Separable needs one model for each of 1 to {MAX_NDIM} axes, not {len(models)}. "
                "AR1 x AR1 is Separable(ARMA(ar=[1]), ARMA(ar=[1]))."
            )
        sigma2, slots = check_real(sigma2, "sigma2", 0), []
        for axis, model in enumerate(models):
            level = _level(_check_factor(model, axis))
            hidden = model._scale_names()[:1]
            # Exactly 1, which dividing by the level need not give.
            unit = {name: float(name in model._ranges()) for name in hidden}
            names = {name: f"axis{axis}.{name}" for name in model._names if name not in hidden}
            slots.append(Slot(model._rescaled(1 / level)._with(unit), names))
            sigma2 *= level
        self._compose(slots, {"sigma2": sigma2}, len(models))

    def __repr__(self) -> str:
        factors = ", ".join(map(repr, self._components()))
        return f"Separable({factors}, sigma2={self._values[-1]!r})"

    def _title(self) -> str:
        return f"Separable {' x '.join(slot.template._title() for slot in self._slots)}"

    def _ranges(self) -> dict[str, Range]:
        return super()._ranges() | {"sigma2": POSITIVE}

    def _lags(self) -> list[Lag]:
        return [
            self._on_axis(axis, lag)
            for axis, slot in enumerate(self._slots)
            for lag in slot.template._lags()
        ]

    def _on_axis(self, axis: int, lag: Lag) -> Lag:
        return tuple(lag[0] if i == axis else 0 for i in range(self.ndim))

    def _span(self, ndim: int) -> Shape:
        return tuple(factor._span(1)[0] for factor in self._components())

    def _has_zero(self) -> bool:
        return any(factor._has_zero() for factor in self._components())

    def _on_lines(self, lines: Lines) -> list[tuple[Model, Lines]]:
        """Each factor with its own frequencies, whose shape broadcasts to that of the nodes."""
        if self.ndim == 1:
            return [(self._components()[0], lines)]
        along = Lines(np.zeros((1, 1)), 0, lines.size, lines.period)
        return [
            (factor, along if axis == lines.axis else Lines(lines.points[:, [axis]], 0, 1, 1))
            for axis, factor in enumerate(self._components())
        ]

    def _spectrum(self, lines: Lines) -> Array:
        factors = (factor._spectrum(own) for factor, own in self._on_lines(lines))
        return reduce(np.multiply, factors, np.array(self._values[-1]))

    def _transfer(self, lines: Lines) -> NDArray[Any]:
        factors = (factor._transfer(own) for factor, own in self._on_lines(lines))
        return reduce(np.multiply, factors, np.sqrt(np.array(self._values[-1])))

    def _log_gradient(self, lines: Lines) -> Array:
        slopes = (factor._log_gradient(own) for factor, own in self._on_lines(lines))
        return self._joined(
            (np.broadcast_to(rows, (len(rows), *lines.shape)) for rows in slopes),
            np.full((1, *lines.shape), 1 / self._values[-1]),
        )

    def _score(self, lines: Lines, weights: Array) -> Array:
        scores = []
        for factor, own in self._on_lines(lines):
            constant = tuple(i for i in (0, 1) if own.shape[i] == 1)
            scores.append(factor._score(own, weights.sum(axis=constant, keepdims=True)))
        return self._joined(scores, np.array([weights.sum() / self._values[-1]]))

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        """Those of F and 1/F are products of the factors', and those of log F lie on the axes."""
        kind, (axes, max_lag, torus) = quadrature.kind, quadrature.window
        if torus and kind != "covariance":
            return quadrature.integrate(self)
        factors, lines = self._components(), {}
        for place, (axis, size) in enumerate(torus, 1):
            mesh = Lines.mesh((size,), half=place == len(torus))
            lines[axis] = _over_frequencies(factors[axis], mesh)
        for axis, lag in zip(axes, max_lag, strict=True):
            line = Quadrature(kind, Window((0,), (lag,)), longest=(quadrature._longest[axis],))
            own = factors[axis]._coefficients(line)
            lines[axis] = _over_lags(own, centred=axis != axes[0])
        vectors = [line.values for line in lines.values()]
        centre = tuple(len(v) // 2 if place else 0 for place, v in enumerate(vectors))
        combine = partial(_cross, centre) if kind == "cepstrum" else partial(_product, kind)
        table, pull_back = combine(vectors, self._values[-1])

        def gradient(weights: NDArray[Any]) -> Array:
            by_line, by_scale = pull_back(weights.real.reshape(table.shape))
            by_axis = dict(zip(lines, by_line, strict=True))
            slopes = (lines[axis].gradient(by_axis[axis]) for axis in range(self.ndim))
            return self._joined(slopes, np.array([by_scale]))

        values = table.reshape(-1, *table.shape[len(torus) :])
        return Coefficients(values.astype(complex) if torus else values, gradient)

    def _products(self, shape: Shape) -> list[Array]:
        first, *others = (
            factor.autocovariance(side - 1)[None, side - 1 :]
            for factor, side in zip(self._components(), shape, strict=True)
        )
        return [self._values[-1] * first, *others]

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        def along(axis: int, max_lag: Shape) -> Array:
            return autocovariance(self._on_axis(axis, max_lag)).ravel()

        choices = [
            [
                np.array(guess._rescaled(1 / _level(guess))._values)
                for guess in factor._guesses(partial(along, axis), 1)
            ]
            for axis, factor in enumerate(self._components())
        ]
        # The axes hardly interact, so each factor's other guesses are tried with the rest at first.
        first = [guesses[0] for guesses in choices]
        others = [
            [*first[:axis], guess, *first[axis + 1 :]]
            for axis, guesses in enumerate(choices)
            for guess in guesses[1:]
        ]
        return [self._with_values(self._joined(values, np.ones(1))) for values in [first, *others]]


def _check_factor(model: Any, axis: int) -> Model:
    factor = check_model(model, name=f"Separable's argument for axis {axis}")
    if factor.ndim not in (None, 1):
        raise ModelError(
            f"Separable needs models in one dimension, but {factor!r}, for axis {axis}, has "
            f"{factor.ndim}. Write lags as ARMA(ar=[1]) or Cepstral((2,)), or use Matern(ndim=1)."
        )
    if _level(factor) == 0:
        raise ModelError(f"The model for axis {axis} has variance 0. Give it a positive one.")
    return factor


def _level(factor: Model) -> float:
    """What the first scale parameter multiplies F by; one with no limits is a logarithm."""
    for name in factor._scale_names():
        value = factor.params[name]
        return value if name in factor._ranges() else math.exp(min(value, 700))
    return 1.0


def _over_frequencies(factor: Model, mesh: Lines) -> Coefficients:
    return Coefficients(
        factor._spectrum(mesh)[0], lambda weights: factor._spectrum_score(mesh, weights[None])
    )


def _over_lags(half: Coefficients, *, centred: bool) -> Coefficients:
    values = half.values[0]
    if not centred:
        return Coefficients(values, lambda weights: half.gradient(weights[None]))
    lags = abs(np.arange(1 - len(values), len(values)))
    return Coefficients(
        values[lags], lambda weights: half.gradient(np.bincount(lags, weights)[None])
    )


# From weights on a table to those on each of its vectors, and the derivative by the scale.
_PullBack = Callable[[Array], tuple[list[Array], float]]


def _product(kind: Kind, vectors: Sequence[Array], scale: float) -> tuple[Array, _PullBack]:
    """The outer product of the vectors, times the scale or, for 1/F, over it."""
    power = 1 if kind == "covariance" else -1
    factor = scale**power

    def pull_back(weights: Array) -> tuple[list[Array], float]:
        by_vector = []
        for place in range(len(vectors)):
            summed = np.moveaxis(weights, place, 0)
            for vector in reversed([*vectors[:place], *vectors[place + 1 :]]):
                summed = np.einsum("...n,n->...", summed, vector)
            by_vector.append(factor * summed)
        return by_vector, power * float(np.sum(by_vector[0] * vectors[0])) / scale

    return reduce(np.multiply.outer, vectors[1:], factor * vectors[0]), pull_back


def _cross(centre: Shape, vectors: Sequence[Array], scale: float) -> tuple[Array, _PullBack]:
    """The vectors laid along the axes through ``centre``, with log scale added there."""
    arms: list[Any] = [(*centre[:i], slice(None), *centre[i + 1 :]) for i in range(len(centre))]
    table = np.zeros([len(vector) for vector in vectors])
    table[centre] = math.log(scale)
    for arm, vector in zip(arms, vectors, strict=True):
        table[arm] += vector
    return table, lambda weights: ([weights[arm] for arm in arms], float(weights[centre]) / scale)
