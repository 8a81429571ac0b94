"""The sum of two independent fields."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._data.fourier import Lines
from .._data.lags import max_lag_of, resize_lags
from .._errors import LimitError, ModelError
from .._types import Array, BoolArray, Lag, Shape
from .base import LagCoefficients, Margin, Model
from .composite import Composite, Slot
from .panels import Frequencies, OnGrid, Panels, interpolated
from .quadrature import Coefficients, Quadrature

_ROUGH_SHARES = (0.15, 0.6)  # Of the variance, that a guess gives to the rougher part.
_GUESS_NODES = 4096
_SHARE_NODES = 144
_LONGEST_INTERPOLATED = {1: 20_000, 2: 600, 3: 64, 4: 16}  # Lags, by dimension.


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

    def _span(self, ndim: int) -> Shape:
        return tuple(map(max, *(part._span(ndim) for part in self.parts)))

    def _scale_names(self) -> tuple[str, ...]:
        """A nugget comes last, since a search holds the first still, which must not be 0."""
        slots = sorted(self._slots, key=lambda slot: slot.template._is_nugget)
        by_slot = [[slot.names[name] for name in slot.template._scale_names()] for slot in slots]
        return (*by_slot[0], *by_slot[1]) if all(by_slot) else ()

    def _rescaled(self, factor: float) -> Self:
        return self._of([part._rescaled(factor) for part in self.parts])

    def _of(self, parts: list[Model]) -> Self:
        return self._with_values([value for part in parts for value in part._values])

    def _has_zero(self) -> bool:
        return all(part._has_zero() for part in self.parts)

    def _spectrum(self, lines: Lines) -> Array:
        first, second = self.parts
        return first._spectrum(lines) + second._spectrum(lines)

    def _spectrum_gradient(self, lines: Lines) -> Array:
        return np.concatenate([part._spectrum_gradient(lines) for part in self.parts])

    def _spectrum_score(self, lines: Lines, weights: Array) -> Array:
        return np.concatenate([part._spectrum_score(lines, weights) for part in self.parts])

    def _log_gradient(self, lines: Lines) -> Array:
        return self._spectrum_gradient(lines) / self._spectrum(lines)

    def _score(self, lines: Lines, weights: Array) -> Array:
        return self._spectrum_score(lines, weights / self._spectrum(lines))

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        if quadrature.kind != "covariance":
            needs_panels = not quadrature.window.torus and self._has_kink(quadrature)
            return self._on_panels(quadrature) if needs_panels else quadrature.integrate(self)
        terms = [part._coefficients(quadrature) for part in self.parts]
        shapes = [term.values.shape for term in terms]
        values = np.zeros(tuple(map(max, *shapes)), terms[0].values.dtype)
        boxes = [_box(shape, values.shape) for shape in shapes]
        for box, term in zip(boxes, terms, strict=True):
            values[box] += term.values

        def gradient(weights: NDArray[Any]) -> Array:
            slopes = [term.gradient(weights[box]) for box, term in zip(boxes, terms, strict=True)]
            return np.concatenate(slopes)

        return Coefficients(values, gradient)

    def _has_kink(self, quadrature: Quadrature) -> bool:
        return any(part._has_kink(quadrature) for part in self.parts)

    def _on_grid(self, ndim: int) -> OnGrid:
        parts = [part._on_grid(ndim) or _interpolant(part, ndim) for part in self.parts]

        def on(frequencies: Frequencies) -> Coefficients:
            first, second = (part(frequencies) for part in parts)
            return Coefficients(
                first.values + second.values,
                lambda weights: np.concatenate([first.gradient(weights), second.gradient(weights)]),
            )

        return on

    def _on_panels(self, quadrature: Quadrature) -> Coefficients:
        on = self._on_grid(len(quadrature.window.axes))

        def score(frequencies: Frequencies, weights: Array) -> Array:
            spectrum = on(frequencies)
            return spectrum.gradient(weights / spectrum.values)

        return Panels(lambda frequencies: on(frequencies).values, quadrature).coefficients(score)

    def _products(self, shape: Shape) -> list[Array] | None:
        first, second = (part._products(shape) for part in self.parts)
        return first and second and list(map(np.concatenate, zip(first, second, strict=True)))

    def _margins(self, free: BoolArray) -> list[Margin]:
        """Only a nugget can be 0. For another part whose scale is free, that is an edge."""
        margins = super()._margins(free)
        for place, (template, names) in enumerate(self._slots):
            scales = [self._names.index(names[name]) for name in template._scale_names()]
            if not template._is_nugget and free[scales[:1]].any():
                edge = f"the {template._title()} part of the sum vanishes"
                try:
                    with np.errstate(divide="raise", over="raise", invalid="raise"):
                        margins.append(Margin(*self._share(place), edge, is_root=True))
                except (LimitError, FloatingPointError):  # F is out of range: not this edge.
                    margins.append(Margin(1.0, np.zeros(len(free)), edge))
        return margins

    def _share(self, place: int) -> tuple[float, Array]:
        """The root of a part's mean share of the spectrum on a coarse mesh, and its gradient."""
        parts, mesh = self.parts, _mesh(_SHARE_NODES, self.ndim or 1)
        spectra = [part._spectrum(mesh) for part in parts]
        total = spectra[0] + spectra[1]
        shares = spectra[place] / total
        value = math.sqrt(shares.mean())
        slopes = [
            part._spectrum_score(mesh, ((i == place) - shares) / total)
            for i, part in enumerate(parts)
        ]
        return value, np.concatenate(slopes) / (2 * value * shares.size)

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """One part takes a share of the variance at short range, and the other what remains."""
        variance = autocovariance((0,) * ndim).item()
        mesh = _mesh(_GUESS_NODES, ndim)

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


def _interpolant(model: Model, ndim: int) -> OnGrid:
    longest = _LONGEST_INTERPOLATED[ndim]
    autocovariances = LagCoefficients("covariance", (longest,) * ndim).of(model)
    sizes: Array = abs(autocovariances.values)
    inner = resize_lags(sizes, [min(lag, longest - 1) for lag in max_lag_of(sizes, ndim)])
    if inner.sum() < (1 - 1e-12) * sizes.sum():
        raise LimitError(
            f"The correlations of {model!r} reach too far to be integrated beside a spectrum with "
            'a kink. Use method="exact" or "debiased-whittle".'
        )
    return interpolated(autocovariances)


def _mesh(nodes: int, ndim: int) -> Lines:
    """About so many frequencies, with 0 and π among those of each axis."""
    return Lines.mesh((2 * round(nodes ** (1 / ndim) / 2),) * ndim)


def _box(inner: Shape, outer: Shape) -> tuple[slice, ...]:
    """Where a shorter table of (frequencies, lags from 0, centred lags...) lies in a longer."""
    centred = (slice((m - n) // 2, (m + n) // 2) for n, m in zip(inner[2:], outer[2:], strict=True))
    return slice(None), slice(inner[1]), *centred


def _with_variance(guess: Model, variance: float, mesh: Lines) -> Model:
    """Roughly so. A guess need not be stationary, so the peak of its spectrum is left out."""
    spectrum = np.sort(guess._spectrum(mesh), axis=None)[:-1].mean()
    is_usable = guess._scale_names() and 0 < spectrum < math.inf
    return guess._rescaled(variance / spectrum) if is_usable else guess
