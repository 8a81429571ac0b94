"""Fields whose covariance is a product of one covariance for each axis."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from .. import _core
from .._checks import check_real
from .._data.lags import MAX_NDIM
from .._errors import ModelError
from .._types import Array, Lag, Shape
from .base import POSITIVE, Enlargement, Model, Range, check_model
from .composite import Composite, Slot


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

    def _compile(self, ndim: int) -> _core.Spectrum:
        factors = [
            (factor._compiled(1), -1 if slot.shown.all() else int(slot.shown.argmin()))
            for slot, factor in zip(self._slots, self._components(), strict=True)
        ]
        return _core.product_spectrum(factors, self._values[-1])

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        return [
            step._replace(part=f"axis{axis}.{step.part}", model=self._replaced(axis, step.model))
            for axis, factor in enumerate(self._components())
            for step in factor._enlargements(1)
        ]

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
