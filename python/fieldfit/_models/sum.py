"""The sum of two independent fields."""

import math
from collections.abc import Callable
from typing import Self

from .. import _core
from .._errors import ModelError
from .._types import Array, Lag, Shape
from .base import Enlargement, Model
from .composite import Composite, Slot

_ROUGH_SHARES = (0.15, 0.6)  # Of the variance, that a guess gives to the rougher part.
_GUESS_NODES = 4096


class Sum(Composite):
    """X = X₀ + X₁ for independent fields, so that F = F₀ + F₁. Written ``first + second``.

    With one ``WhiteNoise`` part, the other keeps its parameters' names and the noise's variance is
    ``nugget``. Otherwise the names get the prefixes ``part0.`` and ``part1.``.

    Examples
    --------
    >>> model = ff.Matern(length=3.0) + ff.WhiteNoise(0.5)
    >>> model.params
    {'length': 3.0, 'sigma2': 1.0, 'nugget': 0.5}
    >>> model.parts[1]
    WhiteNoise(sigma2=0.5)
    """

    def __init__(self, first: Model, second: Model) -> None:
        parts = first, second
        if first.ndim and second.ndim and first.ndim != second.ndim:
            raise ModelError(
                f"Models in {first.ndim} and {second.ndim} dimensions cannot be added: "
                f"{first!r} and {second!r}. Give both the dimension of the field."
            )
        names = [{name: "nugget" if p._is_nugget else name for name in p._names} for p in parts]
        if not any(p._is_nugget for p in parts) or {*names[0].values()} & {*names[1].values()}:
            names = [{name: f"part{i}.{name}" for name in p._names} for i, p in enumerate(parts)]
        self._compose(list(map(Slot, parts, names)), {}, first.ndim or second.ndim)

    @property
    def parts(self) -> tuple[Model, Model]:
        """The two models that were added, with this model's values of their parameters."""
        first, second = self._components()
        return first, second

    def __repr__(self) -> str:
        first, second = self.parts
        return f"{first!r} + " + (f"({second!r})" if isinstance(second, Sum) else repr(second))

    def _title(self) -> str:
        return " + ".join(slot.template._title() for slot in self._slots)

    def _lags(self) -> list[Lag]:
        return [lag for slot in self._slots for lag in slot.template._lags()]

    def _compile(self, ndim: int) -> _core.Spectrum:
        return _core.sum_spectrum(*(_summand(part, ndim) for part in self.parts))

    def _scale_names(self) -> tuple[str, ...]:
        """A nugget comes last, since a search holds the first still, which must not be 0."""
        slots = sorted(self._slots, key=lambda slot: slot.template._is_nugget)
        by_slot = [[slot.names[name] for name in slot.template._scale_names()] for slot in slots]
        return (*by_slot[0], *by_slot[1]) if all(by_slot) else ()

    def _rescaled(self, factor: float) -> Self:
        return self._of([part._rescaled(factor) for part in self.parts])

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        prefix = "" if "nugget" in self._names else "part{}."
        return [
            step._replace(part=prefix.format(i) + step.part, model=self._replaced(i, step.model))
            for i, part in enumerate(self.parts)
            if not part._is_nugget
            for step in part._enlargements(ndim)
        ]

    @classmethod
    def _constructors(cls) -> dict[str, Callable[..., Model]]:
        """None, since a sum is written with ``+``."""
        return {}

    def _of(self, parts: list[Model]) -> Self:
        return self._with_values([value for part in parts for value in part._values])

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """One part takes a share of the variance at short range, and the other what remains."""
        variance = autocovariance((0,) * ndim).item()
        mesh = (2 * round(_GUESS_NODES ** (1 / ndim) / 2),) * ndim  # Even, so that it has π.

        def guesses(part: Model, share: float, lag_zero: float) -> list[Model]:
            def adjusted(max_lag: Shape) -> Array:
                table = autocovariance(max_lag).copy()
                centre, table[max_lag] = lag_zero * variance, 0
                table[max_lag] = max(centre, 1.02 * abs(table).max())
                return table

            return [
                _with_variance(g, share * variance, mesh) for g in part._guesses(adjusted, ndim)
            ]

        parts, found = self.parts, []
        for rough in [i for i in (1, 0) if parts[i]._is_nugget][:1] or (1, 0):
            for share in _ROUGH_SHARES:
                near = guesses(parts[rough], share, 2.0)[0]
                for far in guesses(parts[1 - rough], 1 - share, 1 - share):
                    found.append(self._of([far, near] if rough else [near, far]))
        return found


Model._sum = Sum


def _summand(part: Model, ndim: int) -> tuple[_core.Spectrum, int, str]:
    """Only a nugget can be 0. For another part whose scale is free, that is an edge."""
    scales = () if part._is_nugget else part._scale_names()
    place = part._names.index(scales[0]) if scales else -1
    return part._compiled(ndim), place, f"the {part._title()} part of the sum vanishes"


def _with_variance(guess: Model, variance: float, mesh: Shape) -> Model:
    """Roughly so. A guess need not be stationary, so the peak of its spectrum is left out."""
    spectrum = guess._compiled(len(mesh)).values(mesh).ravel()
    spectrum[spectrum.argmax()] = 0
    mean = spectrum.sum() / (len(spectrum) - 1)
    is_usable = guess._scale_names() and 0 < mean < math.inf
    return guess._rescaled(variance / mean) if is_usable else guess
