"""A user's spectrum function: checked calls, numerical derivatives, and what probing it shows."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._data.fourier import axis_frequencies
from .._errors import LimitError, ModelError
from .._types import Array, Shape
from .base import Range

Frequencies: TypeAlias = Sequence[Array]  # One array for each axis; they broadcast together.

_STEP = 4e-6  # Of a difference, beside the size of the parameter.
_LINE_NODES = 4096


class InvalidSpectrum(ModelError, LimitError):
    """The values are not those of a spectrum. As a LimitError it makes a search step back."""


class Traits(NamedTuple):
    """Multiplying each parameter by c to its power multiplies F by c, where powers are known."""

    powers: dict[str, float]
    span: Shape


class UserSpectrum:
    """``function(frequencies, **params)``, shared by all the models that differ only in params."""

    def __init__(
        self,
        function: Callable[..., Any],
        ndim: int,
        initial: Mapping[str, float],
        bounds: dict[str, Range],
    ) -> None:
        self.function, self.ndim, self.bounds = function, ndim, bounds
        self.name: str = getattr(function, "__name__", type(function).__name__)
        self._typical = {name: min(abs(value), 1) or 1.0 for name, value in initial.items()}
        self._traits: Traits | None = None

    def __call__(self, frequencies: Frequencies, params: Mapping[str, float]) -> Array:
        """F, at the shape that the frequencies broadcast to."""
        try:
            with np.errstate(all="ignore"):  # What comes of it is reported below.
                result = self.function(tuple(map(np.copy, frequencies)), **params)
        except MemoryError:
            raise
        except Exception as error:
            kind = InvalidSpectrum if isinstance(error, ArithmeticError) else ModelError
            raise _raised_as(
                kind,
                error,
                f"Your spectrum function {self.name} raised {type(error).__name__}: {error}. It "
                f"was given a tuple of {self.ndim} array(s) of frequencies and {dict(params)}.",
            ) from error
        shape = np.broadcast_shapes(*(at.shape for at in frequencies))
        values = self._real_array(result, shape)
        if not (values.min() > 1e-300 and values.max() < 1e300):
            place = np.unravel_index(np.argmin((values > 1e-300) & (values < 1e300)), shape)
            at = tuple(round(float(np.broadcast_to(f, shape)[place]), 4) for f in frequencies)
            raise InvalidSpectrum(
                f"A spectrum must be positive and finite, but your function {self.name} gives "
                f"{values[place]:g} at frequency {at}, with {dict(params)}. Give params where it "
                "is valid, and bounds that keep it so."
            )
        return values

    def compile(self, params: Mapping[str, float], scales: tuple[str, ...] = ()) -> _core.Spectrum:
        """A spectrum that calls back into Python. F is proportional to the ``scales`` together."""
        names = tuple(params)

        def arguments(
            values: Array, points: Array, axis: int, along: Array
        ) -> tuple[Frequencies, dict[str, float]]:
            frequencies = [along[None] if i == axis else points[:, [i]] for i in range(self.ndim)]
            if self.ndim == 1:
                frequencies[0] = frequencies[0] + points
            return frequencies, dict(zip(names, values.tolist(), strict=True))

        def slopes(*on_lines: Any) -> Array:
            frequencies, at = arguments(*on_lines)
            spectrum = self(frequencies, at)
            return np.array(
                [
                    spectrum
                    * (1 / value if scales == (name,) else self.log_slope(frequencies, at, name))
                    for name, value in at.items()
                ]
            )

        return _core.function_spectrum(
            lambda *on_lines: self(*arguments(*on_lines)),
            slopes,
            self.traits(params).span,
            list(params.values()),
        )

    def _real_array(self, result: Any, shape: Shape) -> Array:
        try:
            values = np.asarray(result)
            if values.dtype.kind in "iuf":
                return np.broadcast_to(values, shape).astype(float)
            found = f"{values.dtype} values of shape {values.shape}"
        except ValueError:
            found = f"a {type(result).__name__} of shape {getattr(result, 'shape', 'unknown')}"
        raise ModelError(
            f"Your spectrum function {self.name} must return real numbers of the shape that its "
            f"frequencies broadcast to, {shape}, but it returned {found}. Use NumPy's elementwise "
            "operations, and abs(z)**2 for a complex z."
        )

    def log_slope(self, frequencies: Frequencies, params: Mapping[str, float], name: str) -> Array:
        """∂log F by one parameter: a central difference, or a one-sided one beside an edge."""
        value, (low, high, _) = params[name], self.bounds.get(name, Range())
        scales = self._traits.powers if self._traits else {}
        # A scale parameter's size is that of the data, whatever it was given as.
        sizes = [abs(params[other]) for other in scales if scales[other] == scales.get(name)]
        step = _STEP * (max(sizes, default=0) or max(abs(value), self._typical[name] / 100))
        step = min(step, (high - low) / 4)

        def at(steps: int) -> Array:
            if not low <= value + steps * step <= high:
                raise InvalidSpectrum(f"{name} has no room to vary within its bounds.")
            return self(frequencies, {**params, name: value + steps * step})

        try:
            above, below = at(1), at(-1)
            return (above - below) / (step * (above + below))
        except InvalidSpectrum:
            try:
                return (2 * at(1) - at(2) / 2) / (step * at(0)) - 1.5 / step
            except InvalidSpectrum:
                return 1.5 / step - (2 * at(-1) - at(-2) / 2) / (step * at(0))

    def lines(self) -> Iterator[Frequencies]:
        """For each axis, two fine lines along it: one through 0, and one far from any symmetry."""
        along = axis_frequencies(_LINE_NODES)[None]
        for axis in range(self.ndim):
            yield [along if i == axis else np.array([[0], [0.9 + i / 3]]) for i in range(self.ndim)]

    def scattered(self) -> Frequencies:
        return list(np.random.default_rng(0).uniform(-3, 3, (self.ndim, 8, 16)))

    def traits(self, params: Mapping[str, float]) -> Traits:
        """Found on first use, a little way from ``params``, where no term is switched off."""
        if self._traits is None:
            self(self.scattered(), params)
            generic = self._nudged(params)
            self._traits = Traits(self._powers(generic), self._span(generic))
        return self._traits

    def _nudged(self, params: Mapping[str, float]) -> dict[str, float]:
        moved = dict(params)
        for name, value in params.items():
            low, high, _ = self.bounds.get(name, Range())
            for share in (0.03, -0.03, 1e-3, -1e-3):
                trial = moved | {name: value + share * (abs(value) or 1)}
                if low <= trial[name] <= high and self._is_valid(trial):
                    moved = trial
                    break
        return moved

    def _is_valid(self, params: Mapping[str, float]) -> bool:
        try:
            for frequencies in (self.scattered(), *self.lines()):
                self(frequencies, params)
        except ModelError:
            return False
        return True

    def _powers(self, params: dict[str, float]) -> dict[str, float]:
        """Solve Σ power·θ·∂log F/∂θ = 1, then test the answer on large changes of scale."""
        at = self.scattered()
        slopes = [
            value * self.log_slope(at, params, name).ravel() for name, value in params.items()
        ]
        solution = np.linalg.lstsq(np.transpose(slopes), np.ones(at[0].size), rcond=1e-7)[0]
        powers = {
            n: p for n, p in zip(params, ((2 * solution).round() / 2).tolist(), strict=True) if p
        }
        try:
            for factor in (1e-6, 1e6):
                scaled = params | {name: params[name] * factor**p for name, p in powers.items()}
                if abs(self(at, scaled) / self(at, params) / factor - 1).max() > 1e-11:
                    return {}
        except (ModelError, OverflowError):
            return {}
        return powers

    def _span(self, params: dict[str, float]) -> Shape:
        """The widest gap between the spikes of the cepstrum, which a seasonal term makes."""
        spans = []
        for line in self.lines():
            sizes = abs(np.fft.rfft(np.log(self(line, params)))).max(axis=0)[: _LINE_NODES // 4]
            sizes[0] = math.inf
            spikes = (sizes >= np.maximum.accumulate(sizes[::-1])[::-1]) & (sizes > 1e-7)
            spans.append(int(np.diff(np.flatnonzero(spikes)).max(initial=1)))
        return tuple(spans)


def _raised_as(kind: type[ModelError], error: Exception, context: str) -> Exception:
    """The user's exception with its own class, message and attributes, and of our ``kind`` too.

    So ``except`` catches it by either class. The ``context`` becomes a note in the traceback.
    """
    try:
        twin = _twin(kind, type(error), error.args)
    except TypeError:  # The class cannot be extended.
        return kind(context)
    vars(twin).update(vars(error), __notes__=[*getattr(error, "__notes__", ()), context])
    return twin


def _twin(kind: type, theirs: type, args: tuple[Any, ...]) -> Exception:
    both = _subclass_of_both(kind, theirs)
    twin = both.__new__(both, *args)
    twin.args = args
    return twin


@cache
def _subclass_of_both(kind: type, theirs: type) -> type[Exception]:
    def reduce(error: Exception) -> tuple[Any, ...]:
        return _twin, (kind, theirs, error.args), vars(error)

    bases = (
        (kind,)
        if issubclass(kind, theirs)
        else (theirs,)
        if issubclass(theirs, kind)
        else (theirs, kind)
    )
    return type(theirs.__name__, bases, {"__module__": theirs.__module__, "__reduce__": reduce})
