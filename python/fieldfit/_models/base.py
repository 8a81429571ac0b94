"""What every model is: an immutable spectrum with named parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from .. import _core
from .._checks import check_choice, check_memory, check_real
from .._data.lags import check_max_lag, check_shape, resize_lags
from .._errors import ModelError
from .._types import Array, Lag, Shape

if TYPE_CHECKING:
    from .sum import Sum


class Range(NamedTuple):
    """The values that one parameter may take. A fit may end on a ``closed`` limit."""

    low: float = -math.inf
    high: float = math.inf
    closed: bool = False


POSITIVE = Range(0.0)


class Margin(NamedTuple):
    """The distance to one edge of the region that a fit searches; not positive outside it.

    A least value over the frequencies has a kink wherever another one takes over, and the usual
    ones are the corners, with components 0 or π. Such a margin gives its value at each of them.
    """

    value: float
    gradient: Array
    edge: str  # What goes wrong there, as "the AR part ...".
    corner_values: Array
    corner_gradients: Array  # With a row for each corner.
    is_root: bool  # Whether it is the square that data can tell from 0 to about 1/N.


class Enlargement(NamedTuple):
    """A larger model, in which the lags of one ``part``, such as "ar", have reached ``order``."""

    part: str
    order: Shape
    model: "Model"
    axis: int | None  # The one whose order was raised; None if lags were only filled in.


class Model(ABC):
    """A stationary random field, given by its spectrum F(λ) = Σ γ(h)·exp(−i h·λ).

    Models are immutable values: they compare, hash and pickle, and ``repr`` rebuilds them.
    """

    # A family calls _initialise and defines _compile and __repr__. The other private methods have
    # defaults that it may replace. Arrays over parameters are in the order of _names.
    ndim: int | None
    _names: tuple[str, ...]
    _values: tuple[float, ...]
    _is_nugget: ClassVar[bool] = False  # Whether a sum calls its only parameter "nugget".
    _sum: ClassVar["type[Sum]"]  # Set by sum.py, which cannot be imported from here.
    # The latest compiled spectrum for each dimension, with its values. All the models that differ
    # only in their values share this, so that the structure is compiled once.
    _spectra: dict[int, tuple[tuple[float, ...], _core.Spectrum]]

    def _initialise(self, params: Mapping[str, Any], ndim: int | None, **structure: Any) -> None:
        """Set the parameters, the dimension if the model has one, and any other attributes."""
        vars(self).update(structure, ndim=ndim, _names=tuple(params), _spectra={})
        vars(self).update(_values=self._checked(params))

    @abstractmethod
    def _compile(self, ndim: int) -> _core.Spectrum:
        """The spectrum on a lattice with ``ndim`` axes, with the model's parameters as its own."""

    def _structure(self) -> Hashable:
        """What, besides the parameters, tells two models of this family apart."""
        return ()

    def _title(self) -> str:
        """The family, for the head of a summary."""
        return type(self).__name__

    def _lags(self) -> list[Lag]:
        """The lags that have parameters; a lattice must be long enough to show them."""
        return []

    def _ranges(self) -> dict[str, Range]:
        """The parameters that may not take every real value."""
        return dict.fromkeys(self._scale_names(), POSITIVE)

    def _scale_names(self) -> tuple[str, ...]:
        """The parameters that change with the units of the data."""
        return ("sigma2",)

    def _length_names(self) -> tuple[str, ...]:
        """The parameters that are distances, in sites."""
        return ()

    def _rescaled(self, factor: float) -> Self:
        """The model with spectrum ``factor`` times F."""
        params = self.params
        return self._with({name: factor * params[name] for name in self._scale_names()})

    def _require_stationary(self) -> None:  # noqa: B027
        """Raise a ModelError unless the spectrum is finite and not negative."""

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """Starting values from sample autocovariances up to a lag, but for the overall scale."""
        return [self]

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        """The models that ``grow`` tries next; none if the family has no order to raise."""
        return []

    def _without(self, name: str) -> "Model":
        """The model less one coefficient. If it still has it, ``prune`` holds it at 0 instead."""
        return self

    @classmethod
    def _constructors(cls) -> dict[str, Callable[..., "Model"]]:
        """What model text, and so a saved file, may call with literal arguments, by name."""
        return {cls.__name__: cls}

    @property
    def params(self) -> dict[str, float]:
        """The parameters, by name."""
        return dict(zip(self._names, self._values, strict=True))

    def with_params(self, mapping: Mapping[str, float]) -> Self:
        """The same model with some or all of its parameters replaced.

        Examples
        --------
        >>> ff.ARMA(ar=[1]).with_params({"ar(1)": 0.5})
        ARMA(ar={1: 0.5}, sigma2=1.0)
        """
        if not hasattr(mapping, "keys"):
            raise ModelError(f"Give the parameters as a mapping by name, such as {self.params}.")
        changes = {
            check_choice(name, self._names, "parameter"): mapping[name] for name in dict(mapping)
        }
        return self._with_values(self._checked(self.params | changes))

    def spectrum(self, shape: int | Shape) -> Array:
        """F at a lattice's Fourier frequencies, laid out as ``numpy.fft.fftn`` lays them out.

        Examples
        --------
        >>> ff.ARMA(ma={1: 0.5}).spectrum(2)
        array([2.25, 0.25])
        """
        sides = check_shape(shape, self.ndim)
        check_memory(32 * math.prod(sides), f"A spectrum of shape {sides}", "Use a smaller shape.")
        self._require_stationary()
        return self._compiled(len(sides)).values(sides)

    def autocovariance(self, max_lag: int | Shape) -> Array:
        """γ(h) for every lag up to ``max_lag``, with lag 0 in the centre.

        Examples
        --------
        >>> ff.ARMA(ar={1: 0.5}, sigma2=0.75).autocovariance(2)
        array([0.25, 0.5 , 1.  , 0.5 , 0.25])
        """
        return self._table("covariance", check_max_lag(max_lag, self.ndim))

    def cepstrum(self, max_lag: int | Shape) -> Array:
        """The Fourier coefficients of log F up to ``max_lag``, with lag 0 in the centre."""
        if self._compiled().has_zero():
            raise ModelError(
                "The spectrum has a zero, where its logarithm is infinite, so the cepstrum cannot "
                "be computed. Move the parameters off that edge."
            )
        return self._table("cepstrum", check_max_lag(max_lag, self.ndim))

    def covariance_matrix(self, shape: int | Shape) -> Array:
        """The covariance matrix of a lattice's sites, in the order of ``y.ravel()``."""
        sides = check_shape(shape, self.ndim)
        job = f"The covariance matrix of {math.prod(sides):,} sites"
        check_memory(8 * math.prod(sides) ** 2, job, "loglike and simulate do not need it.")
        table = self._table("covariance", tuple(n - 1 for n in sides))
        return _core.covariance_matrix(table[sides[0] - 1 :], sides)

    def __add__(self, other: "Model") -> "Sum":
        """The sum of two independent fields, such as a signal and ``WhiteNoise``."""
        return Model._sum(self, other) if isinstance(other, Model) else NotImplemented

    def _compiled(self, ndim: int | None = None) -> _core.Spectrum:
        ndim = ndim or self.ndim or 1
        values, spectrum = self._spectra.get(ndim) or (self._values, self._compile(ndim))
        if values is not self._values:
            spectrum = spectrum.with_parameters(self._values)
        self._spectra[ndim] = self._values, spectrum
        return spectrum

    def _table(self, kind: Literal["covariance", "cepstrum"], max_lag: Shape) -> Array:
        self._require_stationary()
        return resize_lags(self._compiled(len(max_lag)).coefficients(kind, max_lag)[0], max_lag)

    def _checked(self, params: Mapping[str, Any]) -> tuple[float, ...]:
        ranges = self._ranges()
        limits = {name: ranges.get(name, Range()) for name in params}
        return tuple(
            check_real(params[name], name, low, high, closed=closed)
            for name, (low, high, closed) in limits.items()
        )

    def _with(self, changes: Mapping[str, float]) -> Self:
        return self._with_values((self.params | dict(changes)).values())

    def _with_values(self, values: Any) -> Self:
        model = object.__new__(type(self))
        vars(model).update(vars(self), _values=tuple(map(float, values)))
        return model

    def _key(self) -> Hashable:
        return type(self), self._structure(), frozenset(self.params.items())

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_spectra"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _spectra={})

    def __setattr__(self, name: str, value: Any = None) -> None:
        raise AttributeError("A model is immutable: with_params returns a changed copy.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name)


def check_model(model: Any, shape: Shape | None = None, name: str = "model") -> Model:
    """Return ``model`` if it is one, and suits a lattice of this shape."""
    if not isinstance(model, Model):
        raise ModelError(
            f"{name} must be a model, such as ARMA(ar=[(1, 0), (0, 1)]), "
            f"not a {type(model).__name__}."
        )
    if shape is not None and model.ndim not in (None, len(shape)):
        raise ModelError(
            f"The model has {model.ndim} dimension(s) but the field, of shape {shape}, has "
            f"{len(shape)}. Give each lag one component for each axis, or reshape the field."
        )
    return model
