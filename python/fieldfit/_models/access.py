"""What the other packages may ask of a model. Users see only its public methods."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._types import Array, BoolArray, Lag, Shape
from .arma import ARMA
from .base import Enlargement, Margin, Model, Range
from .polynomial import Group

_Model = TypeVar("_Model", bound=Model)


class Parameters(Generic[_Model]):
    """A model's parameters: their names, values and constraints, and models with other values.

    Arrays over parameters are in the order of ``names``. New values are not checked.
    """

    __slots__ = ("_model", "names", "values")

    def __init__(self, model: _Model) -> None:
        self._model, self.names, self.values = model, model._names, model._values

    @property
    def ranges(self) -> dict[str, Range]:
        """The limits of the parameters that may not take every real value."""
        return self._model._ranges()

    @property
    def scale_names(self) -> tuple[str, ...]:
        """The parameters that change with the units of the data."""
        return self._model._scale_names()

    @property
    def length_names(self) -> tuple[str, ...]:
        """The parameters that are distances, in sites."""
        return self._model._length_names()

    @property
    def lags(self) -> list[Lag]:
        """The lags that have parameters; a lattice must be long enough to show them."""
        return self._model._lags()

    def has_free_scale(self, held: Collection[str]) -> bool:
        """Whether the model has a scale, and none of the parameters that carry it is ``held``."""
        names = self.scale_names
        return bool(names) and not any(name in held for name in names)

    def with_values(self, values: Iterable[float]) -> _Model:
        """The model with all its values replaced."""
        return self._model._with_values(values)

    def with_changes(self, changes: Mapping[str, float]) -> _Model:
        """The model with some values replaced, by name."""
        return self._model._with(changes)

    def rescaled(self, factor: float) -> _Model:
        """The model whose spectrum is ``factor`` times this one's."""
        return self._model._rescaled(factor)

    def guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[_Model]:
        """Starting values from sample autocovariances up to a lag, but for the overall scale."""
        return self._model._guesses(autocovariance, ndim)

    def margins(self, free: BoolArray) -> list[Margin]:
        """The edges, other than those in ``ranges``, that the free parameters could cross."""
        return [Margin(*margin) for margin in self._model._compiled().margins(free)]

    def are_valid(self, free: BoolArray) -> bool:
        """Whether every value is within its range, and every margin is positive."""
        params = self._model.params
        return all(
            low < params[name] < high or (closed and params[name] in (low, high))
            for name, (low, high, closed) in self.ranges.items()
        ) and self._model._compiled().is_inside(free)


def spectrum_of(model: Model, ndim: int) -> _core.Spectrum:
    """The compiled spectrum, for a lattice with ``ndim`` axes."""
    return model._compiled(ndim)


def transfer_of(model: Model, mesh: Shape) -> NDArray[Any]:
    """On a half mesh, the filter that makes the field from white noise of variance 1."""
    spectrum = model._compiled(len(mesh))
    own = spectrum.transfer(mesh)
    return np.sqrt(spectrum.values(mesh, half=True)) if own is None else own


def enlargements_of(model: Model, ndim: int) -> list[Enlargement]:
    """For each set of lags: with all those of its order, and with a higher order on each axis."""
    return model._enlargements(ndim)


def without_coefficient(model: Model, name: str) -> Model:
    """The model less one coefficient; unchanged if its family cannot do without it."""
    return model._without(name)


def arma_lags(model: ARMA) -> tuple[tuple[Group, ...], tuple[Group, ...]]:
    """For each AR coefficient and for each MA coefficient, the lags that share it."""
    return model._ar.groups, model._ma.groups


def title_of(model: Model) -> str:
    """The family's name, for the head of a summary."""
    return model._title()


def require_stationary(model: Model) -> None:
    """Raise a ModelError unless the spectrum is finite and not negative."""
    model._require_stationary()
