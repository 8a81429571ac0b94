"""A model given by a user's own spectrum."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self

import numpy as np

from .. import _core
from .._checks import check_choice, check_integer, check_real, is_sequence
from .._data.fourier import axis_frequencies
from .._data.lags import MAX_NDIM
from .._errors import ModelError
from .._types import Array, Shape
from .base import POSITIVE, Model, Range
from .user_spectrum import Frequencies, UserSpectrum


class Spectral(Model):
    """Any positive spectrum, F(λ) = ``function(frequencies, **params)``, with F(−λ) = F(λ).

    There is no 2π: the variance of the field is the mean of F. The function need not be periodic:
    a kink at ±π is integrated at more cost, to 1e-13 of the variance in up to two dimensions, 1e-11
    in three and 1e-9 in four. Derivatives are taken numerically.

    Parameters
    ----------
    function : callable
        It gets a tuple with one array of frequencies in [−π, π) for each axis. They broadcast
        together, and it returns F at all of them.
    params : dict
        The parameters by name, at values where F is valid. A fit starts from them.
    ndim : int
        The number of axes, from 1 to 4.
    bounds : dict, optional
        ``(low, high)`` by name, with None for no limit. A fit that ends on one says so.

    Examples
    --------
    >>> def spectrum(w, kappa, sigma2):
    ...     return sigma2 / (kappa**2 + w[0] ** 2 + w[1] ** 2) ** 2
    >>> model = ff.Spectral(spectrum, {"kappa": 0.5, "sigma2": 1.0}, ndim=2)
    >>> y = ff.simulate(model, (100, 100), rng=0)
    >>> round(ff.fit(y, model, method="debiased-whittle").params["kappa"], 1)
    0.5
    """

    ndim: int
    _user: UserSpectrum

    def __init__(
        self,
        function: Callable[..., Any],
        params: Mapping[str, float],
        *,
        ndim: int,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    ) -> None:
        if not callable(function):
            raise ModelError(
                f"function must be callable, as function(frequencies, **params), not {function!r}."
            )
        if not (isinstance(params, Mapping) and params and all(isinstance(n, str) for n in params)):
            raise ModelError(
                f"params must map names to values, as {{'sigma2': 1.0}}, not {params!r}."
            )
        if check_integer(ndim, "ndim", 1) > MAX_NDIM:
            raise ModelError(f"ndim must be at most {MAX_NDIM}, not {ndim}.")
        values = {name: check_real(value, name) for name, value in params.items()}
        user = UserSpectrum(function, int(ndim), values, _check_bounds(bounds, values))
        self._initialise(values, int(ndim), _user=user)

    def __repr__(self) -> str:
        limits = {
            name: tuple(None if math.isinf(limit) else limit for limit in limits[:2])
            for name, limits in self._user.bounds.items()
        }
        bounds = f", bounds={limits}" if limits else ""
        return f"Spectral({self._user.name}, {self.params}, ndim={self.ndim}{bounds})"

    @classmethod
    def _constructors(cls) -> dict[str, Callable[..., Model]]:
        """None, since text cannot hold a function."""
        return {}

    def _structure(self) -> Hashable:
        function = self._user.function
        identity = function if isinstance(function, Hashable) else id(function)
        return identity, self.ndim, frozenset(self._user.bounds.items())

    def _checked(self, params: Mapping[str, Any]) -> tuple[float, ...]:
        """Only the user's bounds, so that the function is not called before it is needed."""
        return tuple(
            check_real(value, name, *self._user.bounds.get(name, Range())[:2], closed=True)
            for name, value in params.items()
        )

    def _ranges(self) -> dict[str, Range]:
        return self._user.bounds | dict.fromkeys(self._scale_names()[:1], POSITIVE)

    def _scale_names(self) -> tuple[str, ...]:
        """Parameters that F is proportional to, if their bounds allow every scale."""
        powers, params = self._user.traits(self.params).powers, self.params
        limits = [self._user.bounds.get(name, Range()) for name in powers]
        if set(powers.values()) != {1} or any(
            low not in (0, -math.inf) or high < math.inf for low, high, _ in limits
        ):
            return ()
        names = sorted(powers, key=lambda name: params[name] <= 0)
        return tuple(names) if params[names[0]] > 0 else ()

    def _compile(self, ndim: int) -> _core.Spectrum:
        return self._user.compile(self.params, self._scale_names())

    def _at(self, frequencies: Frequencies) -> Array:
        return self._user(frequencies, self.params)

    def _require_stationary(self) -> None:
        self._at(np.ix_(*[axis_frequencies(8)] * self.ndim))
        for line in self._user.lines():
            self._at(line)
        at = self._user.scattered()
        if abs(self._at([-w for w in at]) / self._at(at) - 1).max() > 1e-6:
            raise ModelError(
                f"Your spectrum function {self._user.name} differs between λ and −λ, which that of "
                "a real field cannot. Its frequencies run from −π to π: use cosines, squares or "
                "absolute values of them."
            )

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """The user's values, brought to the variance of the data if that can be done."""
        params, bounds = self.params, self._user.bounds
        factor = autocovariance((0,) * ndim).item() / self._at(self._user.scattered()).mean()
        for name, power in self._user.traits(params).powers.items():
            params[name] *= factor**power
        for name, (low, high, _) in bounds.items():  # A search cannot start on a limit.
            room = 1e-3 * min(abs(params[name]) or max(map(abs, params.values())) or 1, high - low)
            params[name] = min(max(params[name], low + room), high - room)
        return [self._with(params)]


def _check_bounds(bounds: Any, params: Mapping[str, float]) -> dict[str, Range]:
    if bounds is not None and not isinstance(bounds, Mapping):
        raise ModelError(f"bounds must map names to (low, high), not {bounds!r}.")
    ranges = {}
    for name, limits in (bounds or {}).items():
        check_choice(name, params, "parameter in bounds:")
        if not is_sequence(limits) or len(limits) != 2:
            raise ModelError(f"bounds[{name!r}] must be (low, high), with None for no limit.")
        low, high = (
            end if limit is None or limit == end else check_real(limit, f"bounds[{name!r}]")
            for limit, end in zip(limits, (-math.inf, math.inf), strict=True)
        )
        if not low < high:
            raise ModelError(
                f"bounds[{name!r}] must have low < high, not {limits}. To hold it, use fixed=."
            )
        ranges[name] = Range(low, high, closed=True)
    return ranges
